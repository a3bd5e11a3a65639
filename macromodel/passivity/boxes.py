"""Whether Hermitian matrix polynomials are positive definite on the parameter box, by branch and bound.

    M(x) = sum over the terms a of M_a T_a(x),    T_a a product of Chebyshev polynomials, so |T_a| <= 1

The terms of degree at most 1 in each parameter sum to a mean of their values at the corners. Any other term is at least
-diag(row sums of |M_a|). So M > 0 on a cell if at each corner

    sum of the first kind - sum of those diagonals > 0

This is asked in the coordinates in which M_0 is the identity, so that each mode is judged against its own loss. A cell
that fails is halved, which quarters the second kind. Only the terms that M has are listed, and never a tensor product.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.sparse import csr_array

from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.gain import adjoint, least_eigenvalue
from macromodel.model.grids import spread_points
from macromodel.model.parameters import lattice

_POINTS = 1000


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
        rest = whitened[:, ~self._affine]
        sums = np.sqrt(rest.real**2 + rest.imag**2) @ np.ones(values.shape[1])
        bounds = _combined(self._at_corners[:, self._affine], whitened[:, self._affine])
        bounds -= (sums.sum(axis=1)[..., None] * np.eye(values.shape[1]))[:, None]
        open_ = ~_all_positive(least_eigenvalue(bounds))
        cells, sums = cells[open_], sums[open_]

        least = least_eigenvalue(_combined(self._at_probes, whitened[open_]))
        failed = ~_all_positive(least)
        points = cells.centres + cells.radii * self._probes[least.argmin(axis=1)]
        gains = sums.max(axis=2) @ (1 - 0.5 ** self.terms.indices[~self._affine])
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
    def _affine(self) -> Array:
        return np.asarray((self.terms.indices <= 1).all(axis=1))

    @cached_property
    def _probes(self) -> Array:
        """The centre, then the corners."""
        corners = lattice([np.array([-1.0, 1.0] if degree else [0.0]) for degree in self.terms.degrees])
        return np.vstack([0 * corners[:1], corners])

    @cached_property
    def _at_probes(self) -> Array:
        return self.terms(self._probes)

    @property
    def _at_corners(self) -> Array:
        return self._at_probes[1:]

    @cached_property
    def _halving(self) -> list[csr_array]:
        """For each axis, what takes a cell's coefficients to those of its lower half and its upper: (2 term, term)."""
        indices, matrices = self.terms.indices, []
        for axis, own in enumerate(indices.T):
            others = np.unique(np.delete(indices, axis, axis=1), axis=0, return_inverse=True)[1].ravel()
            halves = _on_halves(int(own.max()))[:, own[:, None], own] * (others[:, None] == others)
            matrices.append(csr_array(halves.reshape(-1, len(indices))))
        return matrices


@cache
def _on_halves(degree: int) -> Array:
    """Column n has T_n((t - 1) / 2), or T_n((t + 1) / 2), as a Chebyshev series in t. Its numbers are exact."""
    halves = np.zeros((2, degree + 1, degree + 1))
    for half, middle in zip(halves, (-0.5, 0.5), strict=True):
        for n in range(degree + 1):
            half[: n + 1, n] = Chebyshev.basis(n)(Chebyshev([middle, 0.5])).coef
    return halves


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
