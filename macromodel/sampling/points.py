"""Where to run the solver next.

Take the response to be a random sum of Chebyshev products whose size halves with each degree. Its covariance is

    k(x, y) = product over the parameters of the sum over n of 4^-n T_n(x) T_n(y)

and the samples X leave the variance k(x, x) - k(x, X) k(X, X)^-1 k(X, x) at x. Always taking the point of largest
variance is the P-greedy rule (De Marchi, Schaback and Wendland, 2005). It gives the corners first, and then points that
suit polynomials. Here the deviation is also multiplied by `doubt`, which says where the models disagree.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.stats import qmc

from macromodel.model.arrays import Array
from macromodel.model.parameters import Parameter, ParameterSpace

_DECAY = 0.5
_HIGHEST_DEGREE = 20
# Keeps the variance above rounding.
_JITTER = 1e-12
_CANDIDATES = 512
# Spreads the candidates past the box, so that some land on its faces.
_OVERSHOOT = 1.15


def candidates(space: ParameterSpace) -> Array:
    """The centre, the corners and a Sobol set that is denser near the faces, as physical values (point, parameter)."""
    spread = _OVERSHOOT * (2 * qmc.Sobol(len(space), rng=0).random(_CANDIDATES) - 1)
    points = np.vstack([np.zeros(len(space)), space.corners(), np.sin(np.pi / 2 * spread.clip(-1, 1))])
    rows = (tuple(map(_rounded, space, space.values(point).values())) for point in points)
    return np.array(list(dict.fromkeys(rows)))


def choose(points: Array, taken: Array, doubt: Array, count: int) -> list[int]:
    """Up to `count` rows of `points` that add most to the points `taken`. All are normalized."""
    every = np.vstack([taken, points])
    covariance = np.ones((len(every), len(every)))
    for column in every.T:
        terms = chebvander(column, _HIGHEST_DEGREE) * _DECAY ** np.arange(_HIGHEST_DEGREE + 1)
        covariance *= terms @ terms.T
    free = np.ones(len(points), dtype=bool)

    def take(row: int) -> None:
        covariance[:] -= np.outer(covariance[row], covariance[row] / (abs(covariance[row, row]) + _JITTER))
        free[np.isclose(points, every[row]).all(axis=1)] = False

    for row in range(len(taken)):
        take(row)
    chosen: list[int] = []
    while len(chosen) < count and free.any():
        score = doubt * np.sqrt(np.abs(covariance.diagonal()[len(taken) :]))
        # The centre goes first: it is the likeliest to run, and a fit starts from it.
        chosen.append(int(np.where(free, score, -1).argmax()) if len(taken) or chosen else 0)
        take(len(taken) + chosen[-1])
    return chosen


def _rounded(parameter: Parameter, value: float) -> float:
    """To about a thousandth of the range, so that a person can type it."""
    if value in (parameter.low, parameter.high):
        return value
    scale = value if parameter.logarithmic else parameter.high - parameter.low
    return min(max(round(value, 3 - math.floor(math.log10(scale))), parameter.low), parameter.high) + 0.0
