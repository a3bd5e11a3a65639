"""The proof that a model is stable, and its gain below a level, on the whole parameter box.

Phi = level^2 |D|^2 I - N^H N is a polynomial in the parameters. On a cell it is a mean, with non-negative weights,
of its Bernstein coefficients, so it is positive definite if they all are, at every frequency. docs/proof.md has
the whole argument.
"""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.bases import FrequencyBasis, change_of_poles
from macromodel.model.grids import frequencies_around
from macromodel.model.rational import Rational
from macromodel.monitor import Monitor, cores
from macromodel.passivity.bernstein import Cell, binomials
from macromodel.passivity.polynomials import without_numerator
from macromodel.passivity.popov import Popov
from macromodel.passivity.search import Spots, gains
from macromodel.passivity.tuning import FEW_CELLS, enclosing, is_tuned_by_several

MOST_CELLS = 4000
OUT_OF_TIME = "the time limit was reached"
# A cell this narrow that still fails is failing for rounding, which splitting cannot cure.
_NARROWEST = 1e-9
# Phi must exceed this many roundings of the terms that it is summed from.
_ROUNDINGS = 4
# Hamiltonian matrix entries per batch of eigenproblems: enough to hide the overhead, and no more.
_BATCH = 150_000
# numpy lets other threads run only during a batch with more rows than this in all.
_ROWS_TO_SHARE = 500


@dataclass
class Outcome:
    """Proved if it holds no unstable point, no witness and no reason."""

    cells: list[Cell] = field(default_factory=list)
    eigenproblems: int = 0
    unstable_at: Array | None = None
    #: A spot whose gain is at or above the level.
    witness: Spots | None = None
    #: Why it is undecided.
    reason: str = ""
    #: Whether the cells are those of the enclosing model of tuning.py.
    enclosed: bool = False

    @property
    def proved(self) -> bool:
        return self.unstable_at is None and self.witness is None and not self.reason


def out_of_cells(most_cells: int) -> str:
    return f"the budget of {most_cells} cells is spent"


def prove_stable(rational: Rational, monitor: Monitor, most_cells: int = MOST_CELLS) -> Outcome:
    """The same proof with N = 0, which shows that D has no zero on the axis."""
    return prove(without_numerator(rational), 1.0, monitor, most_cells)


def prove(rational: Rational, level: float, monitor: Monitor, most_cells: int = MOST_CELLS) -> Outcome:
    return _cover(rational, level, monitor, most_cells, is_tuned_by_several(rational))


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
    centre = cell.point(0.5)
    poles = rational.poles(centre)
    if (poles.real >= 0).any():
        outcome.unstable_at = centre
        return ()
    # On the cell's own poles D is near 1, so Phi is near I - H^H H however far the poles travel.
    basis = FrequencyBasis.apart(poles)
    change = change_of_poles(rational.basis, basis)
    phi, shape = _bernstein_form(rational, level, cell, basis, change)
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
    # Rouche: this D differs from its constant by less than that constant, so it has no zero on the right.
    at_centre = np.abs(rational.denominator_at(centre) @ change)
    if not 2 * at_centre[1:].sum() < at_centre[0]:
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


def _bernstein_form(
    rational: Rational, level: float, cell: Cell, basis: FrequencyBasis, change: Array
) -> tuple[Popov, tuple[int, ...]]:
    """The Bernstein coefficients of Phi on `cell`, less an allowance for rounding, and the shape of their array."""
    of_numerator = cell.coefficients(rational.numerator_basis, rational.degrees)
    of_denominator = cell.coefficients(rational.denominator_basis, rational.degrees)
    shape = of_numerator.shape[:-1]
    weights = binomials(shape)[..., None]
    of_numerator, of_denominator = of_numerator * weights, of_denominator * weights
    # The last axis runs over the basis functions.
    numerator = np.tensordot(of_numerator, np.moveaxis(rational.numerator, 1, -1), axes=1) @ change
    denominator = level * of_denominator @ rational.denominator @ change

    size = np.linalg.norm(numerator, axis=(-3, -2)).sum(axis=-1) + np.abs(denominator).sum(axis=-1)
    summed = np.abs(of_numerator) @ np.linalg.norm(rational.numerator, axis=(-2, -1))
    summed = (summed + np.abs(of_denominator) @ np.abs(rational.denominator)) @ np.abs(change).sum(axis=1)
    rounding = _ROUNDINGS * np.finfo(float).eps * (size + summed)

    # At a pole p, N(-s)^T N(s) has the residue N(-p)^T R; the constant is half of Phi at infinity.
    mirrored = np.vstack([np.eye(1, basis.order + 1) / 2, basis(-basis.upper_poles)]).T

    def residues(coefficients: Array) -> Array:
        return np.concatenate([coefficients[..., :1], basis.to_residues(coefficients[..., 1:])], axis=-1)

    left, right = np.moveaxis(numerator @ mirrored, -1, -3).swapaxes(-1, -2), np.moveaxis(residues(numerator), -1, -3)
    scalar_left, scalar_right = denominator @ mirrored, residues(denominator)
    product_shape = tuple(2 * count - 1 for count in shape)
    matrix = np.zeros((*product_shape, *right.shape[-3:]), dtype=complex)
    scalar = np.zeros(matrix.shape[:-2], dtype=complex)
    for index in np.ndindex(shape):
        window = tuple(slice(start, start + count) for start, count in zip(index, shape, strict=True))
        matrix[window] -= left[index] @ right
        scalar[window] += scalar_left[index] * scalar_right
        scalar[window][..., 0] -= size[index] * rounding
    matrix += scalar[..., None, None] * np.eye(rational.ports)
    matrix /= binomials(product_shape)[..., None, None, None]
    flat = np.moveaxis(matrix.reshape(-1, *matrix.shape[-3:]), 1, -1)
    coefficients = np.concatenate([flat[..., :1].real, basis.from_residues(flat[..., 1:])], axis=-1)
    return Popov(basis, np.ascontiguousarray(np.moveaxis(coefficients, -1, 1))), product_shape


def _bend(phi: Popov, shape: tuple[int, ...], failing: int, omega: float) -> Array:
    """How much the coefficients bend along each parameter where one fails. Splitting quarters that."""
    half = phi.half(np.array([omega]))[:, 0]
    direction = np.linalg.eigh(half[failing] + half[failing].conj().T)[1][:, 0]
    net = (half @ direction @ direction.conj()).real.reshape(shape)
    return np.array([np.abs(np.diff(net, 2, axis)).max(initial=0) * count for axis, count in enumerate(shape)])


def _split(cell: Cell, merit: Array, outcome: Outcome) -> tuple[Cell, ...]:
    if merit.any() and (cell.high - cell.low)[merit.argmax()] > _NARROWEST:
        return cell.halves(int(merit.argmax()))
    outcome.reason = "the margin is lost in rounding"
    return ()
