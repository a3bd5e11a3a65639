"""The proof of proof.py in integers: no rounding, no tolerance, and no eigenvalue in any decision.

Phi = level^2 D(-s) D(s) I - N(-s)^T N(s) is expanded once in the Bernstein basis of the whole box, and halved by
de Casteljau's rule until every coefficient is positive definite on the whole axis. Then D has no zero on the axis
or at infinity anywhere in the box, so Routh's test at one point shows stability at all. Floating point only
chooses where to halve.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from math import comb, factorial, inf, prod

import numpy as np
from flint import acb, ctx, fmpz_poly

from macromodel.model.arrays import Array
from macromodel.model.rational import Rational
from macromodel.monitor import Monitor
from macromodel.passivity.bernstein import Cell
from macromodel.passivity.outcome import OUT_OF_TIME, Outcome
from macromodel.passivity.polynomials import Polynomials
from macromodel.passivity.proof import MOST_CELLS, out_of_cells
from macromodel.passivity.search import Spots
from macromodel.passivity.signs import indefinite_at, is_hurwitz
from macromodel.passivity.tuning import FEW_CELLS, is_tuned_by_several

# The ends of a cell must stay exact as floating-point numbers.
_NARROWEST = 2.0**-48


def prove_exactly(
    rational: Rational, level: Fraction, monitor: Monitor, most_cells: int = MOST_CELLS, hint: Outcome | None = None
) -> Outcome:
    """Whether `rational` is stable, with a gain below `level`. The cells of a proved `hint` only save time."""

    def cover(budget: int, enclosing: bool = False, cells: Sequence[Cell] = ()) -> Outcome:
        outcome = _cover(Polynomials.of(rational, enclosing=enclosing), level, monitor, budget, cells)
        return replace(outcome, enclosed=enclosing)

    # A proof by strips has no cells to suggest.
    if hint is not None and hint.proved and not hint.entries:
        outcome = cover(most_cells, hint.enclosed, hint.cells)
        if outcome.proved or not hint.enclosed:
            return outcome
    elif is_tuned_by_several(rational) and most_cells > FEW_CELLS:
        outcome = cover(FEW_CELLS)
        if outcome.reason != out_of_cells(FEW_CELLS) or (outcome := cover(most_cells, enclosing=True)).proved:
            return outcome
    return cover(most_cells)


def _cover(model: Polynomials, level: Fraction, monitor: Monitor, most_cells: int, hints: Sequence[Cell]) -> Outcome:
    whole = Cell.whole(model.kind, len(model.shape))
    if not is_hurwitz(model.denominator_at(whole.middle)):
        return Outcome(unstable_at=whole.point(0.5))
    outcome, done = Outcome(), 0.0
    try:
        waiting = [(whole, _bernstein_form(model, level, monitor), list(hints))]
        while waiting and outcome.proved:
            if len(outcome.cells) + len(waiting) > most_cells:
                return replace(outcome, reason=out_of_cells(most_cells))
            monitor.say(f"proving exactly: {done:.0%} of the parameter box")
            cell, phi, inside = waiting.pop()
            axis = _hinted_axis(cell, inside) if len(inside) > 1 else _examine(model, cell, phi, outcome, monitor)
            if axis is not None:
                for half, matrix in zip(cell.halves(axis), _halving(phi.shape[axis] - 1), strict=True):
                    own = [hint for hint in inside if half.low[axis] <= hint.middle[axis] < half.high[axis]]
                    waiting.append((half, _along(matrix, phi, axis), own))
            elif outcome.proved:
                outcome.cells.append(cell)
                done += float(np.prod((cell.high - cell.low) / 2))
    except TimeoutError:
        outcome.reason = OUT_OF_TIME
    return outcome


def _hinted_axis(cell: Cell, inside: list[Cell]) -> int:
    """An axis whose middle no hinted cell crosses."""
    return int(np.argmin(sum((hint.low < cell.middle) & (cell.middle < hint.high) for hint in inside)))


def _examine(model: Polynomials, cell: Cell, phi: Array, outcome: Outcome, monitor: Monitor) -> int | None:
    """The axis along which `cell` must be halved, if any. Anything that ends the proof is written to `outcome`."""
    shape = phi.shape[:-2]

    def is_inner(index: tuple[int, ...]) -> bool:
        return any(0 < i < count - 1 for i, count in zip(index, shape, strict=True))

    # The corners come first: there a coefficient is Phi itself, so a failure is one of the model.
    for index in sorted(np.ndindex(shape), key=is_inner):
        omega = indefinite_at(phi[index], model.order, monitor)
        if omega is None:
            continue
        share = 0.5 if is_inner(index) else np.sign(index)
        if not is_hurwitz(model.denominator_at(cell.low + share * (cell.high - cell.low))):
            outcome.unstable_at = cell.point(share)
        elif not is_inner(index):
            outcome.witness = Spots(cell.point(share)[None], np.array([omega]), np.array([np.nan]))
        else:
            axis = _most_bent(phi, index, omega, model.order)
            if (cell.high - cell.low)[axis] > _NARROWEST:
                return axis
            outcome.reason = "the gain touches 1, or a pole touches the axis"
        break
    return None


def _bernstein_form(model: Polynomials, level: Fraction, monitor: Monitor) -> Array:
    """The coefficients of Phi on the whole box, times a positive number: shape (*indices, port, port)."""
    mirror = np.frompyfunc(lambda p: fmpz_poly([-c if i % 2 else c for i, c in enumerate(p.coeffs())]), 1, 1)
    left = mirror(model.numerator).swapaxes(-1, -2) * level.denominator**2
    scalar_left = mirror(model.denominator) * level.numerator**2
    ports = np.arange(left.shape[-1])
    phi = np.zeros((*(2 * count - 1 for count in model.shape), *left.shape[-2:]), dtype=object)
    for index in np.ndindex(model.shape):
        if monitor.expired:
            raise TimeoutError
        window = phi[tuple(slice(i, i + count) for i, count in zip(index, model.shape, strict=True))]
        window -= left[index] @ model.numerator
        window[..., ports, ports] += (scalar_left[index] * model.denominator)[..., 0]
    for axis, count in enumerate(phi.shape[:-2]):
        phi = _along(_from_powers(count - 1), phi, axis)
    return phi


def _along(matrix: Array, phi: Array, axis: int) -> Array:
    return np.moveaxis(np.tensordot(matrix, phi, (1, axis)), 0, axis)


@lru_cache
def _from_powers(degree: int) -> Array:
    """Takes coefficients of powers of t to Bernstein coefficients on [-1, 1], times the factorial of `degree`."""
    indices = range(degree + 1)
    forms = [fmpz_poly([-1, 1]) ** power * fmpz_poly([1, 1]) ** (degree - power) for power in indices]
    rows = [[int(form[i]) * factorial(i) * factorial(degree - i) for form in forms] for i in indices]
    return np.array(rows, dtype=object)


@lru_cache
def _halving(degree: int) -> tuple[Array, Array]:
    """De Casteljau's rule for the lower and the upper half, times 2^degree."""
    lower = np.array([[comb(i, j) << (degree - i) for j in range(degree + 1)] for i in range(degree + 1)], dtype=object)
    return lower, lower[::-1, ::-1]


