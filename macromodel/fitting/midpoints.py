"""The data halfway between its frequency rows, where a fit that matches every row can still ring.

Data that is not quite causal invites that: with enough poles, a response that comes too early is matched on every row
by one that comes a whole period of the grid later. So the data is interpolated by splines of degree 5 (`fine`) and
3 (`rough`), and their difference estimates the error of the first:

    uncertainty = 3 |fine - rough|

Where that is less than the model's error on the adjacent rows, the model is held to `fine`. Elsewhere it may know more
than the splines do, such as the narrow resonance whose tails set them apart, and nothing is asked.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import maximum_filter1d

from macromodel.fitting.allowance import Allowance
from macromodel.model.arrays import Array
from macromodel.model.samples import Samples

_DEGREES = 5, 3
# The better spline may be off by this many times their difference.
_UNCERTAINTY = 3.0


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
        grids = [omega[:count] for omega, count in zip(rows.omega, rows.counts, strict=True)]
        middles = [(grid[1:] + grid[:-1]) / 2 for grid in grids]

        def interpolated(degree: int) -> Samples:
            data = [
                make_interp_spline(grid, values[: len(grid)], degree, check_finite=False)(middle)
                for grid, values, middle in zip(grids, rows.data, middles, strict=True)
            ]
            return Samples.of(rows.points, middles, data)

        fine, rough = map(interpolated, _DEGREES)
        allowance = Allowance.of(fine, like.floor, like.limits, active=like.roots is None)
        spread = _UNCERTAINTY * (fine.data - rough.data)
        return cls(fine, allowance.widened(1 + _nearby(allowance.ratios(spread))), _nearby(_largest(spread)))

    def allowance_beside(self, on_rows: Array) -> Allowance:
        """For a model with the error `on_rows`."""
        rows = _largest(on_rows[:, : self.uncertainty.shape[1] + 1])
        return self.allowance.widened(
            np.where(self.uncertainty < _nearby(np.maximum(rows[:, 1:], rows[:, :-1])), 1, np.inf)
        )


def _largest(matrices: Array) -> Array:
    return np.abs(matrices).max(axis=(2, 3))


def _nearby(values: Array) -> Array:
    return maximum_filter1d(values, 3, axis=1)
