"""The least-squares fit of one entry with given poles and delays, by its normal equations.

The unknowns c[p, n, l] multiply exp(-s tau_p(x)) phi_n(s) xi_l(x). With F_a = 1 / (j omega - p_a),

    conj(F_a) F_b = (conj(F_a) + F_b) / -(conj(p_a) + p_b)

so a block of the Gram matrix takes two sums over the rows for each pole, not one for each pair of poles.

Paths that overlap in time can cancel each other, which a simulator's time step would upset. And nothing in the
band holds a path outside it. A light penalty on each path's own size settles both. A known DC is held exactly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from macromodel.fitting.aim import Aim
from macromodel.model.arrays import Array
from macromodel.model.bases import FrequencyBasis

# A path of size 1 costs as much as an error of this share of the aim: in the band, and outside it.
_INSIDE, _OUTSIDE = 0.5, 2.0
#: A real pole for what the port itself reflects, in units of the band's edge.
FARTHEST_POLE = -100.0
# Where there is that pole, a path with a delay costs this much at these frequencies.
_FAR_COST, _FAR_ABOVE = 3000.0, np.geomspace(3, -FARTHEST_POLE, 20)
# Each degree in the parameters costs this factor more.
_PER_DEGREE = 2.0
#: Normal equations square the weights, so those may not span more than this.
MOST_WEIGHT = 200.0


def entry_weights(aim: Aim, most: float = MOST_WEIGHT) -> Array:
    """Those of the error in a circuit, up to `most`. No factorization is shared here, so each entry has its own."""
    assert aim.allowance is not None
    present = aim.samples.present[..., None, None]
    weights = np.maximum(aim.samples.weights, np.minimum(aim.peak / aim.allowance.by_entry, most) * present)
    return np.maximum(weights, weights.mT)


@dataclass(frozen=True, eq=False)
class Rows:
    """What all entries share. The constant of the frequency basis is not used, so a path falls to 0 above the band."""

    basis: FrequencyBasis
    #: Shape (sample, frequency).
    omega: Array
    #: The weighted RMS error that is aimed at.
    aim: float

    @cached_property
    def fractions(self) -> Array:
        """F, shape (sample or 1, frequency, pole)."""
        omega = self.omega[:1] if (self.omega == self.omega[0]).all() else self.omega
        return 1 / (1j * omega[..., None] - self.basis.poles)

    @cached_property
    def penalty(self) -> Array:
        lowest, order = self.omega[self.omega > 0].min(), self.basis.order
        outside = np.concatenate([lowest * np.geomspace(1e-2, 1, 8), 1 + np.geomspace(1 / order, 10, 40)])
        # A few rows in the band keep the matrix regular where the data has gaps.
        grids = (np.linspace(0, 1, 2 * order), _INSIDE / 10), (outside, _OUTSIDE)
        rows = np.vstack([self.basis.on_axis(grid)[:, 1:] * share / np.sqrt(len(grid)) for grid, share in grids])
        return self.aim**2 * (rows.conj().T @ rows).real

    @cached_property
    def far_penalty(self) -> Array:
        """It makes long paths fall to 0, or the proof would have to follow their phase out to the farthest pole."""
        rows = self.basis.on_axis(_FAR_ABOVE)[:, 1:] * _FAR_COST
        return self.aim**2 * (rows.conj().T @ rows).real / len(rows)


class EntryProblem:
    """`weights` (sample, frequency) are scaled to a mean square over all samples."""

    def __init__(self, rows: Rows, weights: Array) -> None:
        self.rows, self._squares = rows, weights**2 * (rows.omega > 0)
        self._blocks: dict[bytes, Array] = {}

    def gram(self, delays: Array) -> Array:
        """For `delays` (path, sample): shape (sample, path * pole, path * pole)."""
        size = self.rows.basis.order
        gram = np.empty((delays.shape[1], len(delays), size, len(delays), size))
        for p, q in zip(*np.triu_indices(len(delays)), strict=True):
            gram[:, p, :, q] = block = self._block(delays[p] - delays[q])
            gram[:, q, :, p] = block.mT * (1 + (p == q) * (_INSIDE * self.rows.aim) ** 2)
        if FARTHEST_POLE in self.rows.basis.real:
            for p in np.flatnonzero(delays.max(axis=1) > 2 * np.pi):
                gram[:, p, :, p] += self.rows.far_penalty / len(gram)
        return gram.reshape(len(gram), len(delays) * size, -1)

    def projections(self, delays: Array, data: Array) -> Array:
        """Of `data` (sample, frequency) on the functions: shape (sample, path * pole)."""
        turned = (self._squares * data.conj())[:, None] * self._phases(delays)
        return (turned @ self.rows.fractions @ self.rows.basis.to_fractions).real.reshape(len(data), -1)

    def response(self, delays: Array, coefficients: Array) -> Array:
        """For `coefficients` (sample, path * pole): shape (sample, frequency)."""
        residues = coefficients.reshape(len(coefficients), len(delays), -1) @ self.rows.basis.to_fractions.T
        return np.sum(residues @ self.rows.fractions.mT * self._phases(delays), axis=1)

    def _phases(self, delays: Array) -> Array:
        return np.exp(-1j * self.rows.omega[:, None] * delays.T[..., None])

    def _block(self, difference: Array) -> Array:
        if (key := difference.tobytes()) not in self._blocks:
            rows, poles = self.rows, self.rows.basis.poles
            turned = (self._squares * np.exp(1j * rows.omega * difference[:, None]))[:, None]
            sums = (turned.conj() @ rows.fractions).conj().mT + turned @ rows.fractions
            block = (
                rows.basis.to_fractions.conj().T @ (sums / -np.add.outer(poles.conj(), poles)) @ rows.basis.to_fractions
            )
            self._blocks[key] = block.real
        return self._blocks[key]


class Normal:
    """The factored normal equations, for unknowns in the order (path * pole, term).

    y = R c are coordinates in which the cost is |y|^2.
    """

    def __init__(self, rows: Rows, gram: Array, terms: Array, degrees: Array, *, pin_dc: bool) -> None:
        """`terms` (sample, term) is the parameter basis at the samples of `gram`, and `degrees` each term's own."""
        size, count, order = gram.shape[1], terms.shape[1], rows.basis.order
        products = (terms[:, :, None] * terms[:, None]).reshape(len(terms), -1)
        matrix = (gram.reshape(len(gram), -1).T @ products).reshape(size, size, count, count).transpose(0, 2, 1, 3)
        matrix = np.ascontiguousarray(matrix).reshape(size * count, -1)
        penalty = np.kron(rows.penalty, np.diag(_PER_DEGREE ** (2.0 * degrees)))
        for start in range(0, len(matrix), order * count):
            matrix[start : start + len(penalty), start : start + len(penalty)] += penalty
        self._factor = _factored(matrix)
        at_dc = np.kron(np.tile(rows.basis.on_axis(0.0)[1:].real, size // order), np.eye(count))[: count * pin_dc]
        #: Orthonormal columns in y that change DC, and the triangle that takes them to its terms.
        self.dc_directions, self._dc_triangle = np.linalg.qr(self.to_y(at_dc.T))
        self._terms = terms

    def to_y(self, columns: Array) -> Array:
        """Linear functions of c as functions of y."""
        return solve_triangular(self._factor, columns, trans="T", check_finite=False)

    def from_y(self, y: Array) -> Array:
        """Shape (path * pole, term)."""
        return solve_triangular(self._factor, y, check_finite=False).reshape(-1, self._terms.shape[1])

    def solve(self, projections: Array, dc_terms: Array | None) -> Array:
        y = self.to_y((projections.T @ self._terms).ravel())
        if dc_terms is not None:
            y += self.dc_directions @ (np.linalg.solve(self._dc_triangle.T, dc_terms) - self.dc_directions.T @ y)
        return self.from_y(y)


def _factored(matrix: Array) -> Array:
    """Cholesky's upper factor of a matrix that rounding may have made indefinite."""
    diagonal, ridge = matrix.diagonal().copy(), 1e-13
    while True:
        np.fill_diagonal(matrix, diagonal * (1 + ridge))
        try:
            return cholesky(matrix, check_finite=False)
        except LinAlgError:
            ridge *= 30
