"""Passivity enforcement for many ports: a first pass that lowers the gain outside the data's band.

There a fit of many ports is active over octaves and in most of its modes, so a peak that is cut down at a few spots
rises again beside them, and each spot costs ports^3 a step. So the bounds of bounded.py are set at once on spots that
are spread evenly by the angle between their rows a_k, which is how far a change can differ from one to the next.
With one rho for all, and V = H + U, the ADMM is the Douglas-Rachford iteration

    Z = V, with its singular values clipped
    y = argmin of y^T M y + rho sum of |H_k(y) - (2 Z_k - V_k)|^2
    V = V + 1.6 (H(y) - Z)

It ends at the first y that keeps the bounds on a fresh grid. What is left goes to flattening.py.
"""

from dataclasses import replace

import numpy as np

from macromodel.enforcement.bounded import BoundedChange
from macromodel.enforcement.cost import Cost
from macromodel.enforcement.flattening import Flattening
from macromodel.fitting.aim import Aim
from macromodel.model.arrays import Array
from macromodel.model.gain import gain_above, limit_gain
from macromodel.model.grids import frequencies_around, spread_points
from macromodel.model.rational import Rational
from macromodel.model.record import DEFAULT_AIM
from macromodel.monitor import Monitor
from macromodel.passivity.search import Spots, gains

# A spot's gap is what a change of this share of the allowed error can do there, up to the widest that nearly lossless
# data has room for. Spots with less than the narrowest are inside the band.
_GAP_SHARE = 1e-3
_NARROWEST_GAP, _WIDEST_GAP = 1e-5, 1e-2
# The least gap inside the band. The proof's allowance for rounding grows with the ports.
_LEAST_GAP = 1e-8
# Peaks must stay this share of their gap under 1, which is room for those between the points of the grid.
_KEPT = 0.15
# The sine of the angle between the rows of neighbouring spots: the first ones, and the peaks that a round adds.
_SPACING, _PEAK_SPACING = 0.25, 0.1
# In units of the allowed error squared, for all the first spots together; and its growth in each round.
_FIRST_RHO, _RHO_UP = 1.0, 1.3
_ROUNDS, _STEPS = 20, 8
_OVER_RELAXATION = 1.6
# Parameter points for each degree: those with spots at first, and those of a fresh grid.
_DENSITY, _FRESH_DENSITY, _MOST_POINTS = 1.5, 4, 100


