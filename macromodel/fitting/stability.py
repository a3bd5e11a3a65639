"""Steps that keep the denominator stable, by a positive-real condition.

If Re(D / D_previous) > 0 along the whole frequency axis, the ratio does not circle 0. By the argument principle, D then
has as many unstable zeros as D_previous: none. Poles can still go anywhere over several steps. For a change c of the
coefficients the condition is linear, and is asked with a margin:

    sum of c[l, n] xi_l(x) Re(phi_n(j omega) / D_previous(j omega, x))  >=  0.3 - 1

c is `change` (term, function), xi is `_terms` (point, term), the real parts are `ratios` (point, frequency, function),
and the right side is `bounds`. The most violated constraints are added in rounds, as in a cutting-plane method. They
are only sampled; the proof comes later.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from macromodel.fitting.problem import Problem
from macromodel.fitting.projection import Layout
from macromodel.fitting.steps import Step
from macromodel.model.arrays import Array
from macromodel.model.grids import FEW_PARAMETERS, frequencies_around, spread_points

_LEAST_RATIO = 0.3
# A bound may be missed by this much, which still leaves the ratio positive.
_RATIO_SLACK = 0.03
_ROUNDS, _MOST_BOUNDS = 8, 120
# The damping floor: this share of the local frequency step, plus this share of the distance from the band.
_FLOOR_IN_BAND = 0.1
_FLOOR_OUTSIDE = 0.07
# With many parameters the points that are held to it lie far apart, and a pole needs room to move between them.
_FLOOR_OUTSIDE_MANY = 0.3
# Where DC is given, its corner may lie this far under the next row.
_LOWEST = 1e-4
# A pole this far above the band is as good as at infinity, where it would change sides.
FARTHEST = 1e3


@dataclass(frozen=True, eq=False)
class DampingFloor:
    """The least damping at which a pole is still seen by the data or the guard rows."""

    grid: Array
    outside: float

    @classmethod
    def of(cls, problem: Problem) -> "DampingFloor":
        outside = _FLOOR_OUTSIDE if problem.points.shape[1] <= FEW_PARAMETERS else _FLOOR_OUTSIDE_MANY
        return cls(np.unique(problem.omega[len(problem.omega) // 2, : problem.data_rows]), outside)

    def __call__(self, omega: Array) -> Array:
        grid = self.grid
        steps = np.gradient(grid) if len(grid) > 1 else grid
        distance = np.maximum(omega - grid[-1], np.minimum(grid[0] - omega, omega)).clip(0)
        lowest = grid[0] or _LOWEST * grid[1]
        return _FLOOR_IN_BAND * np.minimum(np.interp(omega, grid, steps), omega + lowest) + self.outside * distance


class StabilityConstraint:
    """The poles of a layout's denominators on a grid of the parameter box, and at `extra_points`.

    A `proof`, if given, must also accept each denominator.
    """

    def __init__(
        self, layout: Layout, extra_points: Array | None = None, proof: Callable[[Array], bool] | None = None
    ) -> None:
        self._basis, self._proof = layout.basis, proof
        few = layout.problem.points.shape[1] <= FEW_PARAMETERS
        points = spread_points(layout.denominator_basis.degrees, density=3, most=220 if few else 1000)
        self._terms = layout.denominator_basis(points if extra_points is None else np.vstack([points, extra_points]))
        self._floor = DampingFloor.of(layout.problem)

    def poles(self, denominator: Array) -> Array:
        return self._basis.zeros(self._terms @ denominator)

    def stable(self, denominator: Array, poles: Array) -> bool:
        return bool((poles.real < 0).all()) and (self._proof is None or self._proof(denominator))

    def clearance(self, poles: Array) -> float:
        """1 or more if all poles respect the floor."""
        near = (-poles.real / self._floor(np.abs(poles.imag))).min(initial=1)
        return float(min(near, FARTHEST / np.abs(poles).max(initial=1)))

    def stable_change(self, step: Step, denominator: Array, poles: Array) -> Array:
        """The best change that keeps the ratio's real part up, and takes no pole further below the floor."""
        around = frequencies_around(poles)
        bounds = np.full(around.shape, _LEAST_RATIO)
        bounds[:, -1] = np.clip(np.abs(poles).max(axis=1) / FARTHEST, _LEAST_RATIO, 1)
        # At a pole's own frequency the ratio is about its new damping over its old.
        centres = np.abs(poles.imag)
        omega = np.hstack([around, centres])
        bounds = np.hstack([bounds, np.clip(self._floor(centres) / -poles.real, _LEAST_RATIO, 1)]) - 1
        functions = self._basis.on_axis(omega)
        ratios = np.ascontiguousarray((functions / (functions @ (self._terms @ denominator)[..., None])).real)

        change = step.free
        chosen = np.zeros(omega.shape, dtype=bool)
        for _ in range(_ROUNDS):
            shortfall = bounds - (ratios @ (self._terms @ change.reshape(denominator.shape))[..., None])[..., 0]
            if shortfall.max() < _RATIO_SLACK:
                break
            chosen |= _worst_peaks(shortfall, most=min(2 * denominator.size, _MOST_BOUNDS))
            point, frequency = np.nonzero(chosen)
            rows = self._terms[point][:, :, None] * ratios[point, frequency][:, None, :]
            change = step.within(rows.reshape(len(rows), -1), bounds[chosen])
        change = change.reshape(denominator.shape)
        lowest = (ratios @ (self._terms @ change)[..., None]).min()
        return change * min(1, (1 - _LEAST_RATIO + _RATIO_SLACK) / max(-lowest, _RATIO_SLACK))


def _worst_peaks(shortfall: Array, most: int) -> Array:
    padded = np.pad(shortfall, ((0, 0), (1, 1)), constant_values=-np.inf)
    peaks = (shortfall > 0) & (shortfall >= padded[:, :-2]) & (shortfall >= padded[:, 2:])
    return peaks & (shortfall >= np.sort(shortfall[peaks])[-most:][0])