def _most_bent(phi: Array, failing: tuple[int, ...], omega: float, order: int) -> int:
    """The axis along which the coefficients bend most, at the frequency and for the incident wave that fail."""
    with ctx.workprec(64 * (order + 4)):
        balls = [acb(p[2 * order] * (-1) ** order) if omega == inf else p(acb(0, omega)) for p in phi.flat]
        size = max(abs(ball).mid() for ball in balls) or 1
        values = np.array([complex(ball / size) for ball in balls]).reshape(phi.shape)
    wave = np.linalg.eigh(np.nan_to_num(values[failing]))[1][:, 0]
    net = (values @ wave @ wave.conj()).real
    return int(np.argmax([np.abs(np.diff(net, 2, axis)).max(initial=-1) * n for axis, n in enumerate(net.shape)]))


def seconds_per_cell(rational: Rational) -> float:
    """A forecast for one core, within a factor of about three. It is fitted to benchmarks/proofs.py."""
    per_degree = 4 if rational.numerator_basis.kind == "trigonometric" else 2
    coefficients = prod(per_degree * degree + 1 for degree in rational.degrees)
    order, ports = rational.basis.order, rational.ports
    determinant, roots = 1e-8 * ports**4.5 * order**2.2, 2e-9 * (order * ports) ** 3.3
    return float(coefficients * (1.5e-5 * ports**2 * (order + 4) + determinant + roots))
