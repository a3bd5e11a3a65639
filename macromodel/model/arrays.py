"""The array type, and small helpers for it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy.linalg.lapack import dtrtri

Array = NDArray[Any]


def frozen(values: ArrayLike, dtype: DTypeLike = float) -> Array:
    """A copy that cannot be changed in place."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def triangular_factor(matrix: Array) -> Array:
    """R of the economy-size QR factorization."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def inverse_of_upper(triangle: Array) -> Array:
    return np.triu(dtrtri(triangle)[0])
