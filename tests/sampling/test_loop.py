"""The loop, with a resistor and a capacitor as the part."""

import json
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import skrf

from macromodel import CheckFailed, InputError, Sweep, ToolMissing, fit, read_sweep, sample
from macromodel.cli import main
from macromodel.model.parameters import Parameter, ParameterSpace
from macromodel.sampling import points
from macromodel.sampling.folder import opened
from macromodel.sampling.touchstone import one_network, write_network

F = np.linspace(1e8, 5e9, 20)
RANGE = {"c": (1, 2)}
posix = pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")


def part(c, r=20.0):
    z = r + 1 / (2j * np.pi * F * c * 1e-12)
    return skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=(z - 50) / (z + 50), z0=50)


class Counted:
    def __init__(self, fault=lambda c, count: None):
        self.calls, self.fault = [], fault

    def __call__(self, c):
        self.fault(c, len(self.calls))
        self.calls.append(c)
        return part(c)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def journal():
    return json.loads(Path("out/runs.json").read_text())["runs"]


def test_two_parameters_are_right_at_fresh_points():
    said = []
    sweep = sample(part, {"c": (1, 2), "r": (10, 30)}, progress=said.append)
    assert sweep.reached and sweep.error < 1e-3 and sweep.runs == len(sweep) < 15 and not sweep.files
    assert all(word in said[-1] for word in ("runs", "error", "left"))
    model = fit(sweep, tolerance=1e-3, weights="absolute")
    for c, r in np.random.default_rng(0).uniform([1, 10], [2, 30], (20, 2)):
        assert np.sqrt(np.mean(np.abs(model(F, c=c, r=r) - part(c, r).s) ** 2)) < 1e-3


def test_an_interrupted_loop_resumes_and_repeats_nothing():
    def interrupt(c, count):
        if count == 2:
            raise KeyboardInterrupt

    first, second = Counted(interrupt), Counted()
    with pytest.raises(KeyboardInterrupt):
        sample(first, RANGE, folder="out")
    assert len(read_sweep("out")) == 2
    # As if the third run had ended just before the loop was killed.
    third = journal()[2]["values"]["c"]
    write_network(Path("out/run_0003"), part(third))
    short = sample(second, RANGE, folder="out", budget=4)
    assert not short.reached and short.runs == 4 and short.notes[0].startswith("budget spent")
    assert sample(second, RANGE, folder="out").reached
    stored = read_sweep("out")
    assert list(stored.parameters["c"]) == [*first.calls, third, *second.calls]
    assert all(np.array_equal(n.s, part(c).s) for n, c in zip(stored.networks, stored.parameters["c"], strict=True))
    with pytest.raises(InputError, match="other ranges"):
        sample(second, {"c": (1, 3)}, folder="out")


def test_a_failed_run_is_stepped_around_and_given_samples_are_used():
    solver, given = Counted(lambda c, count: 1 / (c - 2)), [0.5, 1, 1.4]
    sweep = sample(solver, RANGE, folder="out", start=Sweep(list(map(part, given)), {"c": given}))
    assert sweep.reached and not {1, 1.4, 2} & set(solver.calls) and len(sweep) == len(solver.calls) + 2
    assert [run["values"] for run in journal() if "ZeroDivisionError" in run["failure"]] == [{"c": 2}]
    assert all(words in " ".join(sweep.notes) for words in ("c = 2 failed", "cover c only", "1 given samples"))


def test_a_part_that_jumps_is_not_called_reached():
    sweep = sample(lambda c: part(c, 20 if c < 1.6 else 40), RANGE, budget=5)
    assert not sweep.reached and sweep.error > 1e-2


def test_a_solver_that_never_worked_gets_the_same_points_again():
    with pytest.raises(CheckFailed, match="returned NoneType"):
        sample(lambda c: None, RANGE, folder="out")
    assert sorted(sample(part, RANGE, folder="out", budget=3).parameters["c"]) == [1, 1.5, 2]


def test_by_hand(capsys):
    words, states = ["sample", "--range", "c=1:2", "-o", "out", "--json"], []
    while len(states) < 9 and states[-1:] != ["reached"]:
        assert main(words) == 0
        states.append(json.loads(capsys.readouterr().out)["state"])
        if len(states) == 1:
            # Nothing is filled in yet. Then a value is changed.
            assert main(words) == 0 and "no file" in capsys.readouterr().out
            manifest = Path("out/next/manifest.csv")
            manifest.write_text(manifest.read_text().replace("1.5", "1.45"))
        for row in manifest.read_text().splitlines()[1:] if manifest.exists() else []:
            file, c = row.split(",")
            one = write_network(manifest.parent / file, part(float(c)))
            manifest.write_text(manifest.read_text().replace(file, one.name))
    values = read_sweep("out").parameters["c"]
    assert states[-1] == "reached" and 1.45 in values and 1.5 not in values


