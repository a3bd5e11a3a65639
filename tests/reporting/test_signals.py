"""TDR, step response and mixed mode, against closed forms and scikit-rf."""

import numpy as np
import pytest
from scipy.signal import lsim
from scipy.special import ndtr, ndtri

from macromodel import InputError
from macromodel.judging.channel import Channel
from macromodel.judging.entries import Ports
from macromodel.judging.steps import step_response
from macromodel.reporting.figures.signals import loss_chart, step_chart
from tests.models import band_pass_model, random_model
from tests.reporting.circuits import shunt_capacitor, time_constant

RISE = 40e-12
SIGMA = RISE / (2 * ndtri(0.9))


def curve(chart, label):
    (series,) = (series for series in chart.series if series.label == label)
    return np.asarray(series.x), np.asarray(series.y)


def reflected(time, tau):
    """A Gaussian edge, reflected by a capacitor across a matched line."""
    return -np.exp(SIGMA**2 / (2 * tau**2) - time / tau) * ndtr(time / SIGMA - SIGMA / tau)


@pytest.mark.parametrize(("entry", "z0"), [("S11", 50), ("Sdd11", 100), ("Scc11", 25)])
def test_tdr_of_a_capacitor(entry, z0):
    model = shunt_capacitor(lanes=2)
    chart = step_chart(model, Ports(model.z0, [(1, 3), (2, 4)]).named(entry), RISE, tdr=True)
    assert chart.x.label == "Time (ps)"
    for c_pf in (1, 2.5):
        ps, ohms = curve(chart, f"c_pf = {c_pf}")
        rho = reflected(ps * 1e-12, time_constant(c_pf))
        np.testing.assert_allclose(ohms, z0 * (1 + rho) / (1 - rho), rtol=1e-6)


def test_step_through_a_capacitor():
    model = shunt_capacitor()
    ps, volts = curve(step_chart(model, Ports(model.z0).named("S21"), RISE), "c_pf = 3")
    np.testing.assert_allclose(volts, ndtr(ps * 1e-12 / SIGMA) + reflected(ps * 1e-12, time_constant(3)), atol=1e-6)
    assert volts[-1] > 0.98


def test_ringing_that_outlasts_the_window_does_not_wrap_round():
    model, w0 = band_pass_model(0.0, [(0.9, 2e9, 1e-3)]), 2 * np.pi * 2
    time, (wave,) = step_response(model, Ports(model.z0).named("S11"), np.zeros((1, 0)), RISE)
    ns = np.linspace(time[0], time[-1], 8 * len(time) - 7) * 1e9
    expected = lsim(([0.9 * 2e-3 * w0, 0], [1, 2e-3 * w0, w0**2]), ndtr(ns * 1e-9 / SIGMA), ns - ns[0])[1]
    np.testing.assert_allclose(wave, expected[::8], atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("seed", range(3))
def test_mixed_mode_agrees_with_scikit_rf(seed):
    model, f_hz = random_model(seed, ports=4), np.linspace(0, 1e10, 21)
    order = np.random.default_rng(seed).permutation(4)
    ports = Ports(model.z0, (order + 1).reshape(2, 2))
    network = model.to_network(f_hz, a=2.0).subnetwork(list(order))
    network.se2gmm(p=2)
    modes = [("d", 1), ("d", 2), ("c", 1), ("c", 2)]
    for row, column in np.ndindex(4, 4):
        entry = ports.named("S{0[0]}{1[0]}{0[1]}{1[1]}".format(modes[row], modes[column]))
        np.testing.assert_allclose(entry.response(model, f_hz, np.zeros(1)), network.s[:, row, column], atol=1e-9)
        assert entry.into.z0 == network.z0[0, column]
    ghz, loss = curve(loss_chart(model, ports.named("Scd21")), "a = 2")
    np.testing.assert_allclose(loss[[0, -1]], -network.s_db[[0, -1], 3, 0], atol=1e-6)
    assert ghz[-1] == 10


def test_the_channel_follows_the_signal():
    model = shunt_capacitor(lanes=3)
    assert str(Channel.of(model, Ports(model.z0)).main()) == "S21"
    assert str(Channel.of(model, Ports(model.z0), (5, 6)).main()) == "S65"
    assert str(Channel.of(model, Ports(model.z0, [(1, 3), (5, 6), (2, 4)])).main()) == "Sdd31"
    assert str(Channel.of(model, Ports(model.z0, [(1, 3)])).main()) == "Sdd11"


@pytest.mark.parametrize("pairs", [[(1, 1)], [(1, 5)], [(0, 1)], [(1, 2), (2, 3)], [(1, 2, 3)], [1, 2], [(3, 4)]])
def test_bad_pairs_are_refused(pairs):
    with pytest.raises(InputError, match=r"(?i)pair"):
        Ports(np.array([50, 50, 50, 75.0]), pairs)
