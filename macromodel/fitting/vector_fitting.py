"""Relaxed vector fitting of one sample (Gustavsen and Semlyen 1999): the GSK step, with the basis moved to each new D.

With partial fractions phi_n on the present poles, each relocation solves

    minimize |w (N - S D)|^2,    D = r_0 + sum of r_n phi_n(s),    with the mean of Re D at 1

The `zeros` of D, shape (pole,), are the next poles, and unstable ones are mirrored in the axis. D is the sigma of the
literature. The other functions here choose starting poles, and add or remove some.
"""

import numpy as np

from macromodel.fitting.problem import Problem
from macromodel.fitting.projection import EXACT_MISFIT, Layout, Penalties, Projection
from macromodel.fitting.stability import FARTHEST, DampingFloor
from macromodel.fitting.steps import Step
from macromodel.inspection.delay import Delay
from macromodel.model.arrays import Array
from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.monitor import Monitor

# In the objective: a relocation that gains less moves the error by under 5 %.
_WORTHWHILE = 0.1
_PATIENCE = 2
# A first guess at the misfit, small enough for the penalties not to steer the first relocation.
_FIRST_MISFIT = 1e-6
# Of the first poles for a delay, this share goes evenly over the band, for the other entries.
_EVEN_SHARE = 0.15
# Rows times poles squared.
_QUICK_STEP = 2e8


def on_poles(problem: Problem, poles: Array, penalties: Penalties | None = None) -> Projection:
    """The fit of a one-sample problem with fixed `poles`."""
    constant = ParameterBasis.of_degree([0] * problem.points.shape[1])
    layout = Layout(problem, FrequencyBasis.apart(poles), constant, constant)
    return Projection(layout, layout.unit_denominator(), penalties or Penalties.at(_FIRST_MISFIT, problem.ports))


def too_late(fit: Projection, monitor: Monitor) -> bool:
    """Whether time is up, and even one step on this fit would take seconds."""
    return monitor.expired and fit.layout.problem.omega.shape[1] * fit.layout.basis.order**2 > _QUICK_STEP


def relocate(fit: Projection, steps: int, monitor: Monitor) -> Projection:
    """The best fit met in at most `steps` relocations of the poles."""
    problem = fit.layout.problem
    floor = DampingFloor.of(problem)
    best, idle = fit, 0
    for _ in range(steps if fit.layout.basis.order and not too_late(fit, monitor) else 0):
        zeros = fit.layout.basis.zeros(fit.denominator[0] + Step(fit.linearize(at_data=True)).free)
        zeros *= np.minimum(1, FARTHEST / np.maximum(np.abs(zeros), 1))
        # Mirrored poles are guesses, so they get the whole floor; the others were placed by the data.
        least = floor(np.abs(zeros.imag)) * np.where(zeros.real < 0, 1e-6, 1)
        fit = on_poles(problem, -np.maximum(np.abs(zeros.real), least) + 1j * zeros.imag, fit.next_penalties)
        idle = 0 if fit.objective < best.objective - _WORTHWHILE else idle + 1
        best = min(best, fit, key=lambda candidate: candidate.objective)
        if idle == _PATIENCE or monitor.expired:
            break
    return _with_idle_poles_damped(best)


def new_poles(fit: Projection, count: int) -> Array:
    """`count` more poles, the upper half of them, placed so that each has an equal share of the misfit."""
    problem = fit.layout.problem
    omega = np.broadcast_to(problem.omega, fit.row_misfit.shape)[:, : problem.data_rows].ravel()
    rising = np.argsort(omega, kind="stable")
    rising = rising[omega[rising] > 0]
    error = fit.row_misfit[:, : problem.data_rows].ravel()[rising] + np.finfo(float).tiny
    pairs = count // 2
    shares = np.cumsum(error) / error.sum()
    centres = np.interp((np.arange(pairs) + 0.5) / max(pairs, 1), shares, omega[rising])
    # The middle half of each share shows how narrow the missing feature is.
    quartiles = np.interp((np.arange(2 * pairs) + 0.5) / max(2 * pairs, 1), shares, omega[rising])
    damping = np.maximum(np.minimum(quartiles[1::2] - quartiles[::2], centres) / 2, DampingFloor.of(problem)(centres))
    return np.concatenate([np.full(count % 2, -np.interp(0.5, shares, omega[rising])), 1j * centres - damping])


def poles_along(delay: Delay, count: int) -> Array:
    """`count` poles, the upper half of them, most of them spread as the phase turns."""
    along = delay.lag / delay.lag[-1] + _EVEN_SHARE * (delay.omega - delay.omega[0]) / np.ptp(delay.omega)
    marks = np.interp(np.linspace(0, along[-1], 2 * (count // 2) + 1), along, delay.omega)
    return np.concatenate([np.full(count % 2, -0.5), 1j * marks[1::2] - np.diff(marks[::2]) / 2])


def poles_over_rows(problem: Problem, count: int) -> Array:
    """`count` poles, the upper half of them, spread like the rows. Some go under the band if DC is given."""
    omega = problem.omega[0, : problem.data_rows]
    real = count % 2 + 2 * int(omega[0] == 0)
    omega, pairs = np.unique(omega[omega > 0]), (count - real) // 2
    marks = np.quantile(omega, np.linspace(0, 1, 2 * pairs + 1))
    return np.concatenate([-omega[0] * 0.1 ** np.arange(real), 1j * marks[1::2] - np.diff(marks[::2]) / 4])


def with_more_poles(fit: Projection, count: int) -> Projection:
    poles = np.concatenate([fit.layout.basis.upper_poles, new_poles(fit, count)])
    return on_poles(fit.layout.problem, poles, fit.next_penalties)


def without_weakest_pole(fit: Projection) -> Projection:
    """The fit without the real pole or pair that contributes least in the band."""
    poles = fit.layout.basis.upper_poles
    # What is constant over the band can be taken over by the constant term.
    strength = _contributions(fit, poles).std(axis=0)
    return on_poles(fit.layout.problem, np.delete(poles, strength.argmin()), fit.next_penalties)


def _with_idle_poles_damped(fit: Projection) -> Projection:
    """Poles below the damping floor are raised to it, unless the data would notice."""
    problem, poles = fit.layout.problem, fit.layout.basis.upper_poles
    damped = np.minimum(poles.real, -DampingFloor.of(problem)(poles.imag)) + 1j * poles.imag
    change = np.mean(np.abs(_contributions(fit, damped) - _contributions(fit, poles)) ** 2, axis=0)
    idle = (damped != poles) & (change < max(0.1 * fit.misfit, EXACT_MISFIT))
    return on_poles(problem, np.where(idle, damped, poles), fit.next_penalties) if idle.any() else fit


def _contributions(fit: Projection, poles: Array) -> Array:
    """The weighted size of each pole's term on the data rows, were the poles moved to `poles`: (row, pole)."""
    basis, problem = fit.layout.basis, fit.layout.problem
    residues = np.abs(basis.to_residues(fit.rational.numerator[0, 1:].reshape(basis.order, problem.ports**2).T))
    weights = [group.weights[0, : problem.data_rows, None] for group in problem.groups]
    sizes = [np.linalg.norm(residues[group.entries], axis=0) for group in problem.groups]
    size = np.sqrt(problem.data_rows * sum((weight * part) ** 2 for weight, part in zip(weights, sizes, strict=True)))
    return size * basis.upper_poles.real / (1j * problem.omega[0, : problem.data_rows, None] - poles)
