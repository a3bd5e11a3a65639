"""Vector fitting with pole adding: fits of the central sample at rising orders, made as they are asked for.

Each fit starts from the poles of the last, and new ones where the error is largest. One sample is cheap, so these fits
give a search its starting poles, and tell it what an order can reach at best. They are ranked by

    error * sqrt(equations / (equations - order - 1)) * (order + 10)^price

`error` is `Aim.score`, and there are two real `equations` for each frequency. The root corrects for the degrees of
freedom that the fit has used. The best fit by this measure is the knee of the curve, and the sequence ends soon after.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macromodel.fitting import vector_fitting
from macromodel.fitting.gsk import iterate, recentred, settled
from macromodel.fitting.problem import pose
from macromodel.fitting.projection import Projection
from macromodel.inspection.delay import Delay
from macromodel.selection.task import Task

_RELOCATIONS = 8
_RELOCATIONS_FROM_SCRATCH = 20
# Up to this order every count is tried, because small circuits have exact ones.
_SINGLE_STEPS = 6
_LARGE_ORDER = 100
# More poles that take less than this off the objective may be stuck. A fresh start is tried, this many times in all.
_STUCK, _FRESH_STARTS = 0.5, 3
# The sequence ends when this many times the poles, and a few more, have not been worth their price.
_PATIENCE = 1.6, 8
_PRICE_OF_POLES = 0.4
_PRICE_OF_FINALISTS = 0.12


@dataclass(frozen=True, eq=False)
class InitialFit:
    fit: Projection
    error: float

    @property
    def order(self) -> int:
        return self.fit.layout.basis.order


class InitialFits:
    """It starts at the order that the `delay` alone needs, and goes up to `most` poles."""

    def __init__(self, task: Task, delay: Delay, most: int) -> None:
        self.task, self._delay, self.least, self.most = task, delay, min(delay.poles, most), most
        self._sample = task.thinned[[task.central]]
        self._aim = task.aim[[task.central]]
        self._problem = task.compressed if len(task.thinned) == 1 else task.for_poles(self._sample)
        self._stuck = 0
        self._of_order: dict[int, InitialFit] = {}
        self._pruned: dict[InitialFit, InitialFit] = {}
        self._fits = [self._scored(vector_fitting.on_poles(self._problem, np.empty(0)))]

    def for_task(self, task: Task) -> "InitialFits":
        return InitialFits(task, self._delay, self.most)

    @property
    def capped(self) -> bool:
        """Whether more poles were still paying when `most` was reached."""
        return self._fits[-1].order >= self.most and self._knee in self._fits[-2:]

    @property
    def _knee(self) -> InitialFit:
        """The fit so far past which more poles do not pay."""
        return self.ranked(_PRICE_OF_POLES)[0]

    def __iter__(self) -> Iterator[InitialFit]:
        """The fits from the lowest order up, until more poles stop paying."""
        index = 0
        while index < len(self._fits) or self._extend():
            yield self._fits[index]
            index += 1

    def reaching(self, error: float, within: float = np.inf) -> InitialFit:
        """The fewest poles with at most this error, or else the best fit of those up to about the order `within`."""
        error = max(error, self.task.enough_for_one)
        initial = next((initial for initial in self if initial.error <= error or initial.order > within), None)
        if initial is None or initial.error > error:
            return self.ranked()[0]
        # A large increment, or a pole that found no use, may have passed the order that is needed.
        while initial.order and (lower := self.without_weakest(initial)).error <= error:
            initial = self._of_order[lower.order] = lower
        return initial

    @cached_property
    def pinned(self) -> InitialFit:
        """With DC held exactly: the first fit that meets the aim, or else the best."""
        problem = pose(self.task.fitted[[self.task.central]], pin_dc=True)

        def held(fit: Projection) -> InitialFit:
            return InitialFit(fit := fit.on(problem), self._error(fit))

        for initial in self:
            if initial.error <= self.task.enough and (met := held(initial.fit)).error <= self.task.enough:
                return met
        best = self.ranked()[0].fit
        # Noise biases a vector fit away from the optimum.
        polished = recentred(iterate(best, self.task.monitor, with_gsk=False))
        return min(held(best), held(polished), key=lambda initial: initial.error)

    def error_at(self, order: int) -> float:
        return min(initial.error for initial in [*self._fits, *self._of_order.values()] if initial.order <= order)

    def with_order(self, order: int) -> InitialFit:
        """Exactly `order` poles: grown from the next smaller fit or, for a small order if better, from scratch."""
        if order not in self._of_order:
            if order > _LARGE_ORDER and len(self._fits) == 1:
                self._extend()
            below = max(
                (initial for initial in self._fits if initial.order <= order), key=lambda initial: initial.order
            )
            starts = [below] + [self._fits[0]] * (0 < below.order < order <= _LARGE_ORDER)
            grown = [self._grown(start, order - start.order) for start in starts]
            self._of_order[order] = min(grown, key=lambda initial: initial.fit.objective)
        return self._of_order[order]

    def without_weakest(self, initial: InitialFit) -> InitialFit:
        if initial not in self._pruned:
            fit = vector_fitting.relocate(
                vector_fitting.without_weakest_pole(initial.fit), _RELOCATIONS, self.task.monitor
            )
            self._pruned[initial] = self._scored(fit)
        return self._pruned[initial]

    def ranked(self, price: float = _PRICE_OF_FINALISTS) -> list[InitialFit]:
        """The fits so far, the best value for its size first."""
        return sorted(self._fits, key=lambda initial: self._unbiased(initial) * (initial.order + 10) ** price)

    def _unbiased(self, initial: InitialFit) -> float:
        """Each residue takes its share of the noise off the error, which is no gain between the frequencies."""
        equations = 2 * int(self._sample.counts[0])
        return float(initial.error * np.sqrt(equations / max(equations - initial.order - 1, 1)))

    def _extend(self) -> bool:
        top = self._fits[-1]
        factor, extra = _PATIENCE
        if top.order >= min(self.most, factor * max(self._knee.order, self.least) + extra):
            return False
        if self.task.monitor.expired:
            return False
        self._fits.append(self._grown(top, min(self._increment(top), self.most - top.order)))
        return True

    def _increment(self, top: InitialFit) -> int:
        if top.order < self.least and self.least > _SINGLE_STEPS:
            return self.least - top.order
        if top.order < _SINGLE_STEPS:
            return 1
        # Past the delay's own order the error falls steeply, and so it may near the aim.
        careful = top.error < 3 * self.task.enough or top.order < 1.2 * self.least
        return 2 * max(1, top.order // (24 if careful else 10))

    def _grown(self, start: InitialFit, count: int) -> InitialFit:
        self.task.monitor.say(f"vector fitting: {start.order + count} poles")
        if not count:
            return start
        if not start.order and self.least > _SINGLE_STEPS:
            fit = vector_fitting.on_poles(self._problem, vector_fitting.poles_along(self._delay, count))
        else:
            fit = vector_fitting.with_more_poles(start.fit, count)
        steps = _RELOCATIONS_FROM_SCRATCH if count > start.order else _RELOCATIONS
        fit = vector_fitting.relocate(fit, steps, self.task.monitor)
        order = start.order + count
        if fit.objective > start.fit.objective - _STUCK and self._stuck < _FRESH_STARTS and order >= _SINGLE_STEPS:
            self._stuck += 1
            fresh = vector_fitting.on_poles(self._problem, vector_fitting.poles_over_rows(self._problem, order))
            fresh = vector_fitting.relocate(fresh, _RELOCATIONS_FROM_SCRATCH, self.task.monitor)
            fit = min(fit, fresh, key=lambda rival: rival.objective)
        return self._scored(fit)

    def _scored(self, fit: Projection) -> InitialFit:
        fit = settled(fit)
        return InitialFit(fit, self._error(fit))

    def _error(self, fit: Projection) -> float:
        return self._aim.score(fit.rational)
