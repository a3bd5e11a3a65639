"""The response under the first row, from several small rational fits of the lowest rows.

Each fit is N(s) / D(s) with real coefficients, both written in partial fractions on the same fixed poles. It comes
from the Sanathanan-Koerner iteration: minimize |N - S D| / |D_last| over the rows, with D / D_last of norm 1. With N
projected out, D is the smallest singular vector of a narrow matrix. Its zeros are never needed, and may be unstable.

One fit says nothing about its own error, so nine are made: three orders on three sets of rows. Where they agree, the
data decides the answer. The set without the lowest octave matters most. Skin effect and dielectric loss look alike on
every scale, so a fit's value at 0 Hz moves with its first row, and this set shows by how much.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macromodel.model.arrays import Array

# The rows reach up to this multiple of the first frequency, or until an entry has moved as far as three turns of phase.
_SPAN = 32
_PATH = 6 * np.pi
_FEWEST_ROWS, _MOST_ROWS = 24, 64
_ORDERS = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18)
# The search ends when so many orders gain nothing, unless the error is too large to be noise.
_PATIENCE, _MOST_NOISE = 3, 0.02
_EXTRA_ORDERS = (0, 1, 2)
#: So many of the fits, at the start of their list, have seen the first row.
WITH_FIRST_ROW = 2 * len(_EXTRA_ORDERS)
_ITERATIONS = 3
# So many principal components of the entries decide D.
_COMPONENTS = 8
# What double precision leaves of data that was computed and never printed.
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class LowRows:
    #: In units of the first frequency.
    omega: Array
    #: Shape (frequency, port, port).
    data: Array

    @classmethod
    def of(cls, omega: Array, data: Array) -> "LowRows":
        """The lowest rows of one sample, thinned evenly on a logarithmic scale."""
        omega = omega / omega[0]
        rows = np.arange(min(len(omega), max(int(np.sum(omega <= _SPAN)), _FEWEST_ROWS)))
        if len(rows) > _MOST_ROWS:
            rows = np.unique(np.searchsorted(omega[rows[:-1]], np.geomspace(1, omega[rows[-1]], _MOST_ROWS)))
        path = np.cumsum(np.abs(np.diff(data[rows], axis=0)), axis=0).max(axis=(1, 2))
        rows = rows[: max(1 + np.count_nonzero(path <= _PATH), _FEWEST_ROWS)]
        return cls(omega[rows], data[rows])

    @cached_property
    def subsets(self) -> Array:
        """All rows, all but the highest quarter, and all but the lowest octave or quarter, whichever is less."""
        index, quarter = np.arange(len(self.omega)), -(-len(self.omega) // 4)
        upper = (index >= quarter) | (self.omega > 1.99)
        return np.array([index >= 0, index < len(index) - quarter, upper])

    @property
    def highest_order(self) -> int:
        """That leaves every fit more equations than unknowns. It is negative if there are too few rows."""
        return int(self.subsets.sum(axis=1).min()) - 1 - _EXTRA_ORDERS[-1]

    @cached_property
    def components(self) -> Array:
        """Real combinations of the entries, shape (frequency, component)."""
        entries = _stacked(self.data.reshape(len(self.omega), -1))
        left, sizes, _ = np.linalg.svd(entries, full_matrices=False)
        count = np.clip(np.count_nonzero(sizes > _ROUNDING * sizes[0]), 1, _COMPONENTS)
        return _complex(left[:, :count] * sizes[:count])

    @cached_property
    def best_order(self) -> tuple[int, float]:
        """The order that the Bayesian information criterion prefers, and the RMS error of an entry at that order."""
        values, count = 2 * self.components.size, self.components.shape[1]
        tried = []
        for order in _ORDERS:
            if order > self.highest_order:
                break
            fitted = self._fit(order, self.subsets[:1], self.components, 1j * self.omega)[0]
            error = max(float(np.sqrt(np.mean(np.abs(fitted - self.components) ** 2))), _ROUNDING)
            tried.append((2 * values * np.log(error) + order * (count + 1) * np.log(values), order, error))
            stalled = len(tried) - tried.index(min(tried)) > _PATIENCE and error < _MOST_NOISE
            if stalled or error == _ROUNDING:
                break
        return min(tried)[1:]

    def extrapolate(self, order: int, s: Array) -> Array:
        """Each fit's value at the real points `s`: shape (fit, point, port, port). Those on all rows come first."""
        entries = self.data.reshape(len(self.omega), -1)
        order = min(order, self.highest_order)
        fits = np.stack([self._fit(order + extra, self.subsets, entries, s).real for extra in _EXTRA_ORDERS], axis=1)
        return fits.reshape(-1, len(s), *self.data.shape[1:])

    def _fit(self, order: int, subsets: Array, entries: Array, s: Array) -> Array:
        """The fit of `entries` on each subset of rows, at `s`: shape (subset, point, entry)."""
        both = _partial_fractions(self.omega, order, np.append(1j * self.omega, s))
        basis, outside = both[: len(self.omega)], both[len(self.omega) :]
        weights = subsets.astype(float)
        for _ in range(_ITERATIONS):
            q, r = np.linalg.qr(_stacked(weights[..., None] * basis))
            # The products S D for each column of D, less what N can match: (subset, component, row, column).
            products = _stacked(self.components.T[:, :, None] * _complex(q)[:, None])
            products -= q[:, None] @ (q.mT[:, None] @ products)
            triangle = np.linalg.qr(products.reshape(len(q), -1, order + 1), mode="r")
            denominator = np.linalg.svd(triangle)[2][:, -1, :, None]
            ratio = _complex(q @ denominator)
            weights = weights / (np.abs(ratio[..., 0]) + _ROUNDING**0.5)
        outside = outside @ np.linalg.pinv(r, rtol=0)
        below = outside @ denominator
        return outside @ (q.mT @ _stacked(ratio * entries)) / np.where(below == 0, _ROUNDING, below)


def consensus(fits: Array) -> tuple[Array, Array]:
    """The median of the fits on all rows, and how far the others lie from it. One stray fit is forgiven."""
    centre = np.sort(fits[: len(_EXTRA_ORDERS)], axis=0)[len(_EXTRA_ORDERS) // 2]
    return centre, np.sort(np.abs(fits - centre), axis=0)[-2]


def _partial_fractions(omega: Array, order: int, s: Array) -> Array:
    """A constant and `order` real fractions, on well damped poles that are spread like the rows."""
    edges = np.interp(np.linspace(0, len(omega) - 1, order // 2 + 1), np.arange(len(omega)), omega)
    damping, centres = np.diff(edges) / 2, (edges[1:] + edges[:-1]) / 2
    upper, lower = (damping / (s[:, None] + damping + sign * centres) for sign in (-1j, 1j))
    middle = np.full(order % 2, omega[len(omega) // 2])
    return np.hstack([np.ones((len(s), 1)), upper + lower, 1j * (upper - lower), middle / (s[:, None] + middle)])


def _stacked(rows: Array) -> Array:
    return np.concatenate([rows.real, rows.imag], axis=-2)


def _complex(stacked: Array) -> Array:
    half = stacked.shape[-2] // 2
    return stacked[..., :half, :] + 1j * stacked[..., half:, :]
