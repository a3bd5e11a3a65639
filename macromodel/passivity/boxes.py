"""Whether Hermitian matrix polynomials are positive definite on the parameter box, by branch and bound.

    M(x) = sum over the terms a of M_a T_a(x),    T_a a product of Chebyshev polynomials, so |T_a| <= 1

The terms of degree at most k in each parameter sum to a mean of their Bernstein coefficients, which for k = 1 are their
values at the corners. Any other term is at least -diag(row sums of |M_a|). So M > 0 on a cell if

    each Bernstein coefficient of the first kind - the sum of those diagonals > 0

This is asked for k = 1, and where that fails for a higher k, in the coordinates in which M_0 is the identity, so that
each mode is judged against its own loss. A cell that still fails is halved, which shrinks the second kind.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from math import comb

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, cheb2poly
from scipy.sparse import csr_array

from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.gain import adjoint, least_eigenvalue
from macromodel.model.grids import spread_points
from macromodel.model.parameters import lattice

# Points at which a polynomial is tried before any cell is spent on it.
_POINTS = 200
# The second bound takes the highest degree, up to this, that has no more Bernstein coefficients than that.
_HIGHEST_DEGREE, _MOST_BERNSTEIN = 3, 1000


@dataclass(frozen=True, eq=False)
class Cells:
    """Parts of the box, each with a polynomial in its own coordinates."""

    #: Shape (cell, term, port, port).
    matrices: Array
    #: Which polynomial each is a part of.
    owners: Array
    #: Shape (cell, parameter), both.
    centres: Array
    radii: Array

    def __len__(self) -> int:
        return len(self.owners)

    def __getitem__(self, chosen: Array | slice) -> "Cells":
        return Cells(self.matrices[chosen], self.owners[chosen], self.centres[chosen], self.radii[chosen])


@dataclass(frozen=True, eq=False)
class Boxes:
    """`terms` is a Chebyshev basis that holds every term below one of its own."""

    terms: ParameterBasis

    def whole(self, matrices: Array) -> Cells:
        ones = np.ones((len(matrices), len(self.terms.degrees)))
        return Cells(matrices, np.arange(len(matrices)), 0 * ones, ones)

    def examine(self, cells: Cells) -> tuple[Cells, Array, Array]:
        """The halves of the cells that are not decided; and the owners that are not positive, each with a point."""
        if len(self.terms) == 1:
            failed = ~(least_eigenvalue(cells.matrices[:, 0]) > 0)
            return cells[:0], cells.owners[failed], cells.centres[failed]
        values, vectors = np.linalg.eigh(cells.matrices[:, 0])
        whitened = _congruent(cells.matrices, vectors / np.sqrt(np.abs(values).clip(np.finfo(float).tiny))[:, None])
        sums = np.sqrt(whitened.real**2 + whitened.imag**2) @ np.ones(values.shape[1])
        for low, bernstein in self._low_parts:
            bounds = _combined(bernstein, whitened[:, low])
            bounds -= (sums[:, ~low].sum(axis=1)[..., None] * np.eye(values.shape[1]))[:, None]
            open_ = ~_all_positive(least_eigenvalue(bounds))
            cells, sums, whitened = cells[open_], sums[open_], whitened[open_]

        least = least_eigenvalue(_combined(self._at_probes, whitened))
        failed = ~_all_positive(least)
        points = cells.centres + cells.radii * self._probes[least.argmin(axis=1)]
        gains = sums.max(axis=2) @ self._gains
        kept = ~np.isin(cells.owners, cells.owners[failed])
        return self._halves(cells[kept], gains[kept]), cells.owners[failed], points[failed]

    def negative_at_points(self, matrices: Array) -> tuple[Array, Array]:
        """The polynomials that are not positive at some points spread over the box, each with its worst point."""
        points, terms = self._spread
        least = least_eigenvalue(_combined(terms, matrices))
        owners = np.flatnonzero(~_all_positive(least))
        return owners, points[least[owners].argmin(axis=1)]

    @cached_property
    def _spread(self) -> tuple[Array, Array]:
        points = spread_points(self.terms.degrees, density=3, most=_POINTS)
        return points, self.terms(points)

    def halved(self, matrices: Array) -> tuple[int, Array]:
        """The axis along which these polynomials change most, and them on its two halves: (2, *matrices.shape)."""
        sizes = np.abs(matrices).sum(axis=(2, 3))
        shares = sizes / sizes.sum(axis=1, keepdims=True).clip(np.finfo(float).tiny)
        axis = int(np.argmax(shares.sum(axis=0) @ (1 - 0.5**self.terms.indices)))
        halves = _combined(self._halving[axis], matrices).reshape(len(matrices), 2, *matrices.shape[1:])
        return axis, halves.swapaxes(0, 1)

    def _halves(self, cells: Cells, gains: Array) -> Cells:
        if not len(cells):
            return cells
        axes = gains.argmax(axis=1)
        cells, axes = cells[np.argsort(axes)], np.sort(axes)
        parts = [_combined(self._halving[axis], cells.matrices[axes == axis]) for axis in np.unique(axes)]
        shift = cells.radii / 2 * (np.arange(gains.shape[1]) == axes[:, None])
        return Cells(
            np.concatenate(parts).reshape(-1, *cells.matrices.shape[1:]),
            np.repeat(cells.owners, 2),
            np.stack([cells.centres - shift, cells.centres + shift], axis=1).reshape(-1, gains.shape[1]),
            np.repeat(cells.radii - shift, 2, axis=0),
        )

    @cached_property
    def _low_parts(self) -> list[tuple[Array, Array]]:
        """For each degree k, which terms are within it, and their Bernstein coefficients (coefficient, term)."""
        parts, degrees = [], np.array(self.terms.degrees)
        higher = range(2, min(_HIGHEST_DEGREE, degrees.max()) + 1)
        for most in [1, *[k for k in higher if np.prod(degrees.clip(0, k) + 1) <= _MOST_BERNSTEIN][-1:]]:
            low = self.terms.indices.max(axis=1) <= most
            table = np.ones((1, low.sum()))
            for own in self.terms.indices[low].T:
                table = (table[:, None] * _chebyshev_in_bernstein(int(own.max()))[:, own]).reshape(-1, len(own))
            parts.append((low, table))
        return parts

    @cached_property
    def _gains(self) -> Array:
        """The share of each term that halving takes out of the bound: shape (term, parameter)."""
        indices = self.terms.indices
        return (1 - 0.5**indices) * (indices > 1).any(axis=1, keepdims=True)

    @cached_property
    def _probes(self) -> Array:
        """The centre, then the corners."""
        corners = lattice([np.array([-1.0, 1.0] if degree else [0.0]) for degree in self.terms.degrees])
        return np.vstack([0 * corners[:1], corners])

    @cached_property
    def _at_probes(self) -> Array:
        return self.terms(self._probes)

    @cached_property
    def _halving(self) -> list[csr_array]:
        """For each axis, what takes a cell's coefficients to those of its lower half and its upper: (2 term, term)."""
        indices, matrices = self.terms.indices, []
        for axis, own in enumerate(indices.T):
            others = np.unique(np.delete(indices, axis, axis=1), axis=0, return_inverse=True)[1].ravel()
            halves = _on_halves(int(own.max()))[:, own[:, None], own] * (others[:, None] == others)
            matrices.append(csr_array(halves.reshape(-1, len(indices))))
        return matrices


