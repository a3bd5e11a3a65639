"""What an engineer would measure on parts whose worth an absolute error of S does not show."""

import shutil
import subprocess

import numpy as np
import pytest

from benchmarks.random_circuits import attempt_part
from macromodel import InputError, Sweep, enforce, export, fit
from macromodel.cli import main
from tests.reading.writers import touchstone
from tests.selection.data import network, noisy, rms, single, sweep_of, two_port

F = np.linspace(1e7, 3e9, 200)


def passive_fit(sweep, **options):
    return enforce(fit(sweep, **options), sweep)


def coil_ohms(f, l_nh=8.0):
    s = 2j * np.pi * f
    return 1 / (1 / (0.01 + 0.4 * np.sqrt(1j * f / 1e9) + s * l_nh * 1e-9) + s * 40e-15)


def block(f, farads=33e-9):
    return two_port(0.05 + 1 / (2j * np.pi * f * farads) + 2j * np.pi * f * 0.4e-9)


def in_series(s):
    return 100 * s[:, 0, 0] / s[:, 1, 0]


def in_ngspice(model, folder, circuit, analysis, instance=""):
    if not shutil.which("ngspice"):
        pytest.skip("the ngspice program is not installed")
    export(model, folder / "m.ngspice.sp")
    control = f".control\nset numdgt=12\n{analysis}\nquit\n.endc"
    (folder / "deck.cir").write_text(f"*\n.include m.ngspice.sp\nX1 a b 0 m {instance}\n{circuit}\n{control}\n.end\n")
    printed = subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, text=True, timeout=60)
    return float(printed.stdout.split("answer =")[1].split()[0])


def test_a_swept_coil_has_its_q_between_samples_and_rows(tmp_path):
    model = passive_fit(sweep_of(lambda f, l_nh: two_port(coil_ohms(f, l_nh)), F, l_nh=[4, 6, 8, 10]))
    assert not model.record.approximate and not model.record.shortcomings
    for f in (3.3e7, 1.234e9):
        analysis = f"ac lin 1 {f} {f}\nlet answer = imag(v(a)) / real(v(a))\nprint answer"
        quality = in_ngspice(model, tmp_path, "I1 0 a ac 1\nV1 b 0 0", analysis, "l_nh=7.3")
        assert quality == pytest.approx(coil_ohms(f, 7.3).imag / coil_ohms(f, 7.3).real, rel=0.02)


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_a_block_passes_no_dc_although_the_data_starts_far_above_its_corner(tmp_path, noise):
    model = passive_fit(single(F, noisy(block(F), noise)))
    assert "at DC, ports 1 and 2: open" in model.record.notes[-1]
    assert abs(in_ngspice(model, tmp_path, "V1 a 0 1\nR1 b 0 1e6", "op\nlet answer = v(b)\nprint answer")) < 1e-3


@pytest.mark.parametrize("seed", range(76, 88))
def test_a_random_part_of_each_family_is_right_in_random_surroundings(seed):
    assert attempt_part(seed) == "ok"


def test_a_milliohm_that_the_first_rows_show_is_not_taken_for_a_short():
    assert attempt_part(8028) == "ok"


def test_a_bias_that_the_noise_of_single_rows_hides_is_not_passed():
    assert attempt_part(4069) in ("ok", "missed")


@pytest.mark.parametrize(("dc", "through"), [("open", 0), ("1-2=100", 0.5), (["1-2=short", "2-gnd=25"], 0.5)])
def test_a_stated_dc_is_held(dc, through):
    model = passive_fit(single(F, block(F, 1e-6)), dc=dc)
    assert model(0)[0, 1, 0] == pytest.approx(through, abs=1e-6) and "as stated" in model.record.notes[-1]


def test_a_bad_dc_statement_is_refused():
    with pytest.raises(InputError, match="there is no port 3"):
        fit(single(F, block(F)), dc="1-3=5")


def test_a_noisy_0_hz_row_is_no_leak():
    f = np.append(0, F)
    model = passive_fit(single(f, noisy(block(f + 1e-9, 5e-12), 3e-4)))
    assert np.abs(model(0)[0] - np.eye(2)).max() < 1e-7


