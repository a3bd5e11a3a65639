"""The frequencies and parameter values at which a report looks at a model."""

from collections.abc import Sequence

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.grids import frequencies_around
from macromodel.model.model import Model
from macromodel.model.parameters import ParameterSpace, lattice

_CURVE_POINTS, _MOST_RIPPLE_POINTS = 400, 3000
# Data counts as logarithmic if half of its frequencies lie under this share of the highest.
_CROWDED = 0.12
# Up to so many parameters get a whole grid, and up to so many all their corners.
_GRID_PARAMETERS, _CORNER_PARAMETERS = 3, 8
_LINE_STEPS = 11


def log_start(model: Model) -> float | None:
    """The lowest frequency of a logarithmic axis, if the data was sampled for one."""
    if model.record is None:
        return None
    f_hz = model.record.frequencies[0]
    return float(f_hz[f_hz > 0][0]) if np.median(f_hz) < _CROWDED * f_hz[-1] else None


def ripple_points(model: Model) -> int:
    """Frequencies across the band that follow the ripple of the model's echoes."""
    return min(int(3 * model.longest_delay * model.band[1]), _MOST_RIPPLE_POINTS)


def band_grid(model: Model) -> Array:
    """Even steps along the frequency axis, in Hz."""
    start, count = log_start(model), max(_CURVE_POINTS, 6 * model.order, ripple_points(model))
    return np.linspace(*model.band, count) if start is None else np.geomspace(start, model.band[1], count)


def curve_grid(model: Model, point: Array) -> Array:
    """`band_grid`, and frequencies that resolve the resonances at `point`."""
    even, near = band_grid(model), frequencies_around(model.rational.poles(point)) * model.band[1]
    return np.union1d(even, near[(near > even[0]) & (near < even[-1])])


def box_indices(counts: Sequence[int], total: float) -> Array:
    """Points of a grid with `counts` values per parameter, as indices of shape (point, parameter).

    For a few parameters that is the whole grid. For more it is the corners and about `total` points: a line along
    each parameter through the middle, through some corners and through some seeded points.
    """
    sizes = np.array(counts, dtype=int)
    if is_whole(counts):
        return lattice([np.arange(size) for size in sizes]).astype(int)
    rng, lines = np.random.default_rng(0), max(int(total / sizes.sum()), 1)
    if len(sizes) <= _CORNER_PARAMETERS:
        corners = rng.permutation(lattice([np.array([0, size - 1]) for size in sizes]).astype(int))
    else:
        corners = rng.integers(0, 2, (2**_CORNER_PARAMETERS, len(sizes))) * (sizes - 1)
    bases = np.vstack([sizes // 2, corners[: 3 * lines // 4], rng.integers(0, sizes, (lines, len(sizes)))])[:lines]
    return np.unique(np.vstack([corners, lines_through(bases, counts)]), axis=0)


def is_whole(counts: Sequence[int]) -> bool:
    return sum(count > 1 for count in counts) <= _GRID_PARAMETERS


def lines_through(bases: Array, counts: Sequence[int]) -> Array:
    """The indices that differ from one of `bases` in one parameter at most."""
    own = np.eye(len(counts), dtype=bool)
    return np.vstack([np.where(own[axis], index, bases) for axis, count in enumerate(counts) for index in range(count)])


def steps(parameters: int, total: float, most: int) -> int:
    """Values per parameter for about `total` points. Odd, so that the middle is among them."""
    if parameters > _GRID_PARAMETERS:
        return min(most, _LINE_STEPS, max(3, int(total / parameters))) | 1
    return min(most, max(3, int(total ** (1 / max(parameters, 1))))) | 1


def box_points(space: ParameterSpace, total: float, most: int) -> Array:
    """About `total` normalized points over the range, with at most `most` even steps of each parameter."""
    count = steps(len(space), total, most)
    return np.linspace(-1, 1, count)[box_indices([count] * len(space), total)]


def along(space: ParameterSpace, axis: int, count: int) -> Array:
    """Even steps of one parameter, with the others in the middle."""
    return np.outer(np.linspace(-1, 1, count), np.eye(len(space))[axis])


def showcase(space: ParameterSpace) -> Array:
    """Up to five points that stand for the range: even steps of one parameter, or corners and the middle."""
    if len(space) < 2:
        return along(space, 0, 5) if len(space) else np.zeros((1, 0))
    square = lattice([np.array([-1.0, 1.0])] * 2)
    # Four corners can show each pair of three parameters at all four of theirs.
    corners = np.column_stack([square, square.prod(axis=1)])
    return np.insert(corners[:, np.arange(len(space)) % 3], 2, 0, axis=0)
