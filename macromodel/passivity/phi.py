"""Phi = level^2 |D|^2 I - N^H N on a cell, as Z + Z^H with Z in partial fractions, less an allowance for rounding.

N and D are sums of functions of the parameters times `numerator` and `denominator`. So Phi is a sum over pairs of those
functions, and at a pole p of Z, a pair's N(-s)^T N(s) has the residue N(-p)^T R: `left` times `right`. The constant of
Z is half of Phi at infinity. The products of the functions are then expanded in Bernstein's basis or in Chebyshev's.
"""

import itertools
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.sparse import csr_array

from macromodel.model.arrays import Array
from macromodel.model.bases import FrequencyBasis, ParameterBasis, change_of_poles
from macromodel.model.rational import Rational
from macromodel.passivity.bernstein import Cell, binomials
from macromodel.passivity.outcome import Outcome
from macromodel.passivity.popov import Popov

# Phi must exceed this many roundings of the terms that it is summed from.
_ROUNDINGS = 4


@dataclass(frozen=True, eq=False)
class Centred:
    """A model on the poles that it has at one point.

    There D is near 1, so Phi is near I - H^H H however far the poles travel.
    """

    rational: Rational
    point: Array
    basis: FrequencyBasis
    change: Array

    @classmethod
    def at(cls, rational: Rational, point: Array) -> "Centred | None":
        """None if a pole there is not stable."""
        poles = rational.poles(point)
        if (poles.real >= 0).any():
            return None
        basis = FrequencyBasis.apart(poles)
        return cls(rational, point, basis, change_of_poles(rational.basis, basis))

    @property
    def stable(self) -> bool:
        """Rouche: this D differs from its constant by less than that constant, so it has no zero on the right."""
        sizes = np.abs(self.rational.denominator_at(self.point) @ self.change)
        return bool(2 * sizes[1:].sum() < sizes[0])

    def factors(self, level: float, of_numerator: Array, of_denominator: Array) -> "_Factors":
        """In the functions in which the terms of N and of D have these coefficients (..., term)."""
        rational, basis, change = self.rational, self.basis, self.change
        # The last axis runs over the basis functions.
        numerator = np.tensordot(of_numerator, np.moveaxis(rational.numerator, 1, -1), axes=1) @ change
        denominator = level * of_denominator @ rational.denominator @ change

        size = np.linalg.norm(numerator, axis=(-3, -2)).sum(axis=-1) + np.abs(denominator).sum(axis=-1)
        summed = np.abs(of_numerator) @ np.linalg.norm(rational.numerator, axis=(-2, -1))
        summed = (summed + np.abs(of_denominator) @ np.abs(rational.denominator)) @ np.abs(change).sum(axis=1)
        mirrored = np.vstack([np.eye(1, basis.order + 1) / 2, basis(-basis.upper_poles)]).T

        def residues(coefficients: Array) -> Array:
            return np.concatenate([coefficients[..., :1], basis.to_residues(coefficients[..., 1:])], axis=-1)

        return _Factors(
            np.moveaxis(numerator @ mirrored, -1, -3).swapaxes(-1, -2),
            np.moveaxis(residues(numerator), -1, -3),
            denominator @ mirrored,
            residues(denominator),
            size,
            _ROUNDINGS * np.finfo(float).eps * (size + summed),
        )

    def popov(self, residues: Array) -> Popov:
        """From the constant and a residue for each upper pole: shape (function, 1 + pole, port, port)."""
        flat = np.moveaxis(residues, 1, -1)
        coefficients = np.concatenate([flat[..., :1].real, self.basis.from_residues(flat[..., 1:])], axis=-1)
        return Popov(self.basis, np.ascontiguousarray(np.moveaxis(coefficients, -1, 1)))


@dataclass(frozen=True, eq=False)
class _Factors:
    #: Shape (..., 1 + pole, port, port), both.
    left: Array
    right: Array
    #: The same of D, without the ports.
    scalar_left: Array
    scalar_right: Array
    #: A pair of functions is allowed the `size` of one times the `rounding` of the other.
    size: Array
    rounding: Array


