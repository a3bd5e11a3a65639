"""The cheapest change of the numerator that bounds the gain at a set of spots, by ADMM.

    minimize y^T M y    such that the largest singular value of H_k = H0_k + a_k y is at most 1 - gap_k at each spot k

This is the method "norm": the bound is on the spectral norm itself, so on all singular values at once, and is convex.
The alternating direction method of multipliers (ADMM), in scaled form and with over-relaxation, repeats

    y = argmin of y^T M y + sum of rho_k |H_k - Z_k + U_k|^2       one linear solve, which entries of equal weight share
    Z_k = H_k + U_k, with its singular values clipped              one small projection for each spot
    U_k = U_k + H_k - Z_k

    y (coefficient, entry)   M `cost.metric`   a `_rows` (spot, coefficient)   rho `_rho` (spot,)
    H0 `_original`   H `response`   Z `bounded`   U `shift`   rho U `_multiplier`, all (spot, port, port)

Spots and their multipliers are kept as more are added.
"""

import numpy as np

from macromodel.enforcement.cost import Cost
from macromodel.model.arrays import Array
from macromodel.model.gain import gain, limit_gain
from macromodel.passivity.search import Spots

# The gain is held this share of the error below 1 in the band, which adds under 1 % to the error and gives the
# proof its slack. The gap grows where it is cheaper, outside the band, and shrinks where it would cost accuracy, at DC.
GAP_SHARE = 0.1
_WIDEST_GAP = 1e-2
LEAST_GAP = 1e-9
# Where H has to move anyway, it moves this share further.
_OVERSHOOT = 0.01
# On lossless data even that costs accuracy, so all gaps shrink until they cost this share.
_PRICE_OF_GAPS = 0.03
_LEAST_SHRINKING = 0.03

_BLOCKS = 6
STEPS_PER_BLOCK = 10
OVER_RELAXATION = 1.6
# A spot's rho is in units of the cost of moving H there. It starts small, and grows while the bound is missed.
_FIRST_RHO = 0.3
_RHO_RANGE = 1e-2, 1e12
_RHO_UP = 3.0
_RHO_DOWN = 2.0
# A spot whose multiplier has been 0 for this many solves only slows the others.
_IDLE_SOLVES = 3


class BoundedChange:
    def __init__(self, cost: Cost, misfit: float) -> None:
        self.cost, self._misfit = cost, misfit
        self.least_gap, self._shrinking = LEAST_GAP, 1.0
        self.y = cost.zero()
        ports = cost.original.ports
        self._rows = np.empty((0, len(self.y)), dtype=complex)
        self._original = self._multiplier = np.empty((0, ports, ports), dtype=complex)
        self._rho = np.empty(0)
        self._idle = np.empty(0, dtype=int)

    def gaps(self, rows: Array) -> Array:
        """How far below 1 the gain is aimed at the spots with these `rows`."""
        error = (self._misfit + self.cost.in_band(self.y)) / self.cost.original.ports
        gaps = GAP_SHARE * np.sqrt(error * _leverage(rows) / len(self.y))
        moved = np.abs(rows @ self.y).max(axis=1, initial=0)
        gaps = np.maximum(
            self._shrinking * np.minimum(gaps, _WIDEST_GAP), np.minimum(_OVERSHOOT * moved, _WIDEST_GAP / 10)
        )
        return np.maximum(gaps, self.least_gap)

    def add(self, spots: Spots, rows: Array) -> None:
        original = self.cost.original.response(spots.omega[:, None], spots.points)[:, 0]
        self._rows = np.vstack([self._rows, rows])
        self._original = np.concatenate([self._original, original])
        self._multiplier = np.concatenate([self._multiplier, np.zeros_like(original)])
        self._rho = np.append(self._rho, _FIRST_RHO / _leverage(rows))
        self._idle = np.append(self._idle, np.zeros(len(rows), dtype=int))

    def solve(self) -> None:
        while self._solve():
            pass
        self._idle = np.where(self._multiplier.any(axis=(1, 2)), 0, self._idle + 1)
        kept = self._idle < _IDLE_SOLVES
        self._rows, self._original, self._multiplier = self._rows[kept], self._original[kept], self._multiplier[kept]
        self._rho, self._idle = self._rho[kept], self._idle[kept]

    def _solve(self) -> bool:
        """Iterate until the bounds hold and the cost has settled. True if the gaps then had to shrink."""
        least, most = np.outer(_RHO_RANGE, 1 / _leverage(self._rows))
        stacked = np.vstack([self._rows.real, self._rows.imag])
        for _ in range(_BLOCKS):
            before, gaps = self.cost.in_band(self.y), self.gaps(self._rows)
            missed = gain(self._steps(stacked, 1 - gaps)) > 1 - 0.7 * gaps
            multiplier_size = np.linalg.norm(self._multiplier, axis=(1, 2))
            factor = np.where(missed, _RHO_UP, np.where(multiplier_size > 0, 1, 1 / _RHO_DOWN))
            # The ball of passive matrices is curved, and a multiplier adds a curvature of its own size.
            self._rho = np.clip(np.maximum(self._rho * factor, multiplier_size), least, most)
            if not missed.any() and self.cost.in_band(self.y) > 0.99 * before:
                break
        at_dc = ~self._rows.imag.any(axis=1)
        price = (
            2
            * multiplier_size[~at_dc]
            @ gaps[~at_dc]
            / (self._misfit + self.cost.in_band(self.y) + np.finfo(float).tiny)
        )
        if price < 2 * _PRICE_OF_GAPS or self._shrinking == _LEAST_SHRINKING or gaps.max() == self.least_gap:
            return False
        self._shrinking = max(self._shrinking * _PRICE_OF_GAPS / price, _LEAST_SHRINKING)
        return True

    def _steps(self, stacked: Array, level: Array) -> Array:
        """Some steps at a fixed rho, and the response at the spots after them."""
        count, metric = len(level), self.cost.metric
        weighted = stacked.T * np.tile(self._rho, 2)
        inverse = metric.inverse_with(weighted @ stacked)
        rho = self._rho[:, None, None]

        def respond() -> Array:
            change = stacked @ self.y
            return self._original + (change[:count] + 1j * change[count:]).reshape(self._original.shape)

        response, shift = respond(), self._multiplier / rho
        bounded = limit_gain(response + shift, level)
        for _ in range(STEPS_PER_BLOCK):
            wanted = (bounded - shift - response).reshape(count, -1)
            self.y = self.y + inverse @ (weighted @ np.vstack([wanted.real, wanted.imag]) - metric @ self.y)
            response = respond()
            reached = bounded + OVER_RELAXATION * (response - bounded) + shift
            bounded = limit_gain(reached, level)
            shift = reached - bounded
        self._multiplier = shift * rho
        return response


def _leverage(rows: Array) -> Array:
    """The squared change of H at each spot that a unit of cost can buy."""
    return np.sum(rows.real**2 + rows.imag**2, axis=1)
