"""The weighted least-squares problem: its rows, weights and targets.

    minimize the sum over samples m, rows k and responses j of  |w[m, k] (H_j(omega[m, k], x_m) - T[m, j, k])|^2

w is `Group.weights`, and T is `Group.targets`. The first `data_rows` rows hold the data, with weights that make the sum
a mean square. Guard rows follow: frequencies outside the band, which keep H small where there is no data.

A response is a real combination of the entries of S, and `Group.expansion` has one orthonormal row for each. For a
reciprocal part, S_ij and S_ji make one response. To find poles, the responses are compressed further by a truncated
singular value decomposition (principal components). Of very many responses the leading components are found from
random combinations (Halko, Martinsson and Tropp 2011).
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from macromodel.model.arrays import Array, triangular_factor
from macromodel.model.gain import limit_gain
from macromodel.model.grids import FEW_PARAMETERS, spread_points
from macromodel.model.samples import Samples

# Guard rows stand at these distances above the band. Their ratio resolves every pole that the damping floor allows.
_ABOVE = np.concatenate([1 + np.geomspace(0.01, 3, 40), np.geomspace(4.6, 1e3, 14), [np.inf]])
# And at these shares of the lowest frequency below it.
_BELOW = np.concatenate([[0], np.geomspace(1e-3, 0.4, 12), 1 - np.geomspace(0.5, 0.01, 19)])
# The weight of a 0 Hz sample. Pinning it while the poles still move would bend them to its noise.
_FAVOURED_DC = 10.0
_PINNED_DC = 1e3
# However light the rest, this weight keeps the leak of an open above a gigaohm.
_OPEN_DC = 1e5
# With many parameters, samples leave most corners and edges of the box empty, so these points guard them.
_GUARD_POINTS, _GUARD_WEIGHT = 80, 2.5
# Poles are found on no more components than this, where there are over twice as many.
_MOST_COMPONENTS = 96


@dataclass(frozen=True, eq=False)
class Group:
    """Responses that share their row weights, and with them one factorization."""

    #: Shape (sample, row). Guard rows are scaled to a mean square over all of them.
    weights: Array
    #: Shape (sample, response, row).
    targets: Array
    #: Takes responses back to matrix entries, shape (response, port * port).
    expansion: Array | csr_array
    #: The largest entry, or 1. An amplifier's coefficients, and its response outside the band, count against it.
    size: float

    @cached_property
    def entries(self) -> Array:
        """Whether each entry of S is in this group."""
        return np.asarray(abs(self.expansion).sum(axis=0) > 0)


@dataclass(frozen=True, eq=False)
class Problem:
    points: Array
    #: Shape (sample, row), or (1, row) if the samples share a grid. The data comes first, then the guard rows.
    omega: Array
    data_rows: int
    ports: int
    groups: tuple[Group, ...]
    #: How many of the `points` are samples. Guard points follow.
    samples: int

    def scaling_weights(self) -> Array:
        """One weight per row that says what it costs to scale the whole matrix there."""
        if len(self.groups) == 1:
            return self.groups[0].weights
        power = np.array([np.sum(np.abs(group.targets) ** 2, axis=1) for group in self.groups]) + np.finfo(float).tiny
        weights = np.array([group.weights for group in self.groups])
        return np.sqrt(np.sum(power / power.sum(axis=0) * weights**2, axis=0))

    def only(self, samples: Array) -> "Problem":
        return self._at(np.append(samples, np.arange(self.samples, len(self.points))), len(samples))

    def with_guard_points(self, points: Array) -> "Problem":
        """They have the rows above the band, and no others."""
        extended = self._at(np.append(np.arange(self.samples), np.zeros(len(points), dtype=int)), self.samples)
        for group in extended.groups:
            group.weights[self.samples :] *= _GUARD_WEIGHT * (np.arange(self.omega.shape[1])[::-1] < len(_ABOVE))
        return replace(extended, points=np.vstack([self.points, points]))

    def _at(self, chosen: Array, samples: int) -> "Problem":
        groups = tuple(replace(g, weights=g.weights[chosen], targets=g.targets[chosen]) for g in self.groups)
        omega = self.omega if len(self.omega) == 1 else self.omega[chosen]
        return replace(self, points=self.points[chosen], omega=omega, groups=groups, samples=samples)


def pose(samples: Samples, *, pin_dc: bool, negligible: float = 0.0) -> Problem:
    """The rows for `samples`. Combinations of entries whose weighted RMS is under `negligible` are left out."""
    count, ports = len(samples), samples.ports
    lowest = samples.omega[:, :1]
    below = lowest * _BELOW[int(samples.dc is not None) :] if lowest.any() else np.empty((count, 0))
    # Above the band the response is drawn to 0; below it, to the real part of the lowest sample.
    size = np.abs(samples.data).max(axis=(0, 1)).clip(1)
    held = np.repeat(limit_gain(samples.data[:, :1].real, size.max()), below.shape[1], axis=1)
    omega, data, weights = _with_dc(samples, pin_dc)
    data_rows = omega.shape[1]
    omega = np.hstack([omega, below, omega[:, -1:] * _ABOVE])
    targets = np.concatenate([data, held, np.zeros((count, len(_ABOVE), ports, ports))], axis=1)
    targets = targets.reshape(count, -1, ports**2)
    guard = np.full((count, omega.shape[1] - data_rows), (count * (omega.shape[1] - data_rows)) ** -0.5)
    weights = weights.reshape(count, data_rows, -1) / np.sqrt(count * samples.counts[:, None, None])

    symmetric = all(np.array_equal(part, part.swapaxes(-1, -2)) for part in (data, samples.weights))
    groups = []
    for rows, entries in _sharing_weights(weights, _distinct_entries(ports, symmetric)):
        expansion, own = _compressed(entries, responses_of(entries, targets), rows, negligible)
        largest = float(size.ravel()[entries.indices].max())
        groups.append(Group(np.hstack([rows, guard / largest]), own, expansion, largest))
    omega = omega[:1] if (omega == omega[0]).all() else omega
    problem, dimensions = (
        Problem(samples.points, omega, data_rows, ports, tuple(groups), count),
        samples.points.shape[1],
    )
    if dimensions <= FEW_PARAMETERS or count == 1:
        return problem
    return problem.with_guard_points(spread_points([1] * dimensions, 1, _GUARD_POINTS))


def _with_dc(samples: Samples, pinned: bool) -> tuple[Array, Array, Array]:
    """Frequencies, data and weights, with a row for a known DC, and more weight on every 0 Hz row."""
    omega, data, weights = samples.omega, samples.data, samples.weights
    if samples.dc is not None:
        omega, data = np.hstack([0 * omega[:, :1], omega]), np.hstack([samples.dc[:, None], data])
        weights = np.hstack([weights[:, :1], weights])
    factor = np.maximum(_PINNED_DC, _OPEN_DC / weights.clip(1)) if pinned else _FAVOURED_DC
    return omega, data, weights * np.where(omega[..., None, None] == 0, factor, 1)


def distinct_entries(ports: int, symmetric: bool) -> Array:
    """Orthonormal rows that span the entries of a matrix: each symmetric pair as one, if it is `symmetric`."""
    return np.asarray(_distinct_entries(ports, symmetric).toarray())


def _distinct_entries(ports: int, symmetric: bool) -> csr_array:
    rows, columns = np.triu_indices(ports) if symmetric else np.divmod(np.arange(ports**2), ports)
    own = rows * ports + columns
    mirrored = columns * ports + rows if symmetric else own
    # The two halves of an entry that is its own mirror image are summed.
    shares = np.tile(np.where(own == mirrored, 0.5, np.sqrt(0.5)), 2)
    return csr_array((shares, (np.tile(np.arange(len(own)), 2), np.append(own, mirrored))), (len(own), ports**2))


def responses_of(expansion: Array | csr_array, entries: Array) -> Array:
    """From `entries` (sample, row, port * port): shape (sample, response, row)."""
    if isinstance(expansion, np.ndarray):
        return expansion @ entries.mT
    # Each row of it is one entry or the mean of two, times a factor.
    first, last = expansion.indices[expansion.indptr[:-1]], expansion.indices[expansion.indptr[1:] - 1]
    responses = (entries.take(first, axis=2) + entries.take(last, axis=2)) * np.where(first == last, 0.5, np.sqrt(0.5))
    return np.ascontiguousarray(responses.mT)


def _sharing_weights(weights: Array, entries: csr_array) -> list[tuple[Array, csr_array]]:
    """Each distinct array of `weights` (sample, row, 1 or entry), with the `entries` that have it."""
    if weights.shape[-1] == 1:
        return [(weights[..., 0], entries)]
    own = np.moveaxis(weights.take(entries.indices[entries.indptr[:-1]], axis=2), 2, 0).copy()
    members = defaultdict(list)
    for index, rows in enumerate(own):
        members[rows.tobytes()].append(index)
    return [(own[indices[0]].copy(), entries[indices]) for indices in members.values()]


def _compressed(
    entries: csr_array, targets: Array, weights: Array, negligible: float
) -> tuple[Array | csr_array, Array]:
    """The expansion and the targets of the components that count."""
    count = entries.shape[0]
    if not negligible or count == 1:
        return entries, targets
    responses = np.ascontiguousarray((targets[..., : weights.shape[1]] * weights[:, None]).swapaxes(0, 1))
    directions, sizes = _components(responses.view(float).reshape(count, -1))
    kept = np.ascontiguousarray(directions[:, : max(1, int((sizes > negligible).sum()))].T)
    return kept @ entries, (kept @ targets.view(float)).view(complex)


def _components(responses: Array) -> tuple[Array, Array]:
    """The left singular vectors and the singular values."""
    if min(responses.shape) <= 2 * _MOST_COMPONENTS:
        reduced = responses if len(responses) > responses.shape[1] else triangular_factor(responses.T).T
        return np.linalg.svd(reduced, full_matrices=False)[:2]
    mixtures = np.random.default_rng(0).normal(size=(_MOST_COMPONENTS, len(responses))) @ responses
    return np.linalg.svd(responses @ np.linalg.qr(mixtures.T)[0], full_matrices=False)[:2]
