"""Where to look at a model: frequencies that follow its poles, and points spread over its parameter box."""

from collections.abc import Sequence

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.parameters import lattice

# Distances from a pole, in units of its damping, at which a response can do something new.
_OFFSETS = np.array([-30, -9, -4, -2, -1, -0.45, 0, 0.45, 1, 2, 4, 9, 30])
_POINTS_PER_DECADE = 6
# Beyond this factor from its outermost poles a response has settled.
_REACH = 30.0
#: Up to this many parameters, grids and bases are products. With more, a product would be too large.
FEW_PARAMETERS = 3
# Scattered points are spread over a box this much wider and then moved in, so that many lie on faces and edges.
_OVERHANG = 1.5
_DRAWN_OVERHANGS = 1.1, 1.6, 4.0


def frequencies_around(poles: Array, stretch: float = 1.0) -> Array:
    """Rising frequencies from 0 to infinity that resolve a response with `poles` (..., order): (..., frequency).

    Another `stretch`, near 1, gives another such grid.
    """
    batch, order = poles.shape[:-1], poles.shape[-1]
    ends = np.broadcast_to([0.0, np.inf], (*batch, 2))
    if order == 0:
        return ends.copy()
    # Real poles need no points of their own, so the upper half of the list holds every resonance.
    upper = np.take_along_axis(poles, np.argsort(-poles.imag, axis=-1)[..., : (order + 1) // 2], axis=-1)
    # The shift keeps the mirror images of a real pole's points from falling on them.
    near = np.abs(upper.imag[..., None] + upper.real[..., None] * (stretch * _OFFSETS + 0.01)).reshape(*batch, -1)
    size = np.abs(poles).clip(1e-14, 1e14)
    low, high = stretch * size.min() / _REACH, stretch * size.max() * _REACH
    wide = np.geomspace(low, high, int(_POINTS_PER_DECADE * np.log10(high / low)))
    return np.sort(np.concatenate([ends, near, np.broadcast_to(wide, (*batch, len(wide)))], axis=-1), axis=-1)


def spread_points(degrees: Sequence[int], density: float, most: int) -> Array:
    """At most about `most` points of the box, corners included, crowding towards its faces as polynomials need."""
    if np.count_nonzero(degrees) > FEW_PARAMETERS:
        return _scattered(len(degrees), most)
    counts = np.array([2 + np.ceil(density * degree) if degree else 1 for degree in degrees])
    while counts.prod() > most and counts.max() > 2:
        counts[counts.argmax()] -= 1
    return lattice([-np.cos(np.linspace(0, np.pi, int(count))) for count in counts])


def drawn_points(dimensions: int, count: int, random: np.random.Generator) -> Array:
    """The wider a draw, the more of its points are moved to faces and edges, where polynomials swing most."""
    points = random.uniform(-1, 1, (count, dimensions)) * random.choice(_DRAWN_OVERHANGS, (count, 1))
    return np.unique(points.clip(-1, 1), axis=0)


def _scattered(dimensions: int, count: int) -> Array:
    """The corners, the centre, and Roberts' additive sequence, which fills a box evenly in any dimension."""
    ratio = np.roots([1, *[0] * (dimensions - 1), -1, -1]).real.max()
    unit = (0.5 + np.arange(count)[:, None] / ratio ** np.arange(1, dimensions + 1)) % 1
    corners = lattice([np.array([-1.0, 1.0])] * dimensions) if 2**dimensions < count else np.sign(unit[1::2] - 0.5)
    return np.unique(np.vstack([corners, (_OVERHANG * (2 * unit - 1)).clip(-1, 1)])[:count], axis=0)
