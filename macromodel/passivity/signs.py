"""Exact tests of polynomials in s: Routh's for stability, and Sylvester's with Descartes' for definiteness.

A matrix Phi(s) = Phi(-s)^T is Hermitian on the axis. If it is positive definite at DC, it stays so for as long as
its determinant, a polynomial in w^2, is not 0. By Descartes' rule, a polynomial whose coefficients do not change
sign has no positive root. Where they do, the half line is cut in two and each part is mapped onto a half line again.
"""

import math
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq, fmpz, fmpz_mat, fmpz_poly

from macromodel.model.arrays import Array
from macromodel.monitor import Monitor

_PRECISIONS = (256, 2048, 16384, 131072)
# Halving never gets clear of a double root. An interval of 2 to minus this, relative, is taken to hold one.
_NARROWEST_BITS = 200
# Digits that are tried first. They decide the speed alone: where they are too few, all are used.
_KEPT_BITS = 100
_KEPT_BITS_PER_POLE = 6
_SHIFT = fmpz_poly([1, 1])


def is_hurwitz(coefficients: list[int]) -> bool:
    """Whether all roots lie in the open left half plane. A highest coefficient of 0 is a root at infinity."""
    falling = [-c if coefficients[-1] < 0 else c for c in reversed(coefficients)]
    # Balls are as sure as fractions and far shorter, but they cannot show that a number is 0.
    for precision in _PRECISIONS:
        with ctx.workprec(precision):
            answer = _routh([arb(c) for c in falling])
        if answer is not None:
            return answer
    return bool(_routh([fmpq(c) for c in falling]))


def _routh(falling: list[Any]) -> bool | None:
    """None if a ball is too wide to have a sign."""
    upper, lower = falling[::2], falling[1::2]
    if not upper[0] > 0:
        return False
    while lower:
        if not lower[0] > 0:
            return False if lower[0] <= 0 else None
        ratio = upper[0] / lower[0]
        upper, lower = lower, [a - ratio * b for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)]
    return True


def indefinite_at(phi: Array, order: int, monitor: Monitor) -> float | None:
    """None if `phi`, of degree 2 `order`, is positive definite on the whole axis. Otherwise a frequency where not.

    Raises TimeoutError when the monitor's time is up.
    """
    bound = _shorter_bound(phi, order)
    if bound is not None and _indefinite_at(bound, order, monitor) is None:
        return None
    return _indefinite_at(phi, order, monitor)


def _shorter_bound(phi: Array, order: int) -> Array | None:
    """A matrix with far fewer digits that, times a power of two, lies below `phi` on the whole axis.

    Each coefficient is cut off towards 0, which keeps the symmetry and changes it by less than 1. That changes the
    matrix by less than ports * sum of w^k. An odd power is at most the mean of its neighbours, so taking twice the
    even ones off the diagonal makes up for it.
    """
    least = min(phi[port, port][power].bit_length() for port in range(len(phi)) for power in (0, 2 * order))
    kept = _KEPT_BITS + _KEPT_BITS_PER_POLE * order
    if least < 2 * kept:
        return None
    cut, bound = least - kept, np.empty_like(phi)
    allowance = 2 * len(phi) * fmpz_poly([(1, 0, -1, 0)[power % 4] for power in range(2 * order + 1)])
    for (row, column), entry in np.ndenumerate(phi):
        short = fmpz_poly([c >> cut if c >= 0 else -(-c >> cut) for c in entry.coeffs()])
        bound[row, column] = short - allowance if row == column else short
    return bound


def _indefinite_at(phi: Array, order: int, monitor: Monitor) -> float | None:
    for omega, power, sign in ((0.0, 0, 1), (math.inf, 2 * order, (-1) ** order)):
        matrix = [[sign * entry[power] for entry in row] for row in phi]
        if any(fmpz_mat([row[:size] for row in matrix[:size]]).det() <= 0 for size in range(1, len(phi) + 1)):
            return omega
    in_s_squared = _determinant(phi, order, monitor)
    square = _not_positive_at([-c if power % 2 else c for power, c in enumerate(in_s_squared)], monitor)
    return None if square is None else float(arb(square).sqrt())


def _determinant(phi: Array, order: int, monitor: Monitor) -> list[fmpz]:
    """Its coefficients in s^2, lowest first."""
    if len(phi) <= 2:
        return (phi[0, 0] if len(phi) == 1 else phi[0, 0] * phi[1, 1] - phi[0, 1] * phi[1, 0]).coeffs()[::2]
    # Newton's interpolation through s = 0, 1, 2, ...: the divided differences of an integer polynomial are integers.
    count, rows = order * len(phi) + 1, phi.tolist()
    values = []
    for s in range(count):
        _mind_the_time(monitor)
        values.append(fmpz_mat([[entry(s) for entry in row] for row in rows]).det())
    for step in range(1, count):
        values[step:] = [(values[s] - values[s - 1]) // (s**2 - (s - step) ** 2) for s in range(step, count)]
    result = fmpz_poly()
    for s in reversed(range(count)):
        result = result.left_shift(1) - result * s**2 + values[s]
    return result.coeffs()


def _not_positive_at(coefficients: list[fmpz], monitor: Monitor) -> fmpq | None:
    """A positive u at which a polynomial that is positive at 0 and at infinity is not, or None."""
    # Each part is a polynomial in z > 0 with the sign of the given one at u = (a z + b) / (c z + d).
    parts = [(coefficients, 1, 0, 0, 1)]
    while parts:
        _mind_the_time(monitor)
        own, a, b, c, d = parts.pop()
        negative = [power for power, value in enumerate(own) if value < 0]
        if not negative:
            continue
        # Cut at about the size of the roots that the changes of sign stand for, which may be decades from 1.
        first = max(power for power in range(negative[0]) if own[power])
        last = next(power for power in range(negative[-1] + 1, len(own)) if own[power])
        bits = round((own[first].bit_length() - own[last].bit_length()) / (last - first))
        if bits >= 0:
            own, a, c = [value << bits * power for power, value in enumerate(own)], a << bits, c << bits
        else:
            own = [value << -bits * (len(own) - 1 - power) for power, value in enumerate(own)]
            b, d = b << -bits, d << -bits
        above = fmpz_poly(own)(_SHIFT).coeffs()
        if above[0] <= 0 or abs(a * d - b * c) << _NARROWEST_BITS < a * d:
            return fmpq(a + b, c + d)
        parts += [(above, a, a + b, c, c + d), (fmpz_poly(own[::-1])(_SHIFT).coeffs(), b, a + b, d, c + d)]
    return None


def _mind_the_time(monitor: Monitor) -> None:
    if monitor.expired:
        raise TimeoutError
