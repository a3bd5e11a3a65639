"""The order of a model without parameters: forward selection of the number of poles, then backward elimination.

Each initial fit that is near the aim is polished and scored. From the first that meets it, the weakest poles are
removed for as long as it still does.
"""

from macromodel.fitting.gsk import iterate, recentred
from macromodel.fitting.vector_fitting import too_late
from macromodel.selection.candidates import Candidate, CandidatePool, Stage
from macromodel.selection.initial_fits import InitialFit, InitialFits
from macromodel.selection.task import Task

# Polishing seldom takes more than this factor off a vector fit's error.
_POLISHING_GAIN = 2.0
# Short of the aim, this many of the best initial fits are polished and enforced.
_FINALISTS = 2
# The search ends when this many enforced fits in a row do not divide the error by this much.
_PATIENCE, _PROGRESS = 4, 1.5
# Past this many poles times ports, one is enough.
_CHEAP_STATES = 60


def search_poles(task: Task, fits: InitialFits, poles: int | None) -> CandidatePool:
    pool = CandidatePool(task)

    def enter(initial: InitialFit) -> Candidate:
        if too_late(initial.fit, task.monitor):
            return pool.enter(initial.fit)
        return pool.enter(recentred(iterate(initial.fit, task.monitor, with_gsk=False)))

    def meets_aim(initial: InitialFit) -> bool:
        if initial.error > _POLISHING_GAIN * task.enough:
            return False
        candidate = enter(initial)
        return all(candidate.score(stage) <= task.enough for stage in Stage)

    if poles is not None:
        enter(fits.with_order(poles))
        return pool
    for initial in fits:
        if meets_aim(initial):
            while initial.order and not task.monitor.expired and meets_aim(initial := fits.without_weakest(initial)):
                pass
            return pool
        # Those that enforcement alone keeps from the aim.
        errors = [c.score() for c in pool.candidates if c.score(Stage.FITTED) <= task.enough]
        patience = 1 if initial.order * task.samples.ports > _CHEAP_STATES else _PATIENCE
        if len(errors) > patience and _PROGRESS * min(errors[-patience:]) > min(errors[:-patience]):
            return pool
    entered = {candidate.order for candidate in pool.candidates}
    for initial in fits.ranked()[:_FINALISTS]:
        if initial.order not in entered and not (pool.candidates and task.monitor.expired):
            enter(initial)
    return pool
