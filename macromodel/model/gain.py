"""The gain of scattering matrices, and the nearest matrices of bounded gain. Two ports have closed forms.

The gain of M is under a level if level^2 I - M^H M has a Cholesky factor. With many ports that test costs a fifth of
the gain itself, so it comes first wherever only the gains above a level matter.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.blas import zherk
from scipy.linalg.lapack import zpotrf

from macromodel.model.arrays import Array, blocks

#: From here on, the decompositions of the matrices cost more than all else.
MANY_PORTS = 12
#: With more ports than this they cost so much that the search and enforcement take shorter ways.
FEW_PORTS = 24


def gain(matrices: Array) -> Array:
    """The largest singular value of each matrix in (..., port, port)."""
    if matrices.shape[-1] == 2:
        first, second, cross = _gram_of_two(matrices)
        return np.sqrt((first + second) / 2 + np.hypot((first - second) / 2, np.abs(cross)))
    flat = matrices.reshape(-1, *matrices.shape[-2:])
    squares = np.empty(len(flat))
    for part in blocks(len(flat), matrices.shape[-1] ** 2):
        squares[part] = np.linalg.eigvalsh(adjoint(flat[part]) @ flat[part])[:, -1]
    return np.sqrt(squares).reshape(matrices.shape[:-2])[()]


def may_exceed(matrices: Array, level: ArrayLike) -> Array:
    """False for each matrix whose gain is under its `level`, up to rounding."""
    levels = np.broadcast_to(level, matrices.shape[:-2])
    if matrices.shape[-1] < MANY_PORTS:
        return np.asarray(gain(matrices) >= levels)
    one, result = np.eye(matrices.shape[-1], dtype=complex, order="F"), np.empty(levels.shape, dtype=bool)
    for index in np.ndindex(levels.shape):
        room = zherk(-1.0, matrices[index].T, beta=levels[index] ** 2, c=one, lower=True)
        factor, failed = zpotrf(room, lower=True, clean=False, overwrite_a=True)
        result[index] = failed or not np.isfinite(factor[-1, -1])
    return result


def gain_above(matrices: Array, level: ArrayLike) -> Array:
    """The gain of each matrix, or its `level` if that is higher."""
    if matrices.shape[-1] < MANY_PORTS:
        return np.maximum(gain(matrices), level)
    gains, over = np.array(np.broadcast_to(level, matrices.shape[:-2]), dtype=float), may_exceed(matrices, level)
    gains[over] = np.maximum(gain(matrices[over]), gains[over])
    return gains


def highest_gain(matrices: Callable[[Array], Array], bounds: Array, ports: int, least: float) -> tuple[float, int]:
    """The highest gain and its index, of `matrices` that are made on demand and have gains within their `bounds`.

    If none is above `least`, that and any index.
    """
    order, best = np.argsort(-bounds, kind="stable"), (least, 0)
    for part in blocks(len(order), ports**2):
        chosen = order[part][bounds[order[part]] > best[0]]
        if not len(chosen):
            break
        gains = gain_above(matrices(chosen), best[0])
        best = max(best, (float(gains.max()), int(chosen[gains.argmax()])), key=lambda peak: peak[0])
    return best


def limit_gain(matrices: Array, level: ArrayLike = 1.0) -> Array:
    """The nearest matrices with no singular value above `level`, which may differ from matrix to matrix."""
    level = np.asarray(level)
    if matrices.shape[-1] == 2:
        return _limit_gain_of_two(matrices, level)
    if matrices.shape[-1] < MANY_PORTS or matrices.ndim == 2:
        return _limit_gain(matrices, level)
    limited, over = matrices.copy(), may_exceed(matrices, level)
    limited[over] = _limit_gain(matrices[over], np.broadcast_to(level, over.shape)[over])
    return limited


def least_eigenvalue(matrices: Array) -> Array:
    """The smallest eigenvalue of M + M^H for each M in (..., port, port)."""
    if matrices.shape[-1] == 1:
        return 2 * matrices[..., 0, 0].real
    if matrices.shape[-1] == 2:
        first, second = matrices[..., 0, 0].real, matrices[..., 1, 1].real
        return first + second - np.hypot(first - second, np.abs(matrices[..., 0, 1] + matrices[..., 1, 0].conj()))
    return np.linalg.eigvalsh(matrices + adjoint(matrices))[..., 0]


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def _limit_gain(matrices: Array, level: Array) -> Array:
    squares, vectors = np.linalg.eigh(adjoint(matrices) @ matrices)
    excess = _excess(squares, level[..., None])
    return matrices - (matrices @ vectors * excess[..., None, :]) @ adjoint(vectors)


def _excess(squares: Array, level: Array) -> Array:
    """The share of each singular value that lies above the level."""
    return 1 - level / np.sqrt(np.maximum(squares, level**2))


def _gram_of_two(matrices: Array) -> tuple[Array, Array, Array]:
    power = matrices.real**2 + matrices.imag**2
    cross = matrices[..., 0, 0].conj() * matrices[..., 0, 1] + matrices[..., 1, 0].conj() * matrices[..., 1, 1]
    return power[..., 0, 0] + power[..., 1, 0], power[..., 0, 1] + power[..., 1, 1], cross


def _limit_gain_of_two(matrices: Array, level: Array) -> Array:
    first, second, cross = _gram_of_two(matrices)
    mean, half = (first + second) / 2, (first - second) / 2
    spread = np.hypot(half, np.abs(cross))
    upper, lower = _excess(mean + spread, level), _excess(mean - spread, level)
    keep, slope = 1 - (upper + lower) / 2, (upper - lower) / np.where(spread > 0, 2 * spread, 1)
    left, right = matrices[..., 0], matrices[..., 1]
    limited = np.empty(matrices.shape, dtype=np.result_type(matrices, float))
    limited[..., 0] = left * (keep - slope * half)[..., None] - right * (slope * cross.conj())[..., None]
    limited[..., 1] = right * (keep + slope * half)[..., None] - left * (slope * cross)[..., None]
    return limited
