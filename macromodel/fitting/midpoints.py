"""The data halfway between its frequency rows, where a fit that matches every row can still ring.

Data that is not quite causal invites that: with enough poles, a response that comes too early is matched on every row
by one that comes a whole period of the grid later. So the data is interpolated by splines of degree 5 (`fine`) and
3 (`rough`), and their difference estimates the error of the first:

    uncertainty = 3 |fine - rough|

Where that is less than the model's error on the adjacent rows, the model is held to `fine`. Elsewhere it may know more
than the splines do, such as the narrow resonance whose tails set them apart, and nothing is asked.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from macromodel.fitting.allowance import Allowance, nearby
from macromodel.fitting.splines import resampled
from macromodel.model.arrays import Array
from macromodel.model.modes import Modes
from macromodel.model.samples import Samples

_DEGREES = 5, 3
# The better spline may be off by this many times their difference.
_UNCERTAINTY = 3.0
# A smaller share of the allowance is not worth finding exactly.
_NEGLIGIBLE = 1e-3
# Several aims judge the same data.
_INTERPOLATED: WeakKeyDictionary[Modes, tuple[Samples, Array, Array]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Midpoints:
    samples: Samples
    #: Widened by what the interpolated data may be off.
    allowance: Allowance
    #: That in the worst entry: shape (sample, midpoint).
    uncertainty: Array

    @classmethod
    def of(cls, rows: Samples, like: Allowance) -> "Midpoints | None":
        """None if the rows are too few to interpolate."""
        if rows.counts.min() <= 2 * max(_DEGREES):
            return None
        if rows.modes not in _INTERPOLATED:
            _INTERPOLATED[rows.modes] = _interpolated(rows)
        fine, spread, uncertainty = _INTERPOLATED[rows.modes]
        allowance = Allowance.of(fine, like.floor, like.limits, active=like.modes is None)
        return cls(fine, allowance.widened(1 + nearby(allowance.ratios(spread, _NEGLIGIBLE))), uncertainty)

    def allowance_beside(self, on_rows: Array) -> Allowance:
        """For a model with the error `on_rows`."""
        rows = _largest(on_rows[:, : self.uncertainty.shape[1] + 1])
        return self.allowance.widened(
            np.where(self.uncertainty < nearby(np.maximum(rows[:, 1:], rows[:, :-1])), 1, np.inf)
        )


def _interpolated(rows: Samples) -> tuple[Samples, Array, Array]:
    """The data at the midpoints, what it may be off, and that in the worst entry."""
    grids = [omega[:count] for omega, count in zip(rows.omega, rows.counts, strict=True)]
    middles = [(grid[1:] + grid[:-1]) / 2 for grid in grids]

    def by_degree(degree: int) -> Samples:
        data = [
            resampled(grid, values[: len(grid)], middle, degree)
            for grid, values, middle in zip(grids, rows.data, middles, strict=True)
        ]
        return Samples.of(rows.points, middles, data)

    fine, rough = map(by_degree, _DEGREES)
    spread = _UNCERTAINTY * (fine.data - rough.data)
    return fine, spread, nearby(_largest(spread))


def _largest(matrices: Array) -> Array:
    return np.abs(matrices).max(axis=(2, 3))
