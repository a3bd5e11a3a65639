import json

import numpy as np
import pytest

from macromodel import read_sweep
from macromodel.cli import main
from macromodel.inspection.health import Health
from tests.reading.writers import touchstone

F = np.linspace(1e8, 4e9, 160)


def resonator(f0, quality=8.0):
    """A series RLC between two ports."""
    z = 2 + 100j * quality * (F / f0 - f0 / F)
    return np.array([[z, 100 + 0 * z], [100 + 0 * z, z]]).transpose(2, 0, 1) / (z + 100)[:, None, None]


def line(delay):
    return 0.9 * np.exp(-2j * np.pi * F * delay)[:, None, None] * np.array([[0, 1], [1, 0]])


def health(arrays, **parameters):
    return Health.of(read_sweep(arrays, parameters, f_hz=F))


def noisy(arrays, size):
    rng = np.random.default_rng(0)
    return [s + size * (rng.normal(size=s.shape) + 1j * rng.normal(size=s.shape)) / np.sqrt(2) for s in arrays]


@pytest.mark.parametrize("x", [np.linspace(1, 3, 9), np.geomspace(0.3, 3, 8), np.array([1, 1.05, 1.2, 1.6, 2, 2.1, 3])])
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_resonance_that_moves_many_widths_is_no_cause_for_alarm(x, noise):
    found = health(noisy([resonator(1e9 * own) for own in x], noise), x=x)
    assert found.outliers == () and found.spacing != "coarse"


@pytest.mark.parametrize("wrong", range(9))
def test_a_file_from_another_value_breaks_the_trend(wrong):
    x = np.linspace(0, 8, 9)
    found = health([line(1e-11 * (own + 4 * (own == wrong))) for own in x], x=x)
    assert [miss.sample for miss in found.outliers] == [wrong]
    assert found.spacing == "fine"


def test_a_wrong_sample_is_found_in_a_grid():
    a, b = (axis.ravel() for axis in np.meshgrid(np.arange(5.0), np.arange(3.0)))
    arrays = [line(1e-11 * own) * (1 - other / 10) for own, other in zip(a, b, strict=True)]
    arrays[7] = arrays[7] * 0.9
    assert [miss.sample for miss in health(arrays, a=a, b=b).outliers] == [7]


def test_unrelated_samples_are_too_coarse_and_scattered_ones_are_not_judged():
    rng = np.random.default_rng(1)
    arrays = [line(rng.uniform(0, 2e-9)) + 0.3 * resonator(rng.uniform(1e9, 3e9)) for _ in range(7)]
    assert health(arrays, x=np.arange(7.0)).spacing == "coarse"
    found = health(arrays, x=rng.random(7), y=rng.random(7))
    assert (found.outliers, found.spacing, found.worst) == (None, "unknown", None)


def test_public_sweeps_are_called_coarse_only_where_a_fit_fails(shared):
    for name, coarse in {
        "narda_phase_shifter/fit": False,
        "variable_coupler/fit": False,
        "sonnet_bus_resonator/sweep": True,
    }.items():
        found = Health.of(read_sweep(shared / f"data/sweeps/{name}.csv"))
        assert (found.spacing == "coarse", found.outliers) == (coarse, ())


def test_info_shows_what_was_read(tmp_path, capsys):
    for name, f in {"a.s2p": [0, 2.5e9], "b.s2p": [0, 1e9, 2.5e9]}.items():
        data = touchstone(f, np.zeros((len(f), 2, 2)), [50, 75], version=2)
        (tmp_path / name).write_text("! Port[1] = in\n! Port[2] = out\n" + data)
    (tmp_path / "m.csv").write_text("file,w (mm),h\na.s2p,2.5,7\nb.s2p,1,7")
    assert main(["info", str(tmp_path / "m.csv")]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[:5] + lines[-1:] == [
        "samples      2",
        "ports        2 (in, out)",
        "reference    50, 75 ohm",
        "band         0 Hz to 2.5 GHz, 2 to 3 points",
        "parameter    w in mm, 2 values from m.csv: 1, 2.5",
        "note         h is 7 throughout, so it is not a parameter",
    ]
    assert "spacing      only a fit can tell" in lines[-2]


def test_info_shows_what_is_wrong_with_the_data(tmp_path, capsys):
    arrays = noisy([line(1e-11 * k) * np.array([[1, 0.9], [1, 1]]) for k in range(7)], 1e-4)
    arrays[3] = arrays[3] * 1.15
    for k, s in enumerate(arrays):
        (tmp_path / f"d_{k}mm.s2p").write_text(touchstone(F, s))
    assert main(["info", str(tmp_path), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["samples"][0] == {"name": "d_0mm.s2p", "values": {"d": 0}, "frequencies": len(F)}
    found = facts["health"]
    assert (found["passive"], found["reciprocal"], found["gain_sample"]) == (False, False, "d_3mm.s2p")
    assert found["gain"] == pytest.approx(0.9 * 1.15, abs=1e-3)
    assert found["noise"] == pytest.approx(1e-4, rel=0.4)
    assert found["outliers"] == [{"name": "d_3mm.s2p", "values": {"d": 3}, "error": pytest.approx(0.135, abs=1e-3)}]
    assert main(["info", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert "active: gain 1.035" in text and "NOT reciprocal" in text and "d_3mm.s2p (d = 3) breaks the trend" in text


@pytest.mark.parametrize("rows", [["0 0 0"] * 5, [f"{k} 0.1 0" for k in range(5)], [f"1 {k}e8 1" for k in range(5)]])
def test_info_copes_with_any_data_that_reads(tmp_path, capsys, rows):
    for k, row in enumerate(rows):
        (tmp_path / f"d_{k}mm.s1p").write_text(f"# GHz S RI R 50\n{row}\n")
    assert main(["info", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["health"]["noise"] is None


def test_info_gives_status_2_and_one_line_for_bad_input(folder, capsys):
    assert main(["info", str(folder("run1 run2"))]) == 2
    printed = capsys.readouterr()
    assert not printed.out and len(printed.err.splitlines()) == 1
