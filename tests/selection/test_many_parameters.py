"""From scattered samples of four and more parameters to a proved model, judged by the circuit at fresh points."""

import numpy as np
import pytest
from scipy.stats import qmc

from macromodel import enforce, fit
from macromodel.enforcement.gridded import GridFlattening
from macromodel.model.samples import Samples
from macromodel.monitor import Monitor
from macromodel.passivity.search import highest_peak
from macromodel.selection.effort import seconds_for
from tests.selection.data import F, rms, sweep_of, two_port

NOMINAL = {"ohms": 2.0, "l_nh": 1.0, "c_pf": 0.4, "leak": 1.0}


def ladder(f, ohms, l_nh, c_pf, leak):
    s = 2j * np.pi * f
    return two_port(ohms + s * l_nh * 1e-9, 1 / (1 / (s * c_pf * 1e-12 + leak * 1e-4) + 0.5))


def scattered(count, seed):
    return np.array(list(NOMINAL.values())) * (0.9 + 0.2 * qmc.Sobol(len(NOMINAL), rng=seed).random(count))


@pytest.fixture(scope="module")
def fitted():
    corners = np.outer([0.9, 1.1], list(NOMINAL.values()))
    sweep = sweep_of(ladder, F, **dict(zip(NOMINAL, np.vstack([corners, scattered(64, 0)]).T, strict=True)))
    return fit(sweep), sweep


def worst_at_fresh_points(model):
    values = [dict(zip(NOMINAL, point, strict=True)) for point in scattered(16, 1)]
    return max(rms(model(F, **point) - ladder(F, **point)) for point in values)


def test_four_parameters_are_proved_and_right_between_the_samples(fitted):
    model = enforce(*fitted)
    assert model.certificate.proved and not model.record.shortcomings
    assert worst_at_fresh_points(model) < 1e-3


def test_a_gain_all_over_the_box_is_removed_at_a_cost_of_its_own_size(fitted):
    model, sweep = fitted
    active = model.rational.with_numerator(1.002 * model.rational.numerator)
    samples = Samples.from_sweep(sweep, model.parameters, model.band)
    assert highest_peak(active).gain[0] > 1.001
    passive = GridFlattening.of(active, samples, 1e-4, 0.0, None).run(Monitor())
    assert highest_peak(passive).gain[0] < 1
    assert samples.errors(samples.response(passive)).worst < 3e-3


@pytest.mark.parametrize("parameters", [4, 6, 16])
def test_the_forecast_for_many_parameters_is_minutes_and_not_years(parameters):
    points = np.random.default_rng(0).uniform(-1, 1, (200, parameters))
    samples = Samples.of(points, [F / F[-1]] * len(points), [ladder(F, **NOMINAL)] * len(points), None)
    assert 1 < seconds_for(samples, 16) < 600
