"""The order of a model without parameters: the number of poles alone."""

from macromodel.fitting.gsk import iterate, recentred
from macromodel.selection.candidates import Candidate, Field, Scrutiny
from macromodel.selection.ladder import Ladder, Rung
from macromodel.selection.task import Task

# Polishing seldom takes more than this factor off a vector fit's error.
_POLISHING_GAIN = 2.0
# Short of the aim, this many of the best rungs are polished and enforced.
_FINALISTS = 2
# The search ends when this many enforced fits in a row do not divide the error by this much.
_PATIENCE, _PROGRESS = 4, 1.5
# Past this many poles times ports, one is enough.
_CHEAP_STATES = 60


def search_poles(task: Task, ladder: Ladder, poles: int | None) -> Field:
    field = Field(task)

    def enter(rung: Rung) -> Candidate:
        return field.enter(recentred(iterate(rung.fit, task.monitor, from_afar=False)))

    def meets_aim(rung: Rung) -> bool:
        if rung.error > _POLISHING_GAIN * task.enough:
            return False
        candidate = enter(rung)
        return all(candidate.score(scrutiny) <= task.enough for scrutiny in Scrutiny)

    if poles is not None:
        enter(ladder.with_order(poles))
        return field
    for rung in ladder:
        if meets_aim(rung):
            while rung.order and not task.monitor.expired and meets_aim(rung := ladder.without_weakest(rung)):
                pass
            return field
        # Those that enforcement alone keeps from the aim.
        errors = [c.score() for c in field.candidates if c.score(Scrutiny.FITTED) <= task.enough]
        patience = 1 if rung.order * task.samples.ports > _CHEAP_STATES else _PATIENCE
        if len(errors) > patience and _PROGRESS * min(errors[-patience:]) > min(errors[:-patience]):
            return field
    entered = {candidate.order for candidate in field.candidates}
    for rung in ladder.ranked()[:_FINALISTS]:
        if rung.order not in entered and not (field.candidates and task.monitor.expired):
            enter(rung)
    return field
