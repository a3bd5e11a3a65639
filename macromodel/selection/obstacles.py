"""Why a search fell short of its aim."""

from macromodel.fitting.aim import Aim
from macromodel.selection.candidates import Stage
from macromodel.selection.result import Result
from macromodel.selection.shapes import WORTH_GROWING

# One error explains another if it is at least this share of it.
_EXPLAINS = 0.5


def obstacle(result: Result) -> str:
    """The step of the search that accounts for the error, with what to do about it."""
    task, fits, best = result.task, result.fits, result.chosen
    if result.cut_short:
        return "The time limit ended the search: allow more time."
    if result.finished.left_out.at_corners > max(best.score(Stage.LEFT_OUT), task.enough):
        return "The samples do not reach the corners of the range: add some there, or keep away from them."
    if result.met and task.enough > task.goal:
        cause = "noise" if task.noise > task.activity.distance or not task.passive else "gain above 1"
        return f"The data's {cause} allows no better: improve the data."
    if result.met and task.floor is task.noise_floor:
        return "The search met the aim, but with too little to spare: give a smaller tolerance."
    fitted, left_out, enforced = (max(best.score(stage), task.enough) for stage in Stage)
    if task.poles is not None and _too_few_poles(result):
        return f"--poles {task.poles} is too few: give more, or let the order be chosen."
    if left_out < _EXPLAINS * enforced or (left_out == task.enough < enforced):
        if not task.active_data and best.error_by(Aim(task.samples, task.enough)) <= task.enough:
            return "The part is so nearly lossless that passivity costs more than the fit: try more --poles."
        cause = "active" if task.active_data else "not quite causal"
        return f"Passivity costs more than the fit, as the data is {cause}: check its calibration or de-embedding."
    if fitted < _EXPLAINS * left_out or (fitted == task.enough and left_out > fitted):
        return "The samples are too far apart: more of them would settle it."
    if WORTH_GROWING * best.size > task.most_coefficients:
        return "The search stopped at its limit on the model's size: give a tolerance, or narrower ranges."
    alone = fits.with_order(best.order).error
    if len(task.samples) > 1 and alone < _EXPLAINS * fitted and fitted > task.enough:
        if result.degree_given:
            return "The degree that was given is too low: raise it, or let it be chosen."
        return "One sample alone fits better, but no degree follows them all: check the samples, or split the range."
    if fits.capped and task.poles is None:
        return (
            f"The search stopped at its limit of {fits.most} poles for this data: "
            "give --poles, a narrower band or more frequencies."
        )
    return (
        "The data scatters or is not causal, and more poles do not take that away: "
        "check its noise, ripple and calibration, or the solver's materials."
    )


def _too_few_poles(result: Result) -> bool:
    """Whether one sample alone shows much of the error at this order, and far less with more poles."""
    task, fits, best = result.task, result.strict, result.chosen
    alone = fits.with_order(best.order).error
    if alone <= task.enough or (len(task.samples) > 1 and alone < _EXPLAINS * task.aim.score(best.rational)):
        return False
    return best.order < fits.least or fits.reaching(0).error <= max(task.enough, _EXPLAINS * alone)
