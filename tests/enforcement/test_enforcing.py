from dataclasses import replace

import numpy as np
import pytest

from macromodel import CheckFailed, check, enforce
from macromodel.enforcement.cost import Cost
from macromodel.enforcement.cuts import cut_until_passive
from macromodel.enforcement.enforcing import own_samples
from macromodel.monitor import Monitor
from macromodel.simulation.transient import ring_down_once
from tests.models import band_pass_model, dense_gain, island_model, random_model

METHODS = pytest.mark.parametrize("method", ["norm", "cuts"])


@METHODS
def test_transient_grows_before_enforcement_and_decays_after(method):
    active = band_pass_model(0.2, [(1.0, 3e9, 0.1)])
    assert ring_down_once(active, "open", {}).remainder > 10
    passive = enforce(active, method=method)
    after = ring_down_once(passive, "open", {})
    assert after.growth <= 1.001 and after.remainder < 1


@METHODS
def test_the_change_stays_where_the_violation_is(method):
    active = band_pass_model(0.0, [(1.005, 0.3e9, 0.02), (0.8, 4e9, 0.02)])
    passive = enforce(active, method=method)
    low, high = np.abs(passive([0.3e9, 4e9]) - active([0.3e9, 4e9])).ravel()
    assert passive.certificate.proved
    assert 0.005 <= low < 0.0055 and high < 2e-4


@METHODS
def test_the_island_is_removed(method):
    passive = enforce(island_model(), method=method)
    assert passive.certificate.proved
    assert np.abs(passive(np.linspace(0.99e9, 1.01e9, 201), x=0.395)).max() < 1


@pytest.mark.parametrize("seed", range(8))
def test_random_active_models_end_passive(seed):
    kind = ["chebyshev", "polynomial", "trigonometric"][seed % 3]
    degrees = [(), (2,), (1,), (1, 2)][seed % 4]
    active = random_model(seed, ports=1 + seed % 3, degrees=degrees, kind=kind, gain=1.3, reciprocal=seed % 2)
    passive = enforce(active)
    assert passive.certificate.proved
    assert 0.98 < dense_gain(passive) < 1 - passive.certificate.margin
    assert passive.rational.reciprocal == active.rational.reciprocal
    assert np.array_equal(passive.rational.denominator, active.rational.denominator)


@pytest.mark.parametrize("keep_cuts", [True, False])
def test_the_papers_algorithm_converges_by_itself(keep_cuts):
    active = random_model(2, poles=4, degrees=(1,), gain=1.02)
    cost = Cost.of(active.rational, own_samples(active), 0.0)
    y, clean = cut_until_passive(cost, Monitor(), keep_cuts=keep_cuts)
    assert clean
    assert check(replace(active, rational=cost.changed(y)), method="sampling").verdict == "no violation found"


def test_exact_bounds_cost_about_what_the_cuts_optimum_does():
    active = random_model(2, poles=4, degrees=(1,), gain=1.05)
    own = own_samples(active)
    cost = Cost.of(active.rational, own, 0.0)
    optimum = own.misfit(own.response(cost.changed(cut_until_passive(cost, Monitor())[0])))
    assert optimum <= own.misfit(own.response(enforce(active).rational)) < 1.1 * optimum


def test_a_passive_model_is_left_as_it_is():
    model = random_model(0)
    assert enforce(model).digest == model.digest


def test_an_unstable_model_is_refused():
    model = random_model(0)
    denominator = model.rational.denominator.copy()
    denominator[0, 1] = -3
    with pytest.raises(CheckFailed, match="NOT stable"):
        enforce(replace(model, rational=replace(model.rational, denominator=denominator)))
