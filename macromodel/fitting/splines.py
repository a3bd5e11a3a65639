"""Spline interpolation of matrices along frequency.

It is linear in the values. So where there are more entries than rows, it is found once as a matrix.
"""

import numpy as np
from scipy.interpolate import make_interp_spline

from macromodel.model.arrays import Array


def resampled(grid: Array, values: Array, wanted: Array, degree: int) -> Array:
    """`values` (row, port, port) on `grid`, at the places `wanted`."""
    if values[0].size <= len(grid):
        return np.asarray(make_interp_spline(grid, values, degree, check_finite=False)(wanted))
    shares = make_interp_spline(grid, np.eye(len(grid)), degree, check_finite=False)(wanted)
    # Far rows count for nothing, and their tiny shares would slow the product.
    shares[np.abs(shares) < np.finfo(float).eps ** 2] = 0
    flat = np.ascontiguousarray(values, dtype=complex).reshape(len(grid), -1).view(float)
    return np.asarray(shares @ flat).view(complex).reshape(len(wanted), *values.shape[1:])