class Lowering:
    """`allowed` is the model's weighted RMS error."""

    def __init__(self, cost: Cost, allowed: float) -> None:
        self._cost, self._allowed = cost, allowed
        self._y = cost.zero()
        self._rows = np.empty((0, len(self._y)), dtype=complex)
        #: H before any change, and V: shape (spot, entry).
        self._original = self._shifted = np.empty((0, cost.original.ports**2), dtype=complex)
        self._random = np.random.default_rng(0)
        #: Whether it has changed the model, and the last grid kept its bounds.
        self.done = False

    def run(self, monitor: Monitor, known: Spots) -> Rational:
        """`known` are peaks that a finer search has found."""
        first = spread_points(self._cost.original.degrees, _DENSITY, _MOST_POINTS)
        peaks = known[self._gaps(self._cost.rows(known)) > _NARROWEST_GAP] if len(known) else known
        peaks += self._peaks(first)
        if not len(peaks):
            return self._cost.original
        for point in first:
            self._add(self._apart(self._grid(point)[0][::-1], _SPACING))
        rho = _FIRST_RHO * self._allowed**2 / max(len(self._rows), 1)
        for count in range(_ROUNDS):
            if not len(peaks) or monitor.expired:
                break
            monitor.say(f"enforcing passivity: largest gain {peaks.gain.max():.7f}")
            self._add(self._apart(peaks, _PEAK_SPACING))
            self._steps(rho * _RHO_UP**count)
            peaks = self._peaks(self._fresh_points())
        self.done = not len(peaks)
        return self._cost.changed(self._y)

    def _gaps(self, rows: Array) -> Array:
        return np.minimum(_GAP_SHARE * self._allowed * np.linalg.norm(rows, axis=1), _WIDEST_GAP)

    def _grid(self, point: Array, stretch: float = 1.0) -> tuple[Spots, Array]:
        """The spots outside the band at one point, and their rows."""
        omega = frequencies_around(self._cost.original.poles(point), stretch)
        spots = Spots(np.tile(point, (len(omega), 1)), omega, np.zeros(len(omega)))
        rows = self._cost.rows(spots)
        outside = self._gaps(rows) > _NARROWEST_GAP
        return spots[outside], rows[outside]

    def _apart(self, spots: Spots, spacing: float) -> Spots:
        """Each of `spots` whose row is not within `spacing` of one that was taken before it."""
        rows = self._cost.rows(spots)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        near, taken = np.abs(rows.conj() @ rows.T) ** 2 > 1 - spacing**2, np.zeros(len(rows), dtype=bool)
        for index in range(len(rows)):
            taken[index] = not (near[index] & taken).any()
        return spots[taken]

    def _fresh_points(self) -> Array:
        points = spread_points(self._cost.original.degrees, _FRESH_DENSITY, _MOST_POINTS)
        step = np.pi / 2 * len(points) ** (-1 / max(points.shape[1], 1))
        moved = np.sin(np.arcsin(points) + self._random.uniform(-step, step, points.shape))
        return np.where(np.abs(points) == 1, points, moved)

    def _peaks(self, points: Array) -> Spots:
        """The local maxima over frequency that miss their bound, the highest first."""
        rational, found = self._cost.changed(self._y), Spots(points[:0], np.empty(0), np.empty(0))
        for point in points:
            spots, rows = self._grid(point, self._random.uniform(0.7, 1.4))
            level = 1 - _KEPT * self._gaps(rows)
            heights = gain_above(rational.response(spots.omega, point), level)
            excess = np.pad(heights - level, 1)
            found += replace(spots, gain=heights)[(excess[1:-1] > excess[:-2]) & (excess[1:-1] >= excess[2:])]
        return found.highest(len(found))

    def _add(self, spots: Spots) -> None:
        rows = self._cost.rows(spots)
        original = self._cost.original.response(spots.omega[:, None], spots.points).reshape(len(rows), self._y.shape[1])
        self._rows, self._original = np.vstack([self._rows, rows]), np.vstack([self._original, original])
        self._shifted = np.vstack([self._shifted, original + rows @ self._y])

    def _steps(self, rho: float) -> None:
        """`rho` has just risen, so the first step scales U = V - Z to keep the multipliers."""
        rows, shifted, ports = self._rows, self._shifted, self._cost.original.ports
        weighted, level = rho * rows.conj().T, 1 - self._gaps(rows)
        inverse = self._cost.metric.inverse_with((weighted @ rows).real)
        for step in range(_STEPS):
            bounded = limit_gain(shifted.reshape(-1, ports, ports), level).reshape(shifted.shape)
            if not step:
                shifted += (bounded - shifted) * (1 - 1 / _RHO_UP)
            bounded -= self._original
            self._y = inverse @ (weighted @ (2 * bounded - shifted + self._original)).real
            shifted += _OVER_RELAXATION * (rows @ self._y - bounded)


class ManyPortFlattening(Flattening):
    """DC is bounded first, since even a tiny change there moves the gain above the band. Then comes `Lowering`, and the
    exchange method takes what is left. Each measures its cost from the result of the one before.
    """

    def __init__(self, cost: Cost, misfit: float, allowed: float = 0.0, aim: Aim | None = None) -> None:
        super().__init__(cost, misfit, allowed, aim)
        self._fit_misfit, self._allowed = misfit, allowed or DEFAULT_AIM
        self.change.least_gap = _LEAST_GAP
        self._known = Spots(self._points[:0], np.empty(0), np.empty(0))

    def watch(self, spots: Spots) -> None:
        super().watch(spots)
        self._known = spots

    def run(self, monitor: Monitor) -> Rational:
        if not self.change.y.any():
            self._bound_dc()
            lowering = Lowering(self.change.cost, self._allowed)
            self._restart_from(lowering.run(monitor, self._known))
            if lowering.done:
                # A peak inside the band is rare. The proof begins by looking for one, and then calls again.
                return self.rational
        return super().run(monitor)

    def _bound_dc(self) -> None:
        omega = np.zeros(len(self._points))
        dc = Spots(self._points, omega, gains(self.rational, omega[:, None], self._points)[:, 0])
        if dc.gain.max() > 1 - self.change.least_gap / 2:
            self._add(dc)
            self.change.solve()
            self._restart_from(self.change.cost.changed(self.change.y))

    def _restart_from(self, rational: Rational) -> None:
        before, self.rational = self.change, rational
        self.change = BoundedChange(replace(before.cost, original=rational), self._fit_misfit)
        self.change.least_gap = before.least_gap
