"""Passivity enforcement for many parameters: the gain is bounded at tens of thousands of spots at once.

With thousands of coefficients, a peak that is cut down at a few spots rises again beside them. So the bounds of
bounded.py are set on whole frequency responses, at points spread over the box. Their rows are never formed:

    dH[m, k] = sum over n of functions[m, k, n] * (sum over l of terms[m, l] * c[l, n]),      c = to_change y

where `functions` is phi_n / D at point m and frequency k. Points where a fresh survey finds a peak are added in rounds.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from macromodel.enforcement.bounded import GAP_SHARE, OVER_RELAXATION, STEPS_PER_BLOCK
from macromodel.enforcement.cost import Cost
from macromodel.enforcement.flattening import Flattening
from macromodel.fitting.aim import Aim
from macromodel.model.arrays import Array
from macromodel.model.gain import gain, limit_gain
from macromodel.model.grids import drawn_points, frequencies_around, spread_points
from macromodel.model.rational import Rational
from macromodel.model.samples import Samples
from macromodel.monitor import Monitor
from macromodel.passivity.search import Spots, gains, survey

# Parameter points: of the first bounds, of each survey, added in a round, and added to the cost.
_FIRST_POINTS, _SURVEYED, _MOST_ADDED, _COST_POINTS = 600, 2000, 60, 400
# Each point keeps the frequencies at which it costs least to take the gain past 1.
_FREQUENCIES = 48
_ROUNDS = 40
# Surveys in a row that must find nothing. One costs far less than a proof that ends at a peak.
_CLEAN_SURVEYS = 3
# Peaks must stay this share of their gap under 1, which is room for those that no survey meets.
_KEPT = 0.3
# The proof's work falls steeply as the gap widens, so it is at least this share of the least loss at the samples.
_SHARE_OF_LOSS = 0.3
# A narrower gap is lost in the rounding of thousands of terms.
_LEAST_GAP, _WIDEST_GAP = 1e-7, 0.1
# A spot's rho is in units of the cost of moving H there. It grows while the bound is missed, and falls while idle.
_FIRST_RHO, _IDLE_RHO, _RHO_UP, _RHO_DOWN = 0.1, 0.01, 3.0, 1.5
_POINTS_AT_ONCE = 200


@dataclass(frozen=True, eq=False)
class _Grid:
    """Spots, and the state of ADMM at each. The first two axes are (point, frequency), except in `terms`."""

    terms: Array
    #: The real parts of all frequencies, then the imaginary parts.
    functions: Array
    original: Array
    omega: Array
    leverage: Array
    rho: Array
    multiplier: Array

    def __add__(self, other: "_Grid") -> "_Grid":
        return _Grid(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))

    def response(self, coefficients: Array) -> Array:
        at_points = self.terms @ coefficients.reshape(self.terms.shape[1], -1)
        parts = self.functions @ at_points.reshape(len(at_points), self.functions.shape[2], -1)
        real, imaginary = np.split(parts, 2, axis=1)
        return self.original + (real + 1j * imaginary).reshape(self.original.shape)

    def pull(self, wanted: Array) -> Array:
        """The adjoint of the change of `response`."""
        flat = wanted.reshape(*self.rho.shape, -1)
        at_points = self.functions.mT @ np.hstack([flat.real, flat.imag])
        return (self.terms.T @ at_points.reshape(len(flat), -1)).reshape(-1, flat.shape[2])

    def gram(self, cost: Cost) -> Array:
        """Of the rows, weighted by rho. In the coefficients themselves its range would exceed double precision."""
        factors = np.linalg.qr(self.functions * np.sqrt(np.tile(self.rho, 2))[..., None], mode="r")
        total = np.zeros_like(cost.to_change)
        for part in _batches(len(factors)):
            rows = (factors[part] @ _at_points(cost, self.terms[part])).reshape(-1, len(total))
            total += rows.T @ rows
        return total


class GridFlattening(Flattening):
    """`_fitted` are the points of the data, where the model's loss can be trusted."""

    _grid: _Grid | None = None
    _fitted: Array

    @classmethod
    def of(cls, rational: Rational, samples: Samples, misfit: float, allowed: float, aim: Aim | None) -> Self:
        flattening = super().of(rational, _spread_over_box(samples, rational), misfit, allowed, aim)
        flattening._fitted, flattening.change.least_gap = samples.points, _LEAST_GAP
        return flattening

    def watch(self, spots: Spots) -> None:
        super().watch(spots)
        self._add_points(spots.points, spots.omega)

    def run(self, monitor: Monitor) -> Rational:
        for _ in range(_ROUNDS):
            if self._grid is not None:
                self._grid = self._after_steps(self._grid)
            over = self._too_high()
            for _ in range(_CLEAN_SURVEYS - 1):
                over = over if len(over) else self._too_high()
            if not len(over) or monitor.expired:
                break
            monitor.say(f"enforcing passivity: largest gain {over.gain.max():.7f}")
            if self._grid is None:
                first = spread_points(self.rational.degrees, 1, _FIRST_POINTS)
                self._add_points(first, np.ones(len(first)))
            self._add_points(over.points, over.omega)
        return self.rational

    def _too_high(self) -> Spots:
        """The worst peaks at the watched points, at fresh ones, and at fresh ones near the worst of those."""
        rational, random = self.rational, self._random
        fresh = drawn_points(rational.dimensions, _SURVEYED, random)
        peaks = self._worst(np.vstack([self._points, fresh]), 3 * _MOST_ADDED)[0]
        for radius in 0.3, 0.1:
            near = np.repeat(peaks.points, 3, axis=0)
            near = (near + random.normal(0, radius, near.shape)).clip(-1, 1)
            peaks, excess = self._worst(np.vstack([peaks.points, near]), 3 * _MOST_ADDED)
        over = peaks[excess > -_KEPT]
        return over[:1] + self._some(over[1:], _MOST_ADDED)

    def _worst(self, points: Array, count: int) -> tuple[Spots, Array]:
        """Peaks by falling excess, which is the gain less 1, in gaps."""
        peaks = survey(self.rational, points, 1 - _WIDEST_GAP, also_at=self._frequencies)[0]
        peaks = peaks[peaks.gain > 1 - _WIDEST_GAP]
        excess = (peaks.gain - 1) / self._gaps(peaks.omega)
        order = np.argsort(-excess)[:count]
        return peaks[order], excess[order]

    def _gaps(self, omega: Array) -> Array:
        """How far under 1 the gain is aimed: further at frequencies where that is cheap."""
        known, gaps = self._gap_profile
        return np.maximum(np.interp(np.arctan(omega), np.arctan(known), np.sqrt(gaps)) ** 2, self.change.least_gap)

    @cached_property
    def _gap_profile(self) -> tuple[Array, Array]:
        rational = self.rational
        omega, points = frequencies_around(rational.basis.poles), spread_points(rational.degrees, 1, 40)
        omega = np.union1d(omega, np.linspace(0, 2, 41))
        leverage = np.median(_leverage(self.change.cost, *self._factors(points, omega)), axis=0)
        gaps = GAP_SHARE * np.sqrt(self._misfit / rational.ports * leverage / len(self.change.y))
        loss = 1 - gains(self.change.cost.original, np.tile(omega, (len(self._fitted), 1)), self._fitted).max(axis=0)
        return omega, np.minimum(np.maximum(gaps, _SHARE_OF_LOSS * loss), _WIDEST_GAP)

    def _factors(self, points: Array, omega: Array) -> tuple[Array, Array]:
        functions = self.rational.basis.on_axis(omega)
        return self.rational.numerator_basis(points), functions / (
            functions @ self.rational.denominator_at(points)[..., None]
        )

    def _add_points(self, points: Array, own: Array) -> None:
        """Each with its `own` frequency, and others around its poles."""
        cost = self.change.cost
        around = frequencies_around(self.rational.poles(points), self._random.uniform(0.7, 1.4))
        omega = np.column_stack([own, np.tile(around, -(-_FREQUENCIES // around.shape[1]))])
        terms, functions = self._factors(points, omega)
        leverage, height = _leverage(cost, terms, functions), gains(self.rational, omega, points)
        room = (1 - height) / np.sqrt(leverage)
        room[:, 0] = -np.inf
        kept = np.arange(len(points))[:, None], np.argsort(room, axis=1)[:, :_FREQUENCIES]
        functions, leverage, original = functions[kept], leverage[kept], cost.original.response(omega[kept], points)
        rho = np.where(height[kept] > 1 - self._gaps(omega[kept]), _FIRST_RHO, _IDLE_RHO) / leverage
        stacked = np.hstack([functions.real, functions.imag])
        grid = _Grid(terms, stacked, original, omega[kept], leverage, rho, np.zeros_like(original))
        self._grid = grid if self._grid is None else self._grid + grid

    def _after_steps(self, grid: _Grid) -> _Grid:
        cost, y, gaps = self.change.cost, self.change.y, self._gaps(grid.omega)
        inverse, rho = cost.metric.inverse_with(grid.gram(cost)), grid.rho[..., None, None]
        response, shift = grid.response(cost.to_change @ y), grid.multiplier / rho
        bounded = limit_gain(response + shift, 1 - gaps)
        for _ in range(STEPS_PER_BLOCK):
            y = y + inverse @ (cost.to_change.T @ grid.pull(rho * (bounded - shift - response)) - cost.metric @ y)
            response = grid.response(cost.to_change @ y)
            reached = bounded + OVER_RELAXATION * (response - bounded) + shift
            bounded = limit_gain(reached, 1 - gaps)
            shift = reached - bounded
        self.start_from(y)
        size = np.linalg.norm(shift * rho, axis=(2, 3))
        factor = np.where(gain(response) > 1 - 0.6 * gaps, _RHO_UP, np.where(size > 0, 1, 1 / _RHO_DOWN))
        return replace(
            grid, rho=np.maximum(np.maximum(grid.rho * factor, size), _IDLE_RHO / grid.leverage), multiplier=shift * rho
        )


def _spread_over_box(own: Samples, rational: Rational) -> Samples:
    """The model's `own` samples and more, each like its nearest. Between a few hundred, a change would cost nothing."""
    points = np.vstack([own.points, spread_points(rational.degrees, 1, _COST_POINTS)])
    more = replace(own[KDTree(own.points).query(points)[1]], points=points)
    dc = None if own.dc is None else rational.response(np.zeros(1), points)[:, 0].real
    return replace(more, data=more.response(rational), dc=dc)


def _batches(count: int) -> list[slice]:
    return [slice(start, start + _POINTS_AT_ONCE) for start in range(0, max(count, 1), _POINTS_AT_ONCE)]


def _at_points(cost: Cost, terms: Array) -> Array:
    """What takes y to the coefficients of N at each point: shape (point, function, coefficient)."""
    count = len(cost.to_change)
    return (terms @ cost.to_change.reshape(terms.shape[1], -1)).reshape(len(terms), count // terms.shape[1], count)


def _leverage(cost: Cost, terms: Array, functions: Array) -> Array:
    """The squared change of H at each spot that a unit of cost can buy."""
    parts = []
    for part in _batches(len(terms)):
        rows = np.hstack([functions[part].real, functions[part].imag]) @ _at_points(cost, terms[part])
        parts.append(np.add(*np.split(np.einsum("mkc,mkc->mk", rows, rows), 2, axis=1)))
    return np.concatenate(parts)