@lru_cache(maxsize=8)
def boxes_of(terms: ParameterBasis) -> Boxes:
    return Boxes(terms)


@cache
def _on_halves(degree: int) -> Array:
    """Column n has T_n((t - 1) / 2), or T_n((t + 1) / 2), as a Chebyshev series in t. Its numbers are exact."""
    halves = np.zeros((2, degree + 1, degree + 1))
    for half, middle in zip(halves, (-0.5, 0.5), strict=True):
        for n in range(degree + 1):
            half[: n + 1, n] = Chebyshev.basis(n)(Chebyshev([middle, 0.5])).coef
    return halves


@cache
def powers_in_bernstein(degree: int) -> Array:
    """Row n has the Bernstein coefficients of t^n on [-1, 1]."""
    size = range(degree + 1)
    sums = [[sum((-1) ** i * comb(degree - k, i) * comb(k, n - i) for i in range(n + 1)) for k in size] for n in size]
    return np.asarray(np.array(sums) / np.array([[comb(degree, n)] for n in size]))


def _chebyshev_in_bernstein(degree: int) -> Array:
    """Column n has the Bernstein coefficients of T_n."""
    powers = powers_in_bernstein(degree)
    return np.column_stack([cheb2poly(np.eye(n + 1)[n]) @ powers[: n + 1] for n in range(degree + 1)])


def _all_positive(values: Array) -> Array:
    return np.asarray((values > 0).all(axis=1))


def _combined(weights: Array | csr_array, matrices: Array) -> Array:
    """The real `weights` (row, term) applied to `matrices` (cell, term, port, port)."""
    count, terms, ports, _ = matrices.shape
    flat = np.ascontiguousarray(matrices.swapaxes(0, 1)).reshape(terms, -1).view(float)
    return (weights @ flat).view(complex).reshape(weights.shape[0], count, ports, ports).swapaxes(0, 1)


def _congruent(matrices: Array, factors: Array) -> Array:
    """W^H M W for each Hermitian M of (cell, term, port, port), with one W for each cell."""
    tall = len(matrices), -1, matrices.shape[-1]
    half = (matrices.reshape(tall) @ factors).reshape(matrices.shape)
    return (adjoint(half).reshape(tall) @ factors).reshape(matrices.shape)
