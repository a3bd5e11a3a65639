"""One search for the order, from a task to a fit that is proved stable."""

from dataclasses import dataclass, replace

from macromodel.fitting.aim import Aim
from macromodel.model.record import USELESS_ERROR
from macromodel.selection.candidates import Candidate, CandidatePool
from macromodel.selection.initial_fits import InitialFits
from macromodel.selection.shapes import Shapes
from macromodel.selection.single import search_poles
from macromodel.selection.stable import best_proved_stable
from macromodel.selection.support import without_what_is_not_causal
from macromodel.selection.sweep import SweepSearch
from macromodel.selection.task import Task

# A fit without the circuit's weights is preferred only if its RMS error is lower by this factor.
_CLEARLY = 1.02


@dataclass(frozen=True, eq=False)
class Result:
    #: What the model is judged by, which may be more than it was fitted for.
    task: Task
    #: That of the search, and that of `task`.
    fits: InitialFits
    strict: InitialFits
    pool: CandidatePool
    chosen: Candidate
    #: `chosen`, or the same order with its poles moved to where enforcement costs less.
    finished: Candidate
    degree_given: bool
    cut_short: bool

    @property
    def met(self) -> bool:
        return self.finished.error_by(self.task.aim) <= self.task.enough


def search(fits: InitialFits, shapes: Shapes) -> Result:
    """The RMS error comes first: if it is out of reach, the circuit's weights must not have made it worse."""
    task, first = fits.task, _search(fits, shapes)
    plain = Aim(task.samples, task.enough)
    rms = first.finished.error_by(plain)
    if task.floor is None or rms <= task.enough or task.monitor.expired or not task.reweighted:
        return first
    if plain.score(first.chosen.rational) <= task.enough:
        if task.large:
            return first
        # Enough poles follow even data that is not causal, by a gain outside the band that enforcement takes away.
        if (causal := without_what_is_not_causal(fits, first.chosen.order)) is not fits:
            retried = _search(causal, shapes)
            if retried.finished.error_by(plain) <= task.enough:
                return retried
    second = _search(fits.for_task(replace(task, floor=None)), shapes)
    misleads = task.usable.ratio(second.finished.response) > max(1, task.usable.ratio(first.finished.response))
    misleads &= rms < USELESS_ERROR
    required = task.tolerance is not None and second.met
    if required or (_CLEARLY * second.finished.error_by(plain) < rms and not misleads):
        return replace(second, task=task, strict=fits)
    return first


def _search(fits: InitialFits, shapes: Shapes) -> Result:
    task = fits.task
    if task.samples.points.shape[1]:
        pool = SweepSearch(task, fits, shapes, task.poles).run()
    else:
        pool = search_poles(task, fits, task.poles)
    cut_short, degree_given = task.monitor.expired, any(degree is not None for degree in shapes.fixed)
    return Result(task, fits, fits, pool, *best_proved_stable(pool), degree_given, cut_short)
