import numpy as np
import pytest

from macromodel import InputError
from macromodel.judging import margins, places
from macromodel.judging.comparison import compare
from macromodel.judging.margins import margin_of
from macromodel.judging.request import Request
from tests.models import band_pass_model, many_parameter_model, random_model
from tests.reporting.circuits import shunt_capacitor, sweep_of, time_constant


def margin(model, text, pairs=None):
    return margin_of(
        model, Request.of({"masks": [text], "pairs": pairs}, model.z0, model.band, model.parameters).masks[0]
    )


def low_pass(f_hz, c_pf):
    return -10 * np.log10(1 + (2 * np.pi * f_hz * time_constant(c_pf)) ** 2)


def test_worst_margin_and_where_it_holds():
    found = margin(shunt_capacitor(), "S21 above -3 dB from 1 to 4 GHz")
    assert not found.passed
    assert found.worst == pytest.approx(low_pass(4e9, 3) + 3)
    assert (found.frequency, found.values) == (4e9, {"c_pf": 3})
    ((low, high),) = found.holds_for["c_pf"]
    edge = np.sqrt(10**0.3 - 1) / (2 * np.pi * 4e9 * time_constant(1))
    assert low == 1
    assert edge - 0.01 <= high <= edge
    assert "holds for c_pf from 1 to 1.58" in str(found)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("s2,1  ABOVE \N{MINUS SIGN}9dB from 500MHz to 4ghz", low_pass(4e9, 3) + 9),
        ("S21 above -20 dB", low_pass(2e10, 3) + 20),
        ("S21 below -3 dB at 1e10 Hz", -3 - low_pass(1e10, 1)),
        (
            "S21 above -1 to -30 dB from 1 to 20 GHz",
            np.min(low_pass(np.linspace(1e9, 2e10, 9999), 3) + np.linspace(1, 30, 9999)),
        ),
        ("S21 above -3 dB from 1 to 4 GHz for c_pf from 1 to 1.5", low_pass(4e9, 1.5) + 3),
        ("Sdd21 above -3 dB at 4 GHz for c_pf = 2", low_pass(4e9, 2) + 3),
    ],
)
def test_forms(text, expected):
    found = margin(shunt_capacitor(lanes=2), text, [(1, 3), (2, 4)])
    assert found.worst == pytest.approx(expected, abs=1e-3)


def test_narrow_peaks_and_notches_are_not_stepped_over():
    peak, notch = (
        band_pass_model(constant, [(gain, 1.2345e9, 1e-6)]) for constant, gain in [(0.01, 0.49), (0.9, -0.8)]
    )
    assert margin(peak, "S11 below -20 dB").worst == pytest.approx(-20 - 20 * np.log10(0.5), abs=0.01)
    assert margin(notch, "S11 above -3 dB").worst == pytest.approx(-17, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_two_parameters_against_random_points(seed):
    model, rng = random_model(seed, degrees=(2, 1)), np.random.default_rng(seed)
    found, f_hz = margin(model, "S12 below -12 dB from 2 to 7 GHz"), np.linspace(2e9, 7e9, 500)

    def least(f_hz, **values):
        return -12 - 20 * np.log10(np.abs(model(f_hz, **values)[:, 0, 1]).max())

    assert least(found.frequency, **found.values) == pytest.approx(found.worst)
    assert min(least(f_hz, a=a, b=b) for a, b in rng.uniform(1, 3, (50, 2))) > found.worst - 0.01
    assert least(f_hz, a=found.axes["a"][3], b=found.axes["b"][20]) == pytest.approx(found.grid[3, 20], abs=0.01)


def test_a_mask_that_only_the_model_keeps_is_noted():
    model = shunt_capacitor()
    found = margin(model, "S21 above -1 dB from 0 to 1 GHz")
    assert not found.doubts(compare(model, sweep_of(model)).samples)
    assert "the data of sample 5 breaks it" in found.doubts(compare(model, sweep_of(shunt_capacitor(0.9))).samples)[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("S21 abvoe -3 dB", "cannot be read"),
        ("S21 above -3 dB from 1 to 5", "cannot be read"),
        ("S21 above -3 from 1 to 5 GHz", "cannot be read"),
        ("S21 above -3 dB from 1 to 25 GHz", "within 0 Hz to 20 GHz"),
        ("S21 above -3 dB from 5 to 1 GHz", "backwards"),
        ("S21 above -3 to -5 dB at 1 GHz", "one level"),
        ("S31 above -3 dB", "ports 1 to 2"),
        ("Z21 above -3 dB", "names no entry"),
        ("Sdd21 above -3 dB", "Name the pairs"),
        ("S21 above -3 dB for w = 1", "parameters are: c_pf"),
        ("S21 above -3 dB for c_pf from 0 to 2", "c_pf within 1 to 3"),
        ("S21 above -3 dB for c_pf small", "not a range"),
    ],
)
def test_bad_masks_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        margin(shunt_capacitor(), text)


@pytest.mark.parametrize("seed", range(2))
def test_a_part_of_the_grid_finds_what_the_whole_grid_does(seed, monkeypatch):
    model, text = many_parameter_model(seed, 4), "S21 below -12 dB from 2 to 7 GHz"
    monkeypatch.setattr(margins, "_GRID_POINTS", 5**4 + 1)
    monkeypatch.setattr(places, "_LINE_STEPS", 5)
    monkeypatch.setattr(places, "_GRID_PARAMETERS", 4)
    whole = margin(model, text)
    monkeypatch.setattr(places, "_GRID_PARAMETERS", 3)
    monkeypatch.setattr(margins, "_GRID_POINTS", 60)
    part = margin(model, text)
    assert whole.grid.shape == (5,) * 4 and part.grid.size < whole.grid.size / 2
    assert part.values == whole.values
    for name in model.parameters.names:
        np.testing.assert_allclose(part.along(name), whole.along(name), atol=0.01)


def test_fixed_parameters_leave_a_whole_grid_to_the_others():
    found = margin(many_parameter_model(0, 5), "S21 below 0 dB at 3 GHz for x1 = 2 and x2 = 1 and x4 = 3")
    assert found.grid.shape == (37, 1, 1, 37, 1) and found.values["x2"] == 1