def bernstein_form(centred: Centred, level: float, cell: Cell) -> tuple[Popov, tuple[int, ...]]:
    """The Bernstein coefficients of Phi on `cell`, and the shape of their array."""
    rational = centred.rational
    of_numerator = cell.coefficients(rational.numerator_basis, rational.degrees)
    of_denominator = cell.coefficients(rational.denominator_basis, rational.degrees)
    shape = of_numerator.shape[:-1]
    weights = binomials(shape)[..., None]
    parts = centred.factors(level, of_numerator * weights, of_denominator * weights)
    product_shape = tuple(2 * count - 1 for count in shape)
    matrix = np.zeros((*product_shape, *parts.right.shape[-3:]), dtype=complex)
    scalar = np.zeros(matrix.shape[:-2], dtype=complex)
    for index in np.ndindex(shape):
        window = tuple(slice(start, start + count) for start, count in zip(index, shape, strict=True))
        matrix[window] -= parts.left[index] @ parts.right
        scalar[window] += parts.scalar_left[index] * parts.scalar_right
        scalar[window][..., 0] -= parts.size[index] * parts.rounding
    matrix += scalar[..., None, None] * np.eye(rational.ports)
    matrix /= binomials(product_shape)[..., None, None, None]
    return centred.popov(matrix.reshape(-1, *matrix.shape[-3:])), product_shape


def chebyshev_form(rational: Rational, level: float, outcome: Outcome) -> tuple[ParameterBasis, Popov] | None:
    """Phi's terms on the whole box, and their coefficients. None, with the cause in `outcome`, unless the centre is
    shown to be stable."""
    centre = np.zeros(rational.dimensions)
    centred = Centred.at(rational, centre)
    if centred is None or not centred.stable:
        outcome.unstable_at, outcome.reason = (centre, "") if centred is None else (None, "its poles are too close")
        return None
    bases = rational.numerator_basis, rational.denominator_basis
    own, terms, products = _products(tuple(sorted({term for basis in bases for term in basis.terms})))
    parts = centred.factors(level, *(_in_chebyshev(basis, own) for basis in bases))
    count, poles, ports, _ = parts.right.shape
    matrix = np.empty((len(terms), poles, ports, ports), dtype=complex)
    for pole in range(poles):
        pairs = parts.left[:, pole].reshape(-1, ports) @ np.hstack(list(parts.right[:, pole]))
        pairs = pairs.reshape(count, ports, count, ports).swapaxes(1, 2)
        pairs = (
            np.multiply.outer(np.outer(parts.scalar_left[:, pole], parts.scalar_right[:, pole]), np.eye(ports)) - pairs
        )
        matrix[:, pole] = (products @ pairs.reshape(count**2, -1)).reshape(-1, ports, ports)
    matrix[0, 0] -= parts.size.sum() * parts.rounding.sum() * np.eye(ports)
    outcome.cells.append(Cell.whole(rational.numerator_basis.kind, rational.dimensions))
    return terms, centred.popov(matrix)


def _in_chebyshev(basis: ParameterBasis, terms: ParameterBasis) -> Array:
    """The coefficients of each term of `basis`: shape (one of `terms`, term)."""
    table = np.eye(max(terms.degrees, default=0) + 1)
    if basis.kind == "polynomial":
        for degree, power in enumerate(table.copy()):
            table[: degree + 1, degree] = chebyshev.poly2cheb(power)
    return np.asarray(table[terms.indices[:, None], basis.indices].prod(axis=2))


@lru_cache(maxsize=8)
def _products(given: tuple[tuple[int, ...], ...]) -> tuple[ParameterBasis, ParameterBasis, csr_array]:
    """The terms with all below them; those of their products; and what takes pairs of the first to the second."""
    own = sorted({lower for term in given for lower in itertools.product(*(range(degree + 1) for degree in term))})
    indices = np.array(own, dtype=int).reshape(len(own), -1)
    degrees, pairs, weights = term_products(*(indices[part] for part in np.divmod(np.arange(len(own) ** 2), len(own))))
    terms, rows = np.unique(degrees, axis=0, return_inverse=True) if degrees.size else (degrees, pairs)
    products = ParameterBasis("chebyshev", tuple(map(tuple, terms.tolist())))
    return ParameterBasis("chebyshev", tuple(own)), products, csr_array((weights, (rows.ravel(), pairs)))


def term_products(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Pairs of Chebyshev terms (pair, parameter) multiplied out: terms, the pair that each is of, and its weight."""
    degrees, pairs, weights = first + second, np.arange(len(first)), np.ones(len(first))
    for axis in range(first.shape[1]):
        # T_a T_b = (T_(a + b) + T_|a - b|) / 2
        lower = np.minimum(first, second)[pairs, axis]
        weights[lower > 0] /= 2
        differences = (degrees - 2 * np.outer(lower, np.arange(first.shape[1]) == axis))[lower > 0]
        degrees = np.vstack([degrees, differences])
        pairs, weights = np.append(pairs, pairs[lower > 0]), np.append(weights, weights[lower > 0])
    return degrees, pairs, weights
