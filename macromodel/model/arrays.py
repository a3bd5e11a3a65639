"""The array type, and small helpers for it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy.linalg.lapack import dtrtri

Array = NDArray[Any]

# Entries that are worked on at once: enough to hide the overhead, and few enough for the cache.
_BLOCK = 65_536


def frozen(values: ArrayLike, dtype: DTypeLike = float) -> Array:
    """A copy that cannot be changed in place."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def blocks(count: int, entries: int) -> Iterator[slice]:
    """Slices that cover `count` items of so many `entries` each."""
    size = max(_BLOCK // max(entries, 1), 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def selection(chosen: Sequence[int] | Array) -> Array | slice:
    """The indices, as a slice if they are consecutive, so that nothing is copied."""
    index = np.asarray(chosen, dtype=int)
    consecutive = len(index) and index[0] >= 0 and (np.diff(index) == 1).all()
    return slice(int(index[0]), int(index[-1]) + 1) if consecutive else index


def triangular_factor(matrix: Array) -> Array:
    """R of the economy-size QR factorization."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def inverse_of_upper(triangle: Array) -> Array:
    return np.triu(dtrtri(triangle)[0])
