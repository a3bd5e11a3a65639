"""The eye from ngspice, against the closed form for a first-order low-pass."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from macromodel import InputError, ToolMissing, plot
from macromodel.judging.entries import Ports
from macromodel.judging.trials import eyes_of
from macromodel.simulation.eye import BITS, EDGE, measure_eye
from tests.reporting.circuits import shunt_capacitor, time_constant

BIT = 1e-10


def eyes(model, entry, points, bit=BIT):
    try:
        return eyes_of(model, Ports(model.z0, [(1, 3), (2, 4)]).named(entry), 1 / bit, np.array(points))
    except ToolMissing:
        pytest.skip("ngspice is not installed")


def closed_form(tau):
    """The worst bit is a lone one after many zeros. The earliest crossing follows a lone bit, the latest a long run."""

    def edge(time):
        ramp = np.maximum([time, time - EDGE * BIT], 0)
        area = ramp - tau * (1 - np.exp(-ramp / tau))
        return (area[0] - area[1]) / (EDGE * BIT)

    lone = edge(time := np.linspace(0, 2 * BIT, 20001)) - edge(time - BIT)
    return 2 * lone.max() - 1, np.ptp(time[lone > 0.5])


@pytest.mark.parametrize(("entry", "sign"), [("S21", 1), ("Sdd21", -1)])
def test_height_and_width_of_a_low_pass(entry, sign):
    for eye in eyes(shunt_capacitor(sign, lanes=2), entry, [[-1.0], [1.0]]):
        height, width = closed_form(time_constant(eye.values["c_pf"]))
        assert eye.height == pytest.approx(height, abs=2e-3)
        assert eye.width == pytest.approx(width, abs=2e-3 * BIT)


def test_a_slow_channel_closes_the_eye():
    (eye,) = eyes(shunt_capacitor(lanes=2), "S21", [[1.0]], bit=0.3 * BIT)
    assert (eye.height, eye.width, str(eye)) == (0, 0, "the eye is closed")


def test_delay_does_not_change_the_eye():
    time = np.arange(64 * len(BITS)) / 64
    sent = np.interp(time, (np.arange(len(BITS))[:, None] + [0.25, 1]).ravel(), np.repeat(BITS, 2), period=len(BITS))
    for delay in (0, 37, 64 * 50 + 5):
        eye = measure_eye({}, 0.3 * np.roll(sent, delay), 1.0)
        assert (eye.height, eye.width) == pytest.approx((0.6, 1.0))


def test_the_figure_states_height_and_width():
    model = shunt_capacitor(lanes=2)
    (eye,) = eyes(model, "S21", [[0.5]])
    ax = plot.eye(model, 1 / BIT, at={"c_pf": 2.5}, ax=Figure().subplots())
    assert ax.get_legend().get_texts()[0].get_text() == str(eye)


@pytest.mark.parametrize("bit_rate", [10, 0, 1e12, np.nan])
def test_bit_rates_that_the_band_cannot_carry_are_refused(bit_rate):
    with pytest.raises(InputError, match="bits per second"):
        plot.eye(shunt_capacitor(), bit_rate)
