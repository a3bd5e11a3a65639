"""The frequencies and parameter values at which a report looks at a model."""

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.grids import frequencies_around
from macromodel.model.model import Model
from macromodel.model.parameters import ParameterSpace, lattice

_CURVE_POINTS, _MOST_RIPPLE_POINTS = 400, 3000
# Data counts as logarithmic if half of its frequencies lie under this share of the highest.
_CROWDED = 0.12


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


def steps(space: ParameterSpace, total: float, most: int) -> int:
    """Values per parameter for a grid of about `total` points. Odd, so that the middle is among them."""
    return min(most, max(3, int(total ** (1 / max(len(space), 1))))) | 1


def even_points(space: ParameterSpace, count: int) -> Array:
    return lattice([np.linspace(-1, 1, count)] * len(space))


def showcase(space: ParameterSpace) -> Array:
    """Up to five points that stand for the range: even steps of one parameter, or corners and the middle."""
    if len(space) < 2:
        return even_points(space, 5)
    corners = space.corners()
    # From three parameters on, half of the corners still show each pair of parameters at all four of theirs.
    corners = corners if len(space) == 2 else np.column_stack([corners[:4, -2:], corners[:4, -2:].prod(axis=1)])
    return np.insert(corners[:, np.arange(len(space)) % corners.shape[1]], 2, 0, axis=0)
