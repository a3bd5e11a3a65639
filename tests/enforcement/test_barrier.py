"""The interior-point method against a general solver of the same convex problem."""

import cvxpy as cp
import numpy as np
import pytest

from macromodel.enforcement.barrier import Barrier
from macromodel.enforcement.cost import Cost
from macromodel.enforcement.enforcing import own_samples
from macromodel.enforcement.modal import CoupledCost
from macromodel.fitting.aim import Aim
from macromodel.fitting.problem import distinct_entries
from macromodel.model.floor import Floor
from macromodel.passivity.search import Spots
from tests.models import random_model


@pytest.mark.parametrize("reciprocal", [False, True])
def test_the_path_ends_near_the_least_cost(reciprocal):
    model = random_model(3, poles=3, degrees=(), gain=1.2, reciprocal=reciprocal)
    cost, omega = Cost.of(model.rational, own_samples(model), 1e-6), np.linspace(0, 2, 15)
    spots = Spots(np.empty((15, 0)), omega, np.zeros(15))
    barrier = Barrier(cost, 1e-6)
    barrier.add(spots)
    barrier.centre()
    while barrier.advance():
        pass
    assert np.linalg.norm(cost.changed(barrier.y).response(omega, np.empty(0)), 2, axis=(1, 2)).max() < 1

    y, before = cp.Variable(barrier.y.shape), model.rational.response(omega, np.empty(0))
    bounds = [
        cp.sigma_max(h + cp.reshape(row @ y, (2, 2), order="C")) <= 1
        for h, row in zip(before, cost.rows(spots), strict=True)
    ]
    least = cp.Problem(cp.Minimize(cp.sum_squares(y)), bounds).solve()
    assert 0 < 0.999 * least < cost.metric.square(barrier.y) < 1.3 * least


def test_the_modal_cost_is_the_mean_square_of_the_error_against_the_loss():
    model = random_model(5, gain=0.99)
    samples = own_samples(model)
    aim, entries = Aim.in_circuit(samples, 1e-3, Floor.flat(0, 2), None, False), distinct_entries(2, False)
    cost = Cost.of(model.rational, aim.weighted(), 1e-20)
    y = np.random.default_rng(0).normal(size=cost.zero().shape)
    change, (left, right) = samples.response(cost.changed(y)) - samples.data, aim.allowance.roots
    own = np.maximum(1, aim.peak / aim.allowance.entries)
    squares = (np.abs(aim.peak * left @ change @ right) ** 2 + np.abs(own * change) ** 2).sum(axis=(2, 3))
    expected = np.mean((squares * samples.present * (samples.omega > 0)).sum(axis=1) / samples.counts)
    unknowns = y.T.ravel()
    assert unknowns @ CoupledCost.of(cost, entries, aim).in_band @ unknowns == pytest.approx(expected, rel=1e-6)
