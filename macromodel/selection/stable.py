"""From fits that are stable on a grid of parameter values to fits that are proved stable everywhere.

Points at which a fit is found unstable are added to the grid, and the fit is run again, as in an exchange method. If
that does not end, each step of the iteration must pass the proof.
"""

from collections.abc import Sequence

import numpy as np

from macromodel.errors import CheckFailed
from macromodel.fitting.gsk import iterate, recentred
from macromodel.fitting.projection import Projection
from macromodel.fitting.stability import StabilityConstraint
from macromodel.model.arrays import Array
from macromodel.model.rational import Rational
from macromodel.monitor import Monitor
from macromodel.passivity.checking import unstable_points
from macromodel.passivity.proof import ENTRIES_PER_CELL, prove_stable
from macromodel.selection.candidates import Candidate, CandidatePool

_RETRIES = 3
_POINTS_PER_RETRY = 8
# A step whose proof needs more cells than this comes too near the axis to be worth taking.
_CELLS_PER_STEP = 200
# A fit that has spent this many is creeping along the axis, and ends where it is.
_CELLS_PER_FIT = 1000


def stable_fit(start: Projection, monitor: Monitor, watched: Sequence[Array] = ()) -> Projection:
    """Iterate, and start again with more points wherever the result is unstable between those of the grid."""
    extra_points = np.reshape(watched, (len(watched), start.layout.problem.points.shape[1]))
    for _ in range(_RETRIES):
        fit = recentred(iterate(start, monitor, StabilityConstraint(start.layout, extra_points)))
        unstable = unstable_points(fit.rational)
        if not len(unstable):
            return fit
        extra_points = np.vstack([extra_points, unstable[:_POINTS_PER_RETRY]])
    return _proving_each_step(start, monitor, extra_points)


def best_proved_stable(pool: CandidatePool) -> tuple[Candidate, Candidate]:
    """The best candidate, and its finished form, whose stability is proved. This runs even when time is up."""
    monitor = pool.task.monitor
    watched: list[Array] = []
    last_tries = []
    while pool.candidates:
        best = pool.best()
        outcome = prove_stable(best.rational, monitor.without_limit())
        # Finishing takes a trial of enforcement, which is wasted on a fit that is not stable.
        if outcome.proved:
            holds = best.finished is best or prove_stable(best.finished.rational, monitor.without_limit()).proved
            return best, best.finished if holds else best
        pool.candidates.remove(best)
        layout = best.fit.layout
        start = Projection(layout, layout.unit_denominator(), best.fit.next_penalties)
        if outcome.unstable_at is not None and len(watched) < _RETRIES:
            watched.append(outcome.unstable_at)
            pool.enter(stable_fit(start, monitor, watched))
        elif best not in last_tries:
            last_tries.append(pool.enter(_proving_each_step(start, monitor)))
    raise CheckFailed("no fit of this order could be proved stable. Try fewer poles or a lower degree.")


def _proving_each_step(start: Projection, monitor: Monitor, extra_points: Array | None = None) -> Projection:
    basis, terms = start.layout.basis, start.layout.denominator_basis
    cells_left = _CELLS_PER_FIT

    def proof(denominator: Array) -> bool:
        nonlocal cells_left
        rational = Rational(basis, terms, terms, denominator[..., None, None], denominator)
        outcome = prove_stable(rational, Monitor(), min(_CELLS_PER_STEP, cells_left))
        cells_left -= max(len(outcome.cells), outcome.entries // ENTRIES_PER_CELL)
        return outcome.proved

    return recentred(iterate(start, monitor, StabilityConstraint(start.layout, extra_points, proof)))