@pytest.mark.parametrize("gain", [3, 1000])
def test_an_amplifier_swept_over_bias_has_its_gain(gain):
    def amplifier(f, bias):
        forward = gain * bias / (1 + bias) * 1j * f / (3e7 + 1j * f) / (1 + 1j * f / (1e9 * bias))
        return forward[:, None, None] * np.array([[0, 0], [1, 0]]) + np.array([[0.2, 1e-4], [0, -0.1]])

    model, between = fit(sweep_of(amplifier, np.append(0, F), bias=np.linspace(1, 2, 5))), F[:-1] + 7e6
    assert np.abs(model(between, bias=1.4)[:, 1, 0] / amplifier(between, 1.4)[:, 1, 0] - 1).max() < 0.01
    assert not model.record.approximate and not model.record.shortcomings


def not_causal(f):
    """A line whose loss has no dispersion, which only a fit that rings between the rows can match."""
    through = np.exp(-2j * np.pi * f * 0.2e-9 - 0.02 * np.sqrt(f / 1e9) - 0.02 * f / 1e9)
    return through[:, None, None] * np.array([[0, 1], [1, 0]])


def test_data_that_is_not_causal_gives_a_small_approximate_model_that_does_not_ring():
    f, dense = F[::2], np.linspace(F[0], F[-2], 2000)
    model = passive_fit(single(f, not_causal(f)))
    assert np.abs(model(dense) - not_causal(dense)).max() < 3 * np.abs(model(f) - not_causal(f)).max()
    assert model.order < 30 and "of the loss at" in model.record.approximate


def test_a_resonance_between_two_rows_is_not_taken_for_ringing():
    def part(f):
        centre = (F[80] + F[81]) / 2
        return two_port(5 + 300 / (1 + 3000j * (f / centre - centre / f)))

    model, peak = passive_fit(single(F, part(F))), np.array([(F[80] + F[81]) / 2])
    assert in_series(model(peak)) == pytest.approx(305, rel=0.02) and not model.record.approximate


def test_four_smooth_samples_get_more_than_degree_1():
    def part(f, x):
        return two_port(5 + 2j * np.pi * f * 2e-9 * (1 + 0.3 * x + 0.1 * x**2), 2j * np.pi * f * 1e-12)

    sweep = sweep_of(part, F[::4], x=np.linspace(-1, 1, 4))
    chosen, linear = (rms(passive_fit(sweep, degree=degree)(F, x=0.7) - part(F, 0.7)) for degree in (None, 1))
    assert chosen < min(1e-3, linear / 3)


def test_a_tolerance_binds_between_the_samples():
    x = np.linspace(-1, 1, 5)
    sweep = Sweep([network(F, two_port(20 + 5 * np.sin(2.5 * value) + 0 * F)) for value in x], {"x": x})
    record = fit(sweep, tolerance=1e-4, degree=4, denominator_degree=0, poles=0).record
    assert record.errors.worst < 1e-4 and "Add samples" in record.shortcomings[0]


@pytest.mark.parametrize(
    ("options", "status", "verdict", "cause"),
    [
        ([], 0, "passed", ""),
        (["--poles", "5"], 0, "approximate", "--poles 5 is too few"),
        (["--poles", "2"], 1, "FAILED", "--poles 2 is too few"),
    ],
)
def test_the_verdict_is_the_same_in_the_summary_the_report_and_the_header(
    tmp_path, capsys, options, status, verdict, cause
):
    if not shutil.which("ngspice"):
        pytest.skip("the ngspice program is not installed")
    (tmp_path / "coil.s2p").write_text(touchstone(F, two_port(coil_ohms(F))))
    assert main(["build", str(tmp_path / "coil.s2p"), "-o", str(tmp_path), "--format", "ngspice", *options]) == status
    summary, header = capsys.readouterr().out, (tmp_path / "model.ngspice.sp").read_text()
    assert summary.split()[-1] == verdict and cause in summary and cause in (tmp_path / "report.html").read_text()
    assert ("APPROXIMATE" in header, "WARNING" in header) == (verdict == "approximate", verdict == "FAILED")