SCRIPT = """printf %s "$3" > word
case $1 in 1.0) (sleep 1; touch survived) & wait;; 2.0) echo no licence; exit 4;; esac
printf '# Hz S RI R 50\\n1e9 0.1 0\\n2e9 0.2 0\\n' > "$2"
"""


@posix
def test_commands_get_plain_arguments_and_a_time_limit(capsys):
    Path("solve.sh").write_text(SCRIPT)
    word, options = "$(touch hit); {other} *", ["--budget", "3", "-j", "3", "--timeout", "0.5", "--suffix", ".s1p"]
    start, command = time.monotonic(), ["sh", "solve.sh", "{c}", "{file}", word]
    assert main(["sample", "--range", "c=1:2", "-o", "out", *options, "--", *command]) == 1
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("budget spent", "time limit of 0.5 s", "status 4 (no licence)"))
    time.sleep(max(0, start + 1.2 - time.monotonic()))
    assert Path("word").read_text() == word and not Path("hit").exists() and not Path("survived").exists()
    assert Path("out/manifest.csv").read_text() == "file,c\nrun_0001.s1p,1.5\n"


def test_a_function_runs_in_a_process_of_its_own_on_a_cluster():
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": None}
    quiet, network = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}, part(1.5)
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, scheduler_kwargs=quiet, **loopback
    ) as cluster:
        sweep = sample(lambda c: network, RANGE, folder="out", budget=1, scheduler=cluster.scheduler_address)
        assert cluster.workers[0].state.executed_count == 1
    assert np.array_equal(sweep.networks[0].s, network.s)


@pytest.mark.parametrize("ports", [2, 5])
def test_a_file_keeps_entries_and_references(ports):
    s = np.random.default_rng(0).normal(size=(len(F), ports, ports, 2)) @ [1, 1j]
    network = skrf.Network(frequency=part(1).frequency, s=s, z0=np.tile(40.0 + np.arange(ports), (len(F), 1)))
    file = write_network(Path("run"), network)
    for read in one_network(file), skrf.Network(file):
        assert np.array_equal(read.s, s) and np.array_equal(read.z0, network.z0)


@pytest.mark.parametrize("count", [1, 2, 4, 6])
def test_the_first_points_span_the_ranges_and_fix_a_plane(count):
    space = ParameterSpace(tuple(Parameter(name, 0.1, 0.7) for name in "abcdef"[:count]))
    every = space.normalize(points.candidates(space))
    first = every[points.choose(every, every[:0], np.ones(len(every)), 2 * count + 1)]
    assert np.allclose(np.ptp(first, axis=0), 2) and np.linalg.matrix_rank(first) == count


@pytest.mark.parametrize(
    ("solver", "ranges", "options", "error", "words"),
    [
        (part, {}, {}, InputError, "1 to 6"),
        (part, {"c": (2, 1)}, {}, InputError, "no range"),
        (part, {"c": 1}, {}, InputError, "two numbers"),
        (part, {"file": (1, 2)}, {}, InputError, "cannot name"),
        (part, RANGE, {"budget": 0}, InputError, "budget"),
        (part, RANGE, {"timeout": 0}, InputError, "time limit"),
        (part, RANGE, {"suffix": "/x.s2p"}, InputError, "suffix"),
        ("solve {c} {file}", RANGE, {}, InputError, "list of words"),
        ([sys.executable, "{file}"], RANGE, {}, InputError, "does not use {c}"),
        (["no-such-solver", "{c}", "{file}"], RANGE, {}, ToolMissing, "no such program"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(solver, ranges, options, error, words):
    with pytest.raises(error, match=words):
        sample(solver, ranges, folder="out", **options)
    assert not Path("out").exists()


@posix
def test_a_folder_in_use_or_with_other_data_is_left_alone():
    with opened(Path("out"), ParameterSpace()), pytest.raises(InputError, match="another loop"):
        sample(part, RANGE, folder="out")
    write_network(Path("out/mine"), part(1))
    with pytest.raises(InputError, match="holds other data"):
        sample(part, RANGE, folder="out")
