"""Passivity enforcement by residue perturbation, with constraint generation (an exchange method).

    minimize cost(y)    such that the gain of H + dH(y) is under 1 at every frequency and parameter value

`y` (coefficient, entry) changes the numerator alone, so dH is linear in it and the problem is convex. It has infinitely
many constraints, so two steps alternate until the first finds nothing:

1. `search.survey` finds peaks of the gain. Each is a spot: a frequency and a parameter point.
2. The problem is solved with constraints at the spots so far, by `bounded` (ADMM) or `barrier` (interior point).

"Flattening" is this cutting down of the peaks. It samples, so its result still has to be proved.
"""

from typing import Self

import numpy as np

from macromodel.enforcement.barrier import MOST_UNKNOWNS, Barrier, unknowns
from macromodel.enforcement.bounded import BoundedChange
from macromodel.enforcement.cost import Cost, is_graded
from macromodel.fitting.aim import Aim
from macromodel.model.arrays import Array
from macromodel.model.rational import Rational
from macromodel.model.samples import Samples
from macromodel.monitor import Monitor
from macromodel.passivity.search import Spots, search_points, survey

_ROUNDS = 25
# No gap is wider than 1 - this, so lower peaks need no second look.
_NEAR = 0.99
# New spots per round: the worst peaks, and a random share of the slopes between them.
_MOST_PEAKS = 400
_MOST_SLOPES = 200
# Each spot costs a decomposition per step, so models with more ports than this take fewer at a time.
_FEW_PORTS = 8
# A change that adds this share to the mean square of the error cannot be improved by much.
_CHEAP = 0.3
# However exact the fit, a change of this share of the aim is of no account; however rough, one of that share counts.
_NEGLIGIBLE, _MODEST = 0.1, 0.3


class Flattening:
    """The state of one enforcement. The cost is always measured from the original model.

    Alternating directions are tried first, since they are quick. `allowed` is the model's weighted RMS error.
    """

    def __init__(self, cost: Cost, misfit: float, allowed: float = 0.0, aim: Aim | None = None) -> None:
        self.change, self._aim = BoundedChange(cost, misfit), aim
        self.rational: Rational = cost.original
        self._misfit = max(misfit, (_NEGLIGIBLE * allowed) ** 2)
        self._barrier: Barrier | None = None
        self._points = search_points(cost.original)
        self._frequencies: list[float] = []
        self._random = np.random.default_rng(0)

    @classmethod
    def of(cls, rational: Rational, samples: Samples, misfit: float, allowed: float, aim: Aim | None) -> Self:
        if aim and is_graded(samples):
            # Most of such a misfit lies in modes with loss, where it is allowed. A change as large would not be.
            misfit = min(misfit, (_MODEST * allowed) ** 2)
        return cls(Cost.of(rational, samples, misfit), misfit, allowed, aim)

    def start_from(self, y: Array) -> None:
        self.change.y = y
        self.rational = self.change.cost.changed(y)

    def watch(self, spots: Spots) -> None:
        """Look at these points and frequencies too, from now on."""
        self._points = np.vstack([self._points, spots.points])
        self._frequencies += list(spots.omega)

    def run(self, monitor: Monitor) -> Rational:
        if self._barrier is None and not self._by_alternating_directions(monitor):
            self._barrier = self._new_barrier()
        if self._barrier is not None:
            self._by_barrier(self._barrier, monitor)
        return self.rational

    def _by_alternating_directions(self, monitor: Monitor) -> bool:
        """False if it gave up, because the barrier is likely to find a cheaper change."""
        change, cost = self.change, self.change.cost
        share = min(1, _FEW_PORTS / self.rational.ports)
        may_give_up = cost.graded and unknowns(cost.original) <= MOST_UNKNOWNS
        for _ in range(_ROUNDS):
            peaks, slopes = self._survey()
            untouched = not change.y.any() and (peaks.gain < 1 - change.least_gap / 2).all()
            rows = cost.rows(peaks)
            excess = (peaks.gain - 1) / change.gaps(rows)
            worst = np.argsort(-excess)[: min(int(share * _MOST_PEAKS), int((excess > -0.5).sum()))]
            if untouched or not len(worst) or monitor.expired:
                return True
            monitor.say(f"enforcing passivity: largest gain {peaks.gain.max():.7f}")
            change.add(peaks[worst], rows[worst])
            self._add(self._some(slopes, int(share * _MOST_SLOPES)))
            change.solve()
            self.start_from(change.y)
            if may_give_up and cost.in_band(change.y) > _CHEAP * self._misfit:
                return False
        return not may_give_up

    def _new_barrier(self) -> Barrier:
        """It keeps the gain away from 1 wherever it has a spot, so it gets spots everywhere."""
        self.rational = original = self.change.cost.original
        barrier = Barrier(self.change.cost, self._misfit, self._aim)
        peaks, slopes = survey(original, self._points)
        barrier.add(self._some(peaks, _MOST_SLOPES) + self._some(slopes, _MOST_PEAKS) + peaks.highest(1))
        return barrier

    def _by_barrier(self, barrier: Barrier, monitor: Monitor) -> None:
        barrier.level = 1 - self.change.least_gap
        barrier.centre()
        for _ in range(2 * _ROUNDS):
            self.rational = barrier.cost.changed(barrier.y)
            peaks = self._survey()[0]
            monitor.say(f"enforcing passivity: largest gain {peaks.gain.max(initial=_NEAR):.7f}")
            over = peaks[peaks.gain > 1 - self.change.least_gap / 2]
            if len(over):
                barrier.add(self._some(over, _MOST_SLOPES // 2))
                barrier.centre()
            elif monitor.expired or not barrier.advance():
                return

    def _survey(self) -> tuple[Spots, Spots]:
        """The peaks that are near 1, and other spots that are above it."""
        stretch = self._random.uniform(0.7, 1.4)
        peaks, slopes = survey(self.rational, self._fresh_points(), _NEAR, stretch=stretch, also_at=self._frequencies)
        return peaks[peaks.gain > _NEAR], slopes[slopes.gain > 1]

    def _some(self, spots: Spots, count: int) -> Spots:
        return spots[self._random.permutation(len(spots))[:count]]

    def _add(self, spots: Spots) -> None:
        if len(spots):
            self.change.add(spots, self.change.cost.rows(spots))

    def _fresh_points(self) -> Array:
        """The fixed points and as many new ones, so that no peak can settle between them."""
        if not self.rational.dimensions:
            return self._points[:1]
        angles = self._random.uniform(-1.1, 1.1, self._points.shape).clip(-1, 1)
        return np.unique(np.vstack([self._points, np.sin(np.pi / 2 * angles)]), axis=0)
