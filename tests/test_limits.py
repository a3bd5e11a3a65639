"""Limits of time, memory and size, and how a command ends."""

import json
import os
import signal
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import macromodel
from macromodel import CheckFailed, InputError, budget, memory, pipeline
from macromodel.budget import Budget, OutOfTime
from macromodel.cli import COMMANDS, _parser, display, main
from macromodel.cli.common import Outcome, show_progress
from macromodel.judging import trials
from macromodel.progress import Notice
from macromodel.simulation import verification
from macromodel.simulation.result import Check, Verification

COIL = Path(__file__).parent.parent / "examples" / "parts" / "coil.s2p"
QUICK = {"poles": 2, "weights": "absolute"}
forks = pytest.mark.skipif(sys.platform != "linux", reason="steps are stopped only on Linux")


@pytest.fixture(scope="module")
def sweep():
    return macromodel.read_sweep(COIL)


@pytest.fixture(scope="module")
def fitted(sweep):
    return macromodel.fit(sweep, **QUICK)


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(pipeline, "fit", lambda *_, **__: pytest.fail("the fit was started"))
    monkeypatch.setattr("macromodel.selection.fit", lambda *_, **__: pytest.fail("the fit was started"))


def command(monkeypatch, run):
    monkeypatch.setattr("macromodel.cli.check.run", run)
    return main(["check", "model.json", "--json"])


def too_late(*_, **__):
    raise OutOfTime("the time limit was reached")


ABSURD_TOML = {
    "lists": "masks = " + "[" * 5000 + "]" * 5000,
    "tables": "at = " + "{a = " * 5000 + "1" + "}" * 5000,
    "dotted key": "at" + ".a" * 100_000 + " = 1",
    "quoted key": "[at" + ' . "a"' * 100_000 + "]",
    "huge": "#" * 2_000_000,
    "long value": f"poles = {[1] * 50_000}",
    "digits": "poles = " + "9" * 5000,
    "hexadecimal": "name = 0x" + "f" * 5000,
    "integer for a float": "tolerance = 1" + "0" * 400,
    "nested integer": f"pairs = [[1, {10**30}]]",
    "float": "tolerance = 1e300",
}


@pytest.mark.parametrize("kind", ABSURD_TOML)
def test_absurd_toml_is_refused_briefly(kind, tmp_path, capsys, no_work):
    (config := tmp_path / "options.toml").write_text(ABSURD_TOML[kind])
    assert main(["build", str(COIL), "-o", str(tmp_path / "out"), "--config", str(config)]) == 2
    said = capsys.readouterr().err
    assert str(config) in said and len(said) < 400


@pytest.mark.parametrize("flag", ["--degree=" + "9" * 5000, f"--poles={10**30}", "--tolerance=1e300"], ids=len)
def test_absurd_flags_are_refused(flag, tmp_path, capsys, no_work):
    assert main(["fit", str(COIL), "-o", str(tmp_path / "model.json"), flag]) == 2
    assert "absurdly large" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("key", "factor"),
    [*((key, 1e290) for key in ("numerator", "denominator", "z0", "band")), ("denominator", 1e-300), ("z0", 1e-300)],
)
def test_absurd_coefficients_are_refused(key, factor, fitted, tmp_path):
    document = json.loads((path := fitted.save(tmp_path / "model.json")).read_text())
    path.write_text(json.dumps(document | {key: (factor * np.array(document[key])).tolist()}))
    with pytest.raises(InputError, match=f"{key} .* the limit of 1e"):
        macromodel.check(path)


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="needs a folder that not even root can write into")
@pytest.mark.parametrize("name", ["build", "fit"])
def test_an_unwritable_output_is_found_before_the_work(name, capsys, no_work):
    assert main([name, str(COIL), "-o", "/proc/self/absent/out"]) == 2
    assert "cannot be written" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("error", "status", "words"), [(KeyError("x" * 999), 4, "KeyError"), (MemoryError, 5, "memory")]
)
def test_an_unexpected_error_has_a_status_of_its_own(error, status, words, monkeypatch, capsys):
    def run(_):
        raise error

    assert command(monkeypatch, run) == status
    printed = capsys.readouterr()
    assert json.loads(printed.out)["status"] == status and words in printed.err and len(printed.err) < 400


