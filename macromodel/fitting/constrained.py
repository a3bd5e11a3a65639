"""Passivity-constrained fitting of the poles, by the augmented Lagrangian method (the method of multipliers).

Enforcement keeps the poles, and some places for them make it cost many times the fit error. So the iteration on D goes
on, with the gain of H bounded by 1 on every row of the problem. With P the projection that clips singular values at 1:

    Z      = P(H + Lambda / rho)                      `bounded`, and `shifted` is P's argument
    Lambda = Lambda + rho (H - Z)                     `multiplier`, shape (sample, row, port, port)
    one Gauss-Newton step on |w (H - S)|^2 + rho |H - Z + Lambda / rho|^2

`penalty` is rho, shape (sample, row). It is 0 until a row is active, grows while it is, and falls afterwards.
"""

from dataclasses import replace

import numpy as np

from macromodel.fitting.problem import Problem, responses_of
from macromodel.fitting.projection import Penalties, Projection
from macromodel.fitting.stability import StabilityConstraint
from macromodel.fitting.steps import Step
from macromodel.model.arrays import Array
from macromodel.model.gain import gain, limit_gain

_STEPS = 24
_DAMPING = 0.1
# The second target's squared weight, in units of the row's own: its first value, its limit, and its steps up and down.
_FIRST_PENALTY, _MOST_PENALTY = 3.0, 1e6
_PENALTY_UP, _PENALTY_DOWN = 1.3, 2.0
_SHORTER_STEPS = 1, 1 / 3, 1 / 9


def passivity_constrained(start: Projection, enforced_error: float) -> Projection:
    """`start` with other poles. `enforced_error`, its error once passive, sets the weights outside the band."""
    problem = start.layout.problem
    outside = np.arange(problem.omega.shape[1]) >= problem.data_rows
    weights = [group.weights * np.where(outside, start.next_penalties.guard, 1) for group in problem.groups]
    unit = (problem.scaling_weights() * np.where(outside, enforced_error, 1)) ** 2
    unit = np.maximum(unit, 1e-12 * unit.max())
    penalties = Penalties(1.0, start.next_penalties.ridge)
    stability = StabilityConstraint(start.layout)
    fit, poles = start, stability.poles(start.denominator)
    penalty, multiplier = np.zeros_like(unit), np.zeros(())
    for _ in range(_STEPS):
        response = fit.rational.response(problem.omega, problem.points)
        penalty = np.where(
            gain(response) > 1, np.clip(_PENALTY_UP * penalty, _FIRST_PENALTY * unit, _MOST_PENALTY * unit), penalty
        )
        rho = np.where(penalty > 0, penalty, 1)[..., None, None]
        shifted = response + multiplier / rho
        bounded = limit_gain(shifted)
        multiplier = (shifted - bounded) * rho
        penalty = np.where(multiplier.any(axis=(2, 3)), penalty, penalty / _PENALTY_DOWN)
        layout = replace(fit.layout, problem=_augmented(problem, weights, penalty, 2 * bounded - shifted))
        fit = Projection(layout, fit.denominator, penalties)
        change = stability.stable_change(
            Step(fit.linearize(at_data=False), _DAMPING * fit.misfit), fit.denominator, poles
        )
        for share in _SHORTER_STEPS:
            trial = Projection(layout, fit.denominator + share * change, penalties)
            moved = stability.poles(trial.denominator)
            if trial.row_misfit.sum() < fit.row_misfit.sum() and stability.stable(trial.denominator, moved):
                fit, poles = trial, moved
                break
    return Projection(start.layout, fit.denominator, start.penalties)


def _augmented(problem: Problem, weights: list[Array], penalty: Array, towards: Array) -> Problem:
    """Two weighted targets for one row act as one, at their weighted mean."""
    entries = towards.reshape(*penalty.shape, -1)
    groups = []
    for group, own in zip(problem.groups, weights, strict=True):
        total = own**2 + penalty
        share = (penalty / np.where(total > 0, total, 1))[:, None]
        targets = np.ascontiguousarray(group.targets + share * (responses_of(group.expansion, entries) - group.targets))
        groups.append(replace(group, weights=np.sqrt(total), targets=targets))
    return replace(problem, groups=tuple(groups))
