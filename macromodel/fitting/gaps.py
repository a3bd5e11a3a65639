"""The data halfway between its frequency rows, where a fit that matches every row can still ring.

Data that is not quite causal invites that: with enough poles, a response that comes too early is matched on every row
by one that comes a whole period of the grid later. Splines of two degrees give the data in each gap. Where they agree,
the rows resolve the response, and the model is held to it. Elsewhere a true resonance may hide, and nothing is asked.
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
_DOUBT = 3.0


@dataclass(frozen=True, eq=False)
class Gaps:
    samples: Samples
    allowance: Allowance
    #: How far the interpolated data may be off, in units of the allowance: shape (sample, gap).
    doubt: Array

    @classmethod
    def of(cls, rows: Samples, like: Allowance) -> "Gaps | None":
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
        return cls(fine, allowance, _DOUBT * maximum_filter1d(allowance.ratios(fine.data - rough.data), 3, axis=1))

    def widening(self, on_rows: float) -> Array:
        """For a model whose error is `on_rows` times what is allowed. A gap counts if its doubt is less than that."""
        share = self.doubt / max(1, on_rows)
        return np.where(share < 1, 1 + share, np.inf)