def test_sigterm_cleans_up(monkeypatch, tmp_path):
    def run(_):
        with tempfile.TemporaryDirectory(dir=tmp_path):
            assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
            signal.raise_signal(signal.SIGTERM)

    assert command(monkeypatch, run) == 143
    assert list(tmp_path.iterdir()) == [] and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_pipe_hears_of_a_silent_step(monkeypatch):
    heard, lines = threading.Event(), []

    def run(_):
        show_progress("thinking")
        heard.wait(60)
        return Outcome(0, "", {})

    def listen(line, **_):
        lines.append(line)
        if "thinking" in line:
            heard.set()

    monkeypatch.setattr(display, "_PULSE", 0.01)
    monkeypatch.setattr(display, "print", listen, raising=False)
    assert command(monkeypatch, run) == 0 and heard.is_set()
    assert all(line.startswith("macromodel: still working after") for line in lines)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_ends_with_an_example_that_parses(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    program, *words = capsys.readouterr().out.splitlines()[-1].split()
    assert (program, words[0]) == ("macromodel", name) and _parser(words).parse_args(words).run


@pytest.mark.parametrize(("ports", "count", "remedy"), [(200, 0, "fewer --ports"), (2, 16, "fewer parameters")])
def test_what_cannot_fit_in_memory_is_refused(ports, count, remedy, monkeypatch, tmp_path, no_work):
    monkeypatch.setattr(memory, "usable_bytes", lambda: 3e7)
    values = {f"x{index}": 1 + np.eye(count + 1)[index] for index in range(count)}
    data = macromodel.read_sweep([np.full((3, ports, ports), 1e-3)] * (count + 1), values, f_hz=[1e9, 2e9, 3e9])
    with pytest.raises(InputError, match=f"GB of memory.*{remedy}"):
        macromodel.build(data, tmp_path)


def test_fit_asks_for_memory_too(sweep, monkeypatch):
    monkeypatch.setattr(memory, "usable_bytes", lambda: 1000)
    with pytest.raises(InputError, match="narrower --band"):
        macromodel.fit(sweep)


@forks
def test_a_step_that_ignores_the_clock_is_ended_and_leaves_nothing():
    def step(_):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        yield os.getpid(), tempfile.mkdtemp()
        time.sleep(60)
        yield "too late"

    process, folder = Budget(0.7).last_of(step)
    assert not Path(folder).exists() and not Path(f"/proc/{process}").exists()


@forks
def test_a_step_under_a_limit_gives_what_a_plain_call_does(sweep, fitted):
    def step(progress):
        progress(Notice("starting"))
        return macromodel.fit(sweep, **QUICK)

    lines = []
    model = Budget(600, lines.append).run(step)
    assert np.array_equal(model.rational.numerator, fitted.rational.numerator)
    assert not model.rational.numerator.flags.writeable and isinstance(lines[0], Notice)
    with pytest.raises(InputError, match="positive error"):
        Budget(600).run(lambda _: macromodel.fit(sweep, tolerance=-1))
    with pytest.raises(MemoryError):
        Budget(600).run(lambda _: signal.raise_signal(signal.SIGKILL))


def test_without_time_for_a_model_nothing_is_written(sweep, monkeypatch, tmp_path):
    monkeypatch.setattr(pipeline, "GRACE", 0.0)
    with pytest.raises(CheckFailed, match="before there was a stable model"):
        macromodel.build(sweep, tmp_path / "out", time_limit=1e-9)
    assert list(tmp_path.iterdir()) == []


def test_what_had_no_time_is_not_called_proved_or_simulated(sweep, monkeypatch, tmp_path):
    fitted = macromodel.fit(sweep, **QUICK)
    monkeypatch.setattr(pipeline, "_fitted", lambda *_: fitted)
    monkeypatch.setattr(pipeline, "GRACE", 0.0)
    result = macromodel.build(sweep, tmp_path, time_limit=1e-9, bit_rate=sweep.band[1] / 2, **QUICK)
    certificate = macromodel.load(tmp_path / "model.json").certificate
    assert (result.status, certificate.verdict, certificate.stable) == (1, "undecided", True)
    assert result.checks["spice"].state == "not run" and not result.eyes
    assert "undecided: the time limit" in (tmp_path / "report.html").read_text()
    assert not any("stable and passive" in path.read_text() for path in result.files)


@pytest.mark.parametrize(("netlist_done", "status"), [(False, 3), (True, 0)])
def test_a_proof_stands_when_the_simulators_have_no_time(netlist_done, status, sweep, monkeypatch, tmp_path):
    spice = verification.Outcome("ngspice", (Check("AC error", {}, 0.0, 1e-9),))
    partial = Verification(spice, verification.Outcome(reason=verification.NO_TIME))
    monkeypatch.setattr(budget, "_CAN_FORK", False)
    monkeypatch.setattr(trials, "verify_in_stages", lambda *_, **__: [partial] * netlist_done)
    monkeypatch.setattr(pipeline, "page", too_late)
    result = macromodel.build(sweep, tmp_path, time_limit=600, tolerance=0.05, **QUICK)
    assert result.model.certificate.proved and result.status == status
    assert result.checks["veriloga"].state == "not run" and "no time for the report's figures" in str(result)


def test_a_model_is_not_lost_when_its_figures_do_not_fit_into_the_memory(sweep, monkeypatch, tmp_path):
    monkeypatch.setattr(pipeline, "page", lambda _: np.empty(2**58, dtype=np.uint8))
    result = macromodel.build(sweep, tmp_path, tolerance=0.05, **QUICK)
    assert macromodel.load(tmp_path / "model.json").certificate.proved
    assert "the memory ran out for the report's figures" in str(result)
