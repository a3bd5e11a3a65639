"""K-fold cross-validation: refits with samples left out, which show how well a model of this order interpolates.

Each fold is left out in turn, and the model is refitted to the rest. Leaving a sample out doubles the distance between
samples, so from the error at the samples, e_fit, and that of the refits where they had no data, e_out:

    error between the samples = max(e_fit, sqrt(e_fit e_out), share e_out)

These are `at_samples` and `left_out` in `LeftOut.between`. Scattered samples do not reach the corners of the parameter
box. There the jackknife gives the error: the root of the sum over folds of |H_refit - H|^2.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from macromodel.fitting.projection import Projection
from macromodel.fitting.steps import Step
from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.grids import FEW_PARAMETERS
from macromodel.model.parameters import lattice
from macromodel.model.rational import Rational
from macromodel.model.samples import Samples

_MOST_FOLDS = 8
# Of many scattered samples, this many show the error as well as all would, if they come from this many folds.
_ENOUGH_UNSEEN, _FEWEST_FOLDS = 40, 3
# Normalized parameter values this close differ by rounding.
_SAME_POINT = 1e-9
_REFIT_STEPS = 4
# A refit has settled when its next step promises less than this share of its misfit.
_SETTLED = 0.02
# Two refits explain their samples equally well if their misfits are within this factor, or both at rounding.
_AS_GOOD = 2.0
_ROUNDED_MISFIT = 1e-16
# A leak shows as this factor between their errors at the sample that was left out.
_LEAK = 3.0
# Of the refits' error, a model that goes through every sample keeps up to this share between them.
_MOST_SHARE = 0.5
# A sweep is smooth if polynomials predict a sample this much better than its nearest neighbour does.
_SMOOTH = 0.25


def levels(points: Array) -> list[Array]:
    """The distinct values of each parameter."""
    return [np.unique(column) for column in points.T]


def is_grid(points: Array) -> bool:
    """Whether the samples of several parameters share their values."""
    return points.shape[1] > 1 and all(2 * len(axis) <= len(points) for axis in levels(points))


def has_spare_sample(basis: ParameterBasis, points: Array, rest: Array | slice = slice(None)) -> bool:
    """Whether the samples `rest` are more than the terms need: in all, and along each parameter with inner values."""
    tested, points = [len(values) > 2 for values in levels(points)], points[rest]
    counts = np.array([len(values) for values in levels(points)])
    return len(basis) < len(points) and bool((basis.indices.max(axis=0) + 1 < counts)[tested].all())


def folds(points: Array) -> list[Array]:
    """Groups of samples to leave out in turn. Those that span the box stay in, so nothing is extrapolated.

    On a grid a whole plane goes at once: single points would be given away by the rest of their plane.
    """
    dimensions = points.shape[1]
    if is_grid(points):
        groups = []
        for column, axis in zip(points.T, levels(points), strict=True):
            inner = axis[1:-1]
            most = min(len(inner), max(2, _MOST_FOLDS // dimensions))
            groups += [np.flatnonzero(np.isin(column, inner[first::most])) for first in range(most)]
        return groups
    inner = np.flatnonzero((np.abs(points) < 1 - _SAME_POINT).all(axis=1)) if dimensions else np.empty(0, dtype=int)
    inner = inner[np.argsort(points[inner, 0])] if dimensions else inner
    return [inner[first::_MOST_FOLDS] for first in range(min(len(inner), _MOST_FOLDS))]


class LeftOut(NamedTuple):
    #: The samples that were left out, once per fold.
    which: Array
    #: The response there of the refit that did not see them.
    responses: Array
    #: The jackknife's RMS error at the corners of the box, which scattered samples do not reach.
    at_corners: float
    #: The least share of the refits' error that the model has between the samples.
    share: float = _MOST_SHARE

    def between(self, at_samples: float, left_out: float) -> float:
        """Leaving a sample out doubles a gap, so the error between all the samples lies between these two."""
        return max(at_samples, float(np.sqrt(at_samples * left_out)), self.share * left_out)


def leave_out(fit: Projection, samples: Samples) -> LeftOut:
    every = folds(samples.points)
    needed = int(np.searchsorted(np.cumsum([len(group) for group in every]), _ENOUGH_UNSEEN)) + 1
    groups = every if is_grid(samples.points) else every[: max(needed, _FEWEST_FOLDS)]
    corners = lattice([np.array([-1.0, 1.0])] * samples.points.shape[1])
    corners = corners[cdist(corners, samples.points).min(axis=1) > _SAME_POINT] if groups else corners[:0]
    omega = samples.omega[0, : samples.counts[0]]
    whole = fit.rational.response(omega, corners)
    responses, variance = [samples.data[:0]], np.zeros_like(whole[:, 0].real)
    for group, refit in zip(groups, _refits(fit, samples, groups), strict=True):
        responses.append(samples[group].response(refit))
        variance += np.mean(np.abs((refit.response(omega, corners) - whole) / np.abs(whole).clip(1)) ** 2, axis=1)
    variance *= len(every) / max(len(groups), 1)
    which = np.concatenate([np.empty(0, dtype=int), *groups])
    left_out = LeftOut(which, np.concatenate(responses), float(np.sqrt(variance.max(initial=0))))
    return left_out._replace(share=_share(fit, samples, left_out)) if groups else left_out


def _share(fit: Projection, samples: Samples, left_out: LeftOut) -> float:
    """A model with a sample to spare has its error at the samples as evidence, the more so the better it predicts."""
    # Among scattered samples of many parameters, leaving some out hardly widens the gaps.
    sparse = samples.points.shape[1] > FEW_PARAMETERS and not is_grid(samples.points)
    if sparse or not has_spare_sample(fit.layout.numerator_basis, samples.points):
        return _MOST_SHARE
    return min(_MOST_SHARE, _against_nearest(fit.rational, samples, left_out.which, left_out.responses))


def _against_nearest(rational: Rational, samples: Samples, which: Array, responses: Array) -> float:
    """The error of `responses` at the samples `which`, over that of taking the nearest other sample as it is."""
    unseen = samples[which]
    nearest = np.argsort(cdist(unseen.points, samples.points), axis=1)[:, 1]
    of_nearest = unseen.weighted_error(rational.response(unseen.omega, samples.points[nearest]))
    return unseen.weighted_error(responses) / (of_nearest + np.finfo(float).tiny)


def _smooth(fit: Projection, samples: Samples, groups: list[Array]) -> bool:
    """Whether a plain polynomial through the other samples predicts each group."""
    terms, responses = fit.layout.numerator_terms, []
    for group in groups:
        rest = np.setdiff1d(np.arange(len(samples)), group)
        for sample, shares in zip(group, terms[group] @ np.linalg.pinv(terms[rest]), strict=True):
            responses.append(
                np.tensordot(shares, fit.rational.response(samples.omega[sample], samples.points[rest]), 1)
            )
    return _against_nearest(fit.rational, samples, np.concatenate(groups), np.array(responses)) < _SMOOTH


def _refits(fit: Projection, samples: Samples, groups: list[Array]) -> list[Rational]:
    """One refit per fold, started from `fit` unless that would give the answer away.

    With spare poles and few samples, the remaining samples can leave D open, and a refit then keeps what it knew of
    the left-out one. A start from D = 1 knows nothing. It is tried on one fold, and on all if it shows such a leak.

    If the model has just one sample to spare, its refits have none, and any D suits them. They then err far more than
    the model. In a smooth sweep D hides nothing, so it is kept.
    """
    rests = [np.setdiff1d(np.arange(len(samples)), group) for group in groups]
    basis, starts = fit.layout.numerator_basis, [fit.on(fit.layout.problem.only(rest)) for rest in rests]
    last_spare = not all(has_spare_sample(basis, samples.points, rest) for rest in rests)
    if last_spare and has_spare_sample(basis, samples.points) and _smooth(fit, samples, groups):
        return [start.rational for start in starts]
    warm = [_refitted(start) for start in starts]

    def error(fold: int, refit: Projection) -> float:
        return samples[groups[fold]].weighted_error(samples[groups[fold]].response(refit.rational))

    @cache
    def without_leak(fold: int) -> Projection:
        cold = _cold_start(warm[fold])
        as_good = cold.misfit < max(_AS_GOOD * warm[fold].misfit, _ROUNDED_MISFIT)
        return cold if as_good and error(fold, cold) > _LEAK * error(fold, warm[fold]) else warm[fold]

    middle = len(groups) // 2
    few = bool(groups) and len(samples) - len(groups[middle]) < 2 * len(fit.layout.denominator_basis)
    if few and without_leak(middle) is not warm[middle]:
        return [without_leak(fold).rational for fold in range(len(groups))]
    return [refit.rational for refit in warm]


def _cold_start(warm: Projection) -> Projection:
    fit = Projection(warm.layout, warm.layout.unit_denominator(), warm.penalties)
    for _ in range(_REFIT_STEPS):
        step = Step(fit.linearize(at_data=True))
        fit = Projection(fit.layout, fit.denominator + step.free.reshape(fit.denominator.shape), fit.penalties)
    return _refitted(fit)


def _refitted(fit: Projection) -> Projection:
    """Gauss-Newton steps to the optimum of the remaining samples. It is only evaluated, so it may be unstable."""
    damping = 1e-3
    quadratic = fit.linearize(at_data=False)
    for _ in range(_REFIT_STEPS):
        step = Step(quadratic, damping * fit.misfit)
        trial = Projection(fit.layout, fit.denominator + step.free.reshape(fit.denominator.shape), fit.penalties)
        if trial.objective > fit.objective and trial.misfit > fit.misfit:
            damping = max(30 * damping, 0.1)
        else:
            if step.predicted_fall < _SETTLED * fit.misfit:
                return trial
            fit, quadratic = trial, trial.linearize(at_data=False)
    return fit
