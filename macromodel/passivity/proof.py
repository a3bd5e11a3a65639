"""The proof that a model is stable, and its gain below a level, on the whole parameter box.

Phi = level^2 |D|^2 I - N^H N is a polynomial in the parameters. On a cell it is a mean, with non-negative weights,
of its Bernstein coefficients, so it is positive definite if they all are, at every frequency. docs/proof.md has
the whole argument.
"""

import math
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.grids import FEW_PARAMETERS, frequencies_around
from macromodel.model.rational import Rational
from macromodel.monitor import Monitor, cores
from macromodel.passivity.bernstein import Cell
from macromodel.passivity.outcome import LOST, OUT_OF_TIME, Outcome
from macromodel.passivity.phi import Centred, bernstein_form
from macromodel.passivity.polynomials import without_numerator
from macromodel.passivity.popov import Popov
from macromodel.passivity.search import Spots, gains
from macromodel.passivity.strips import prove_by_strips
from macromodel.passivity.tuning import FEW_CELLS, enclosing, is_tuned_by_several

MOST_CELLS = 4000
# Past this many Bernstein coefficients, or poles times ports, strips.py is the quicker proof.
_MOST_COEFFICIENTS, _MOST_STATES = 300, 100
#: The matrix entries that it may examine in place of one cell.
ENTRIES_PER_CELL = 1_000_000
# A cell this narrow that still fails is failing for rounding, which splitting cannot cure.
_NARROWEST = 1e-9
# Hamiltonian matrix entries per batch of eigenproblems: enough to hide the overhead, and no more.
_BATCH = 150_000
# numpy lets other threads run only during a batch with more rows than this in all.
_ROWS_TO_SHARE = 500


def out_of_cells(most_cells: int) -> str:
    return f"the budget of {most_cells} cells is spent"


def prove_stable(rational: Rational, monitor: Monitor, most_cells: int = MOST_CELLS) -> Outcome:
    """The same proof with N = 0, which shows that D has no zero on the axis."""
    return prove(without_numerator(rational), 1.0, monitor, most_cells)


def prove(rational: Rational, level: float, monitor: Monitor, most_cells: int = MOST_CELLS) -> Outcome:
    """By cells, unless they would have too many coefficients or too large eigenproblems."""
    many, tuned = _has_many_coefficients(rational), is_tuned_by_several(rational)
    large = rational.basis.order * rational.ports > _MOST_STATES
    if many and tuned and not large and not _has_many_coefficients(wider := enclosing(rational)):
        outcome = _cover(wider, level, monitor, most_cells // 2, may_enclose=False)
        if outcome.proved:
            return replace(outcome, enclosed=True)
    if (many or large) and rational.numerator_basis.kind != "trigonometric":
        outcome = prove_by_strips(rational, level, monitor, most_cells * ENTRIES_PER_CELL)
        if not outcome.reason or monitor.expired or (many and rational.dimensions > FEW_PARAMETERS):
            return outcome
    return _cover(rational, level, monitor, most_cells, tuned)


def _has_many_coefficients(rational: Rational) -> bool:
    return math.prod(2 * degree + 1 for degree in rational.degrees) > _MOST_COEFFICIENTS


def _cover(rational: Rational, level: float, monitor: Monitor, most_cells: int, may_enclose: bool) -> Outcome:
    outcome = Outcome()
    waiting = [Cell.whole(rational.numerator_basis.kind, rational.dimensions)]
    done = 0.0
    with ThreadPoolExecutor(cores()) as pool:
        while waiting and outcome.proved:
            monitor.say(f"proving: {done:.0%} of the parameter box, {outcome.eigenproblems} eigenproblems")
            if len(outcome.cells) + len(waiting) > most_cells:
                outcome.reason = out_of_cells(most_cells)
                break
            if may_enclose and len(outcome.cells) + len(waiting) > FEW_CELLS:
                may_enclose = False
                wider = _cover(enclosing(rational), level, monitor, most_cells // 2, may_enclose)
                outcome.eigenproblems += wider.eigenproblems
                if wider.proved:
                    return Outcome(wider.cells, outcome.eigenproblems, enclosed=True)
            cell = waiting.pop()
            parts = _examine(rational, level, cell, outcome, pool, monitor)
            waiting += parts
            if not parts and outcome.proved:
                outcome.cells.append(cell)
                done += float(np.prod((cell.high - cell.low) / 2))
    return outcome


def _examine(
    rational: Rational, level: float, cell: Cell, outcome: Outcome, pool: Executor, monitor: Monitor
) -> tuple[Cell, ...]:
    """The halves of `cell` if it must be split. Anything that ends the proof is written to `outcome`."""
    centred = Centred.at(rational, cell.point(0.5))
    if centred is None:
        outcome.unstable_at = cell.point(0.5)
        return ()
    phi, shape = bernstein_form(centred, level, cell)
    for omega, least, offset in _trials(phi, outcome, pool):
        if monitor.expired:
            outcome.reason = OUT_OF_TIME
            return ()
        if not (least > 0).all():
            index, column = np.unravel_index(np.argmin(least), least.shape)
            frequency = np.broadcast_to(omega, least.shape)[index, column]
            place = np.array(np.unravel_index(offset + index, shape)) / np.maximum(np.array(shape) - 1, 1)
            point = cell.point(place)[None]
            height = gains(rational, np.array([[frequency]]), point)[0]
            if height[0] >= level:
                outcome.witness = Spots(point, np.array([frequency]), height)
                return ()
            return _split(cell, _bend(phi, shape, int(offset + index), frequency), outcome)
    if not centred.stable:
        return _split(cell, (cell.high - cell.low) * (np.array(shape) > 1), outcome)
    return ()


def _trials(phi: Popov, outcome: Outcome, pool: Executor) -> Iterator[tuple[Array, Array, int]]:
    """Frequencies, Phi's least eigenvalue there, and the first function's index: a cheap grid, then the full test."""
    grid = frequencies_around(phi.basis.poles)
    yield grid, phi.least(grid), 0

    rows = 2 * phi.basis.order * phi.coefficients.shape[-1] or 1
    size = max(_BATCH // rows**2, _ROWS_TO_SHARE // rows + 1)

    def decide(start: int) -> tuple[Array, Array, int]:
        part = phi[start : start + size]
        omega = part.decisive_frequencies()
        return omega, part.least(omega), start

    starts = range(0, len(phi), size)
    for trial in (pool.map if len(starts) > 1 else map)(decide, starts):
        outcome.eigenproblems += len(trial[1])
        yield trial


def _bend(phi: Popov, shape: tuple[int, ...], failing: int, omega: float) -> Array:
    """How much the coefficients bend along each parameter where one fails. Splitting quarters that."""
    half = phi.half(np.array([omega]))[:, 0]
    direction = np.linalg.eigh(half[failing] + half[failing].conj().T)[1][:, 0]
    net = (half @ direction @ direction.conj()).real.reshape(shape)
    return np.array([np.abs(np.diff(net, 2, axis)).max(initial=0) * count for axis, count in enumerate(shape)])


def _split(cell: Cell, merit: Array, outcome: Outcome) -> tuple[Cell, ...]:
    if merit.any() and (cell.high - cell.low)[merit.argmax()] > _NARROWEST:
        return cell.halves(int(merit.argmax()))
    outcome.reason = LOST
    return ()
