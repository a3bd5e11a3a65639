"""The generalized Sanathanan-Koerner (GSK) iteration, kept stable, then polished by Gauss-Newton steps.

The error w (N / D - S) is not linear in D. Each GSK step solves the linear least-squares problem

    minimize |w (N - S D) / D_previous|^2    with the mean of Re(D / D_previous) at 1

whose residual is the true error once D has stopped moving. It converges from a poor start, but noise keeps its fixed
point from the optimum. Gauss-Newton steps, which are the same with the model's H in place of S, finish the work. They
are damped as in the Levenberg-Marquardt method, by `damping` times the misfit.

`Projection` holds D with its best N, `Step` solves for the change of D, and `StabilityConstraint` bounds that change.
"""

from dataclasses import dataclass, replace

import numpy as np

from macromodel.fitting.projection import EXACT_MISFIT, Layout, Projection
from macromodel.fitting.stability import StabilityConstraint
from macromodel.fitting.steps import Step
from macromodel.model.arrays import Array
from macromodel.model.bases import FrequencyBasis, change_of_poles
from macromodel.monitor import Monitor

# In the objective, a logarithm of the squared error: a step that gains less moves the error by under 2 %.
_WORTHWHILE = 0.04
# A step may take poles below the damping floor if the data asks for it this clearly: a third off the error.
_CONVINCING = 0.8
_GSK_STEPS = 25
_GSK_PATIENCE = 2
_POLISHING_STEPS = 20
_HALVINGS = 4


@dataclass(frozen=True, eq=False)
class _Iterate:
    fit: Projection
    poles: Array


def iterate(
    start: Projection, monitor: Monitor, stability: StabilityConstraint | None = None, *, with_gsk: bool = True
) -> Projection:
    """The best stable fit reached from the stable `start`. Unless `with_gsk`, by Gauss-Newton steps alone."""
    if start.denominator.size == 1:
        return settled(start)
    stability = stability or StabilityConstraint(start.layout)
    best = current = _Iterate(start, stability.poles(start.denominator))
    idle = 0
    for _ in range(_GSK_STEPS if with_gsk else 0):
        current = _advance(current, Step(current.fit.linearize(at_data=True)), stability)
        idle = 0 if current.fit.objective < best.fit.objective - _WORTHWHILE else idle + 1
        best = min(best, current, key=lambda state: state.fit.objective)
        if idle == _GSK_PATIENCE or monitor.expired:
            break
    return settled(_polish(best, stability, monitor).fit)


def settled(fit: Projection) -> Projection:
    """The fit with penalties that match its own misfit; they lag one step behind during the iteration."""
    while fit.next_penalties.guard < 0.7 * fit.penalties.guard:
        fit = fit.with_denominator(fit.denominator)
    return fit


def recentred(fit: Projection) -> Projection:
    """The same fit on the poles that it has at the centre of the box, where its coefficients are smallest."""
    layout = fit.layout
    poles = fit.rational.poles(np.zeros(fit.rational.dimensions))
    if (poles.real >= 0).any():
        return fit
    basis = FrequencyBasis.apart(poles)
    denominator = fit.denominator @ change_of_poles(layout.basis, basis)
    return Projection(replace(layout, basis=basis), denominator, fit.penalties)


def _polish(state: _Iterate, stability: StabilityConstraint, monitor: Monitor) -> _Iterate:
    damping, idle = 1e-3, 0
    quadratic = state.fit.linearize(at_data=False)
    for _ in range(_POLISHING_STEPS):
        trial = _advance(state, Step(quadratic, damping * state.fit.misfit), stability)
        gained = state.fit.objective - trial.fit.objective
        idle = 0 if gained > _WORTHWHILE else idle + (2 if gained > 0 else 1)
        if gained > 0:
            state = trial
        if idle >= 4 or monitor.expired:
            break
        if gained > 0:
            damping, quadratic = damping / 5, state.fit.linearize(at_data=False)
        else:
            damping = max(30 * damping, 0.1)
    return state


def _advance(state: _Iterate, step: Step, stability: StabilityConstraint) -> _Iterate:
    """The free step if it is stable and either respects the floor or convinces; otherwise the bounded step."""
    fit = state.fit
    free = fit.denominator + step.free.reshape(fit.denominator.shape)
    poles = stability.poles(free)
    if stability.stable(free, poles):
        trial = fit.with_denominator(free)
        respects = stability.clearance(poles) >= min(1, stability.clearance(state.poles))
        if respects or (trial.objective < fit.objective - _CONVINCING and fit.misfit > EXACT_MISFIT):
            return _Iterate(trial, poles)
    change = stability.stable_change(step, fit.denominator, state.poles)
    for _ in range(_HALVINGS):
        poles = stability.poles(fit.denominator + change)
        if stability.stable(fit.denominator + change, poles):
            return _Iterate(fit.with_denominator(fit.denominator + change), poles)
        change = change / 2
    return state


def embedded(fit: Projection, layout: Layout) -> Projection:
    """The fit's denominator in a `layout` that has its poles and maybe more. Terms that it lacks are dropped."""
    old = fit.layout
    functions = [0]
    for pole in old.basis.poles:
        functions.append(1 + int(np.abs(layout.basis.poles - pole).argmin()))
    denominator = np.zeros_like(layout.unit_denominator())
    for term, row in zip(old.denominator_basis.terms, fit.denominator, strict=True):
        if term in layout.denominator_basis.terms:
            denominator[layout.denominator_basis.terms.index(term), functions] = row
    return Projection(layout, denominator, fit.next_penalties)
