"""What a fit has to tell its user: errors, how well it interpolates, and what is wrong with the data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from macromodel.fitting.aim import Aim
from macromodel.fitting.judging import aim_of, remeasured, usable_aim
from macromodel.inspection.diagnosis import Activity
from macromodel.inspection.health import outlier_notes, outliers_of
from macromodel.model.accuracy import Accuracy, Deviation
from macromodel.model.arrays import Array
from macromodel.model.floor import Floor
from macromodel.model.model import Model
from macromodel.model.parameters import describe
from macromodel.model.record import USELESS_ERROR, Errors, FitRecord
from macromodel.model.sweep import Sweep
from macromodel.model.units import engineering
from macromodel.selection.candidates import Candidate, Stage
from macromodel.selection.data import Data
from macromodel.selection.obstacles import obstacle
from macromodel.selection.result import Result
from macromodel.selection.task import Task

# A sweep is too coarse if the error where a sample is left out is far from the aim, well above the error at the
# samples, and either a tolerance was required or the nearest sample itself would do nearly as well.
_FAR_FROM_AIM = 10.0
_WORSE_THAN_FITTED = 2.0
_LITTLE_BETTER = 0.5
_SUGGESTIONS = 3
# The estimate of the noise can be low by this factor, so scatter within it is noise too.
_STILL_NOISE = 2.0


def record_of(model: Model, result: Result, data: Data) -> FitRecord:
    task, best = result.task, result.finished
    samples = task.samples
    errors = samples.errors(best.response)
    which, responses, at_corners, _ = best.left_out
    left_out = samples[which].errors(responses) if len(which) else None
    record = FitRecord(
        samples=data.sweep.table,
        frequencies=tuple(n.f[(n.f >= model.band[0]) & (n.f <= model.band[1])] for n in data.sweep.networks),
        errors=errors,
        misfit=best.task.fitted.misfit(best.response),
        left_out=tuple(map(int, which)),
        left_out_errors=left_out,
        error_between=max(best.left_out.between(errors.worst, left_out.worst), at_corners) if left_out else None,
        too_coarse=left_out is not None and _too_coarse(result),
        next_samples=tuple(model.parameters.values(point) for point in _next_points(samples.points, which, left_out)),
        tolerance=task.tolerance,
        noise=task.noise,
        weighting=data.weighting,
        weights=data.weights,
        notes=tuple(_notes(model, result, data)),
        dc="extrapolated" if samples.dc is None else data.dc_origin,
        screened=data.screened,
    )
    return replace(record, accuracy=_accuracy(record, model, result))


def _accuracy(record: FitRecord, model: Model, result: Result) -> Accuracy:
    task, best = result.task, result.finished
    accuracy = Accuracy(
        rms=task.enough,
        at_samples=task.aim.deviation(best.response, model),
        obstacle=obstacle(result),
        noise=_noise(task),
        scatter=task.floor,
        active=not task.passive,
        reweighted=best.task.floor is not None,
    )
    record = replace(record, accuracy=accuracy)
    accuracy = remeasured(record, model, task.samples)
    if not len(best.left_out.which):
        return accuracy
    between = _between(aim_of(record, task.samples), best, model)
    if task.floor is not None and accuracy.misleading is None:
        worst = _between(usable_aim(record, model, task.samples), best, model)
        accuracy = replace(accuracy, misleading=worst if worst.ratio > 1 else None)
    return replace(accuracy, between=between)


def _noise(task: Task) -> Floor | None:
    if task.floor is None or task.noise_floor is None:
        return None
    return Floor(task.floor.omega, np.minimum(task.floor.sizes, _STILL_NOISE * task.noise_floor.sizes))


def _between(aim: Aim, best: Candidate, model: Model) -> Deviation:
    which, responses, at_corners, _ = best.left_out
    worst = aim[which].deviation(responses, model)
    ratio = best.left_out.between(aim.deviation(best.response, model).ratio, worst.ratio)
    if at_corners / aim.rms > ratio:
        return replace(worst, quantity="RMS", limit=aim.rms, ratio=at_corners / aim.rms, between=True)
    return replace(worst, ratio=ratio, between=True)


def _too_coarse(result: Result) -> bool:
    task, best = result.task, result.finished
    samples, (which, responses, *_) = task.samples, best.left_out
    error, fitted = samples[which].weighted_error(responses), samples.weighted_error(best.response)
    if error > max(USELESS_ERROR, task.enough) and samples[which].errors(responses).worst > USELESS_ERROR:
        # Unless it is the order that is too low, which shows at the samples too.
        one = samples[[task.central]]
        alone = one.weighted_error(one.response(result.fits.with_order(best.order).fit.rational))
        return error > _WORSE_THAN_FITTED * (fitted if result.degree_given else min(fitted, 2 * alone))
    if error < max(_FAR_FROM_AIM * task.enough, _WORSE_THAN_FITTED * fitted):
        return False
    nearest = np.argsort(cdist(samples.points[which], samples.points), axis=1)[:, 1]
    of_nearest = best.rational.response(samples.omega[which], samples.points[nearest])
    return task.tolerance is not None or error > _LITTLE_BETTER * samples[which].weighted_error(of_nearest)


def _next_points(points: Array, which: Array, left_out: Errors | None) -> list[Array]:
    """Middles of gaps between samples: wide ones, beside the samples that were predicted worst."""
    if not points.shape[1]:
        return []
    uncertainty = np.ones(len(points))
    if left_out is not None:
        worst = np.zeros(len(points))
        np.maximum.at(worst, which, left_out.absolute.max(axis=(1, 2)))
        # A sample that was never left out shares the doubt of the nearest one that was.
        uncertainty = worst[which[cdist(points, points[which]).argmin(axis=1)]] + np.finfo(float).tiny
    neighbours = np.argsort(cdist(points, points), axis=1)[:, 1 : 1 + 3 ** points.shape[1]]
    first, second = np.repeat(np.arange(len(points)), neighbours.shape[1]), neighbours.ravel()
    middles, weight = (points[first] + points[second]) / 2, uncertainty[first] + uncertainty[second]
    room = cdist(middles, points).min(axis=1)
    chosen = []
    for _ in range(_SUGGESTIONS):
        pick = int(np.argmax(weight * room**2))
        if room[pick] > 1e-6:
            chosen.append(middles[pick])
            room = np.minimum(room, np.linalg.norm(middles - middles[pick], axis=1))
    return chosen


def _notes(model: Model, result: Result, data: Data) -> Iterator[str]:
    task, best, sweep = result.task, result.finished, data.sweep
    if task.active_data:
        yield activity_note(task.activity, sweep, model.band[1])
    yield from (f"{note}, and is left out; --keep-rows keeps it" for note in data.screening.notes(model.band))
    if task.poles is None and not result.met and result.cut_short:
        yield "the time limit ended the search before the aim was met"
    elif task.poles is None and task.goal < task.samples.weighted_error(best.response) < 2 * task.noise:
        yield f"stopped at the data's noise floor, about {task.noise:.1e}"
    if len(best.left_out.which) and best.score(Stage.LEFT_OUT) > task.goal:
        # One wrong file looks to the fit like a sweep that is too coarse.
        yield from outlier_notes(sweep, outliers_of(sweep))
    for parameter in model.parameters:
        if parameter.logarithmic:
            yield f"{parameter.name} is fitted on a logarithmic scale"
    if len(model.parameters) and not len(best.left_out.which):
        yield "no sample lies between others, so the error between samples is unknown"


def activity_note(activity: Activity, sweep: Sweep, f_max: float) -> str:
    low, high, peak = (engineering(omega * f_max, "Hz") for omega in (*activity.extent, activity.omega))
    where = f" for {describe(sweep.values(activity.sample))}" if sweep.parameters else ""
    extent = "" if low == high else f", and at least half as far above 1 from {low} to {high}"
    return (
        f"the data is active: gain {activity.gain:.{7 if activity.gain < 1.001 else 4}g} at {peak}{where}{extent}; "
        f"no passive model has an error under {activity.distance:.1e}"
    )
