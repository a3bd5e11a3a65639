"""What a fit has to tell its user: errors, how well it interpolates, and what is wrong with the data."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from macromodel.inspection.diagnosis import NOISE_PEAKS, ROUNDED_GAIN, Activity
from macromodel.inspection.health import outlier_notes, outliers_of
from macromodel.model.arrays import Array
from macromodel.model.dc import dc_note
from macromodel.model.model import Model
from macromodel.model.parameters import describe
from macromodel.model.record import USELESS_ERROR, Errors, FitRecord
from macromodel.model.sweep import Sweep
from macromodel.model.units import engineering
from macromodel.selection.candidates import Candidate, Scrutiny

# A sweep is too coarse if the error where a sample is left out is far from the aim, well above the error at the
# samples, and either a tolerance was required or the nearest sample itself would do nearly as well.
_FAR_FROM_AIM = 10.0
_WORSE_THAN_FITTED = 2.0
_LITTLE_BETTER = 0.5
_SUGGESTIONS = 3


@dataclass(frozen=True)
class Findings:
    """Of the data, before the fit."""

    tolerance: float | None
    goal: float
    noise: float
    activity: Activity


def record_of(model: Model, best: Candidate, sweep: Sweep, findings: Findings, *, chosen: bool) -> FitRecord:
    samples = best.task.samples
    errors = samples.errors(best.response)
    which, responses, at_corners = best.left_out
    left_out = samples[which].errors(responses) if len(which) else None
    between = None if left_out is None else max(errors.worst, left_out.worst, at_corners)
    return FitRecord(
        samples=sweep.table,
        frequencies=tuple(n.f[(n.f >= model.band[0]) & (n.f <= model.band[1])] for n in sweep.networks),
        errors=errors,
        misfit=samples.misfit(best.response),
        left_out=tuple(map(int, which)),
        left_out_errors=left_out,
        error_between=between,
        too_coarse=left_out is not None and _too_coarse(best, findings.tolerance),
        next_samples=tuple(model.parameters.values(point) for point in _next_points(samples.points, which, left_out)),
        tolerance=findings.tolerance,
        noise=findings.noise,
        notes=tuple(_notes(model, best, sweep, findings, chosen)),
    )


def _too_coarse(best: Candidate, tolerance: float | None) -> bool:
    samples, (which, responses, _) = best.task.samples, best.left_out
    error = samples[which].weighted_error(responses)
    if error > max(USELESS_ERROR, best.task.aim) and samples[which].errors(responses).worst > USELESS_ERROR:
        return True
    if error < max(_FAR_FROM_AIM * best.task.aim, _WORSE_THAN_FITTED * best.score(Scrutiny.FITTED)):
        return False
    nearest = np.argsort(cdist(samples.points[which], samples.points), axis=1)[:, 1]
    of_nearest = best.rational.response(samples.omega[which], samples.points[nearest])
    return tolerance is not None or error > _LITTLE_BETTER * samples[which].weighted_error(of_nearest)


def _next_points(points: Array, which: Array, left_out: Errors | None) -> list[Array]:
    """Middles of gaps between samples: wide ones, beside the samples that were predicted worst."""
    if not points.shape[1]:
        return []
    doubt = np.ones(len(points))
    if left_out is not None:
        worst = np.zeros(len(points))
        np.maximum.at(worst, which, left_out.absolute.max(axis=(1, 2)))
        # A sample that was never left out shares the doubt of the nearest one that was.
        doubt = worst[which[cdist(points, points[which]).argmin(axis=1)]] + np.finfo(float).tiny
    neighbours = np.argsort(cdist(points, points), axis=1)[:, 1 : 1 + 3 ** points.shape[1]]
    first, second = np.repeat(np.arange(len(points)), neighbours.shape[1]), neighbours.ravel()
    middles, weight = (points[first] + points[second]) / 2, doubt[first] + doubt[second]
    room = cdist(middles, points).min(axis=1)
    chosen = []
    for _ in range(_SUGGESTIONS):
        pick = int(np.argmax(weight * room**2))
        if room[pick] > 1e-6:
            chosen.append(middles[pick])
            room = np.minimum(room, np.linalg.norm(middles - middles[pick], axis=1))
    return chosen


def _notes(model: Model, best: Candidate, sweep: Sweep, findings: Findings, chosen: bool) -> Iterator[str]:
    activity, score = findings.activity, (best.origin or best).score()
    if activity.gain > 1 + max(ROUNDED_GAIN, NOISE_PEAKS * findings.noise):
        yield activity_note(activity, sweep, model.band[1])
    if chosen and score > findings.goal:
        if best.task.monitor.expired:
            yield f"the time limit ended the search before the error reached {findings.goal:.2g}"
        elif best.score(Scrutiny.FITTED) < 2 * findings.noise and score < 3 * findings.noise:
            yield f"stopped at the data's noise floor, about {findings.noise:.1e}"
        elif score > 2 * best.score(Scrutiny.FITTED) and (best.origin or best).score(Scrutiny.LEFT_OUT) > score / 2:
            yield f"between the samples the error may be above {findings.goal:.2g}: more samples would settle it"
        elif activity.plain or score > 2 * activity.distance:
            yield f"the error stays above {findings.goal:.2g}: larger models were tried and gain too little"
    if len(best.left_out.which) and best.score(Scrutiny.LEFT_OUT) > findings.goal:
        # One wrong file looks to the fit like a sweep that is too coarse.
        yield from outlier_notes(sweep, outliers_of(sweep))
    for parameter in model.parameters:
        if parameter.logarithmic:
            yield f"{parameter.name} is fitted on a logarithmic scale"
    if len(model.parameters) and not len(best.left_out.which):
        yield "no sample lies between others, so the error between samples is unknown"
    if model.band[0] > 0:
        yield dc_note(model)


def activity_note(activity: Activity, sweep: Sweep, f_max: float) -> str:
    low, high, peak = (engineering(omega * f_max, "Hz") for omega in (*activity.extent, activity.omega))
    where = f" for {describe(sweep.values(activity.sample))}" if sweep.parameters else ""
    extent = "" if low == high else f", and at least half as far above 1 from {low} to {high}"
    return (
        f"the data is active: gain {activity.gain:.{7 if activity.gain < 1.001 else 4}g} at {peak}{where}{extent}; "
        f"no passive model has an error under {activity.distance:.1e}"
    )
