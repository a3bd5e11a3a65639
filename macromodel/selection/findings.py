"""What a fit has to tell its user: errors, how well it interpolates, and what is wrong with the data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from macromodel.fitting.aim import Aim
from macromodel.fitting.judging import aim_of, remeasured, usable_aim
from macromodel.fitting.validation import LeftOut
from macromodel.inspection.diagnosis import Activity
from macromodel.inspection.health import outlier_notes, outliers_of
from macromodel.model.accuracy import Accuracy, Deviation
from macromodel.model.arrays import Array
from macromodel.model.floor import Floor
from macromodel.model.model import Model
from macromodel.model.parameters import describe
from macromodel.model.record import USELESS_ERROR, Errors, FitRecord
from macromodel.model.samples import Samples
from macromodel.model.sweep import Sweep
from macromodel.model.units import engineering
from macromodel.selection.candidates import Stage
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
    accuracy = Accuracy(
        rms=task.enough,
        at_samples=task.aim.deviation(best.response, model),
        obstacle=obstacle(result),
        noise=told_noise(task),
        scatter=task.floor,
        active=not task.passive,
        reweighted=best.task.floor is not None,
    )
    record = replace(
        measured(model, task, data, best.left_out),
        misfit=best.task.fitted.misfit(best.response),
        too_coarse=bool(len(best.left_out.which)) and _too_coarse(result),
        notes=(*data_notes(model, task, data, best.left_out), *_search_notes(result, data)),
        accuracy=accuracy,
    )
    return judged(record, model, task.samples, best.left_out)


def measured(model: Model, task: Task, data: Data, left_out: LeftOut) -> FitRecord:
    """The part of the record that does not depend on how the model was found."""
    samples, which = task.samples, left_out.which
    errors = samples.errors(samples.response(model.rational))
    unseen = samples[which].errors(left_out.responses) if len(which) else None
    return FitRecord(
        samples=data.sweep.table,
        frequencies=tuple(n.f[(n.f >= model.band[0]) & (n.f <= model.band[1])] for n in data.sweep.networks),
        errors=errors,
        left_out=tuple(map(int, which)),
        left_out_errors=unseen,
        error_between=max(left_out.between(errors.worst, unseen.worst), left_out.at_corners) if unseen else None,
        next_samples=tuple(model.parameters.values(point) for point in _next_points(samples.points, which, unseen)),
        tolerance=task.tolerance,
        noise=task.noise,
        weighting=data.weighting,
        weights=data.weights,
        dc="extrapolated" if samples.dc is None else data.dc_origin,
        screened=data.screened,
    )


def judged(record: FitRecord, model: Model, samples: Samples, left_out: LeftOut) -> FitRecord:
    """With the worst places against the aim and against the limits of a usable model, at the samples and between."""
    accuracy = remeasured(record, model, samples)
    if len(left_out.which):
        accuracy = replace(accuracy, between=_between(aim_of(record, samples), left_out, model))
        if accuracy.scatter is not None and accuracy.misleading is None:
            worst = _between(usable_aim(record, model, samples), left_out, model)
            accuracy = replace(accuracy, misleading=worst if worst.ratio > 1 else None)
    return replace(record, accuracy=accuracy)


def told_noise(task: Task) -> Floor | None:
    if task.floor is None or task.noise_floor is None:
        return None
    return Floor(task.floor.omega, np.minimum(task.floor.sizes, _STILL_NOISE * task.noise_floor.sizes))


def _between(aim: Aim, left_out: LeftOut, model: Model) -> Deviation:
    worst = aim[left_out.which].deviation(left_out.responses, model)
    ratio = left_out.between(aim.deviation(aim.samples.response(model.rational), model).ratio, worst.ratio)
    if left_out.at_corners / aim.rms > ratio:
        return replace(worst, quantity="RMS", limit=aim.rms, ratio=left_out.at_corners / aim.rms, between=True)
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


def data_notes(model: Model, task: Task, data: Data, left_out: LeftOut) -> Iterator[str]:
    if task.active_data:
        yield activity_note(task.activity, data.sweep, model.band[1])
    yield from (f"{note}, and is left out; --keep-rows keeps it" for note in data.screening.notes(model.band))
    for parameter in model.parameters:
        if parameter.logarithmic:
            yield f"{parameter.name} is fitted on a logarithmic scale"
    if len(model.parameters) and not len(left_out.which):
        yield "no sample lies between others, so the error between samples is unknown"


def _search_notes(result: Result, data: Data) -> Iterator[str]:
    task, best = result.task, result.finished
    if task.poles is None and not result.met and result.cut_short:
        yield "the time limit ended the search before the aim was met"
    elif task.poles is None and task.goal < task.samples.weighted_error(best.response) < 2 * task.noise:
        yield f"stopped at the data's noise floor, about {task.noise:.1e}"
    if len(best.left_out.which) and best.score(Stage.LEFT_OUT) > task.goal:
        # One wrong file looks to the fit like a sweep that is too coarse.
        yield from outlier_notes(data.sweep, outliers_of(data.sweep))


def activity_note(activity: Activity, sweep: Sweep, f_max: float) -> str:
    low, high, peak = (engineering(omega * f_max, "Hz") for omega in (*activity.extent, activity.omega))
    where = f" for {describe(sweep.values(activity.sample))}" if sweep.parameters else ""
    extent = "" if low == high else f", and at least half as far above 1 from {low} to {high}"
    return (
        f"the data is active: gain {activity.gain:.{7 if activity.gain < 1.001 else 4}g} at {peak}{where}{extent}; "
        f"no passive model has an error under {activity.distance:.1e}"
    )
