"""Fits of different orders, scored alike, and the choice among them by lazy best-first search.

A candidate's score is `Aim.score`, at one of three stages: at the samples, with samples left out, and after
enforcement. With size = (poles + 1) * terms of the numerator, the winner has

    the least size among those with score <= `task.enough`,  or else the least  score * (size + 10)^0.12

A later stage costs more and never gives a lower score. So an early score is a lower bound, and only the candidate in
the lead goes on to its next stage.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from macromodel.enforcement.flattening import Flattening
from macromodel.fitting.aim import Aim
from macromodel.fitting.constrained import passivity_constrained
from macromodel.fitting.gsk import recentred
from macromodel.fitting.projection import Projection
from macromodel.fitting.validation import LeftOut, leave_out
from macromodel.model.arrays import Array
from macromodel.model.grids import FEW_PARAMETERS
from macromodel.model.rational import Rational
from macromodel.model.record import USELESS_ERROR
from macromodel.passivity.checking import unstable_points
from macromodel.selection.task import Task

# Short of the aim, a model twice as large must take 8 % off the error. Among tiny models size hardly matters.
_PRICE_OF_SIZE = 0.12
_TINY = 10
# A change counts from this factor on an RMS error, or from that on a peak, which varies more by chance.
_NOTABLE, _NOTABLE_PEAK = 1.1, 1.7
# Short of the aim, a challenger is put through enforcement only if it could win by this factor.
_WORTH_ENFORCING = 1.05


class Stage(IntEnum):
    """How far a candidate is evaluated. Each stage costs more, and gives a score no lower than the one before."""

    FITTED = 0
    LEFT_OUT = 1
    ENFORCED = 2


@dataclass(frozen=True, eq=False)
class Candidate:
    task: Task
    fit: Projection
    #: The candidate whose poles were moved to make enforcement cheaper, if this is the result.
    origin: "Candidate | None" = None
    _errors: dict[Aim, float] = field(default_factory=dict, init=False)

    @cached_property
    def rational(self) -> Rational:
        return self.fit.on(self.task.whole).rational

    @property
    def order(self) -> int:
        return self.fit.layout.basis.order

    @property
    def size(self) -> int:
        return (self.order + 1) * len(self.fit.layout.numerator_basis)

    @cached_property
    def response(self) -> Array:
        return self.task.samples.response(self.rational)

    @cached_property
    def left_out(self) -> LeftOut:
        if self.origin is None:
            return leave_out(self.fit, self.task.samples)
        # A refit would move the poles back, so the origin's refits are shifted by what moving them changed.
        before = self.origin.left_out
        return before._replace(responses=before.responses + (self.response - self.origin.response)[before.which])

    def score(self, stage: Stage = Stage.ENFORCED) -> float:
        return float(getattr(self, ("_fitted", "_validated", "_enforced")[stage]))

    def notable(self, score: float) -> float:
        """The factor on a `score` of this candidate that is worth more work."""
        return _NOTABLE if self.task.samples.weighted_error(self.response) * _NOTABLE_PEAK > score else _NOTABLE_PEAK

    def costly(self, enforced: float) -> bool:
        """Whether enforcement raises the error notably, and past the aim."""
        return enforced > max(self.task.enough, self.notable(enforced) * self._validated)

    @cached_property
    def finished(self) -> "Candidate":
        """This candidate, or one with moved poles if enforcement is costly and that does better."""
        task = self.task
        if not self.costly(self._with_own_poles) or task.monitor.expired or not self.order:
            return self
        task.monitor.say(f"moving {self.order} poles to make enforcement cheaper")
        rival = Candidate(task, recentred(passivity_constrained(self.fit, self._with_own_poles)), origin=self)
        return (
            rival if not len(unstable_points(rival.rational)) and rival._with_own_poles < self._with_own_poles else self
        )

    @cached_property
    def _fitted(self) -> float:
        return self.task.aim.score(self.rational)

    @cached_property
    def _validated(self) -> float:
        return self._with_left_out(self.task.aim, self._fitted, np.zeros_like(self.response))

    @property
    def _enforced(self) -> float:
        return max(self._validated, self.finished._with_own_poles)

    @cached_property
    def _with_own_poles(self) -> float:
        return self.error_by(self.task.aim) if self.task.passive else self._validated

    def error_by(self, aim: Aim) -> float:
        """After enforcement, at the samples and between them."""
        if aim is self.task.aim and self.passive is self.rational:
            return self._validated
        if aim not in self._errors:
            change = self.task.samples.response(self.passive) - self.response
            self._errors[aim] = self._with_left_out(aim, aim.score(self.passive), change)
        return self._errors[aim]

    @cached_property
    def passive(self) -> Rational:
        """After a trial of enforcement, where one is made. It is not proved."""
        task = self.task
        if task.large or not task.passive or task.monitor.expired:
            return self.rational
        misfit = task.fitted.misfit(self.response)
        flattening = Flattening.of(
            self.rational,
            task.fitted,
            misfit,
            max(task.enough, self._validated),
            None if task.floor is None else task.aim,
        )
        return flattening.run(task.monitor)

    def _with_left_out(self, aim: Aim, at_samples: float, change: Array) -> float:
        left_out, which = self.left_out, self.left_out.which
        if not len(which):
            return at_samples
        unseen = aim[which].error(left_out.responses + change[which])
        # In the corners of many parameters the jackknife is too erratic to steer the search. It is still reported.
        steers = aim.samples.points.shape[1] <= FEW_PARAMETERS
        return max(left_out.at_corners * steers, left_out.between(at_samples, unseen))


@dataclass(eq=False)
class CandidatePool:
    """The candidates so far."""

    task: Task
    candidates: list[Candidate] = field(default_factory=list)

    def enter(self, fit: Projection) -> Candidate:
        candidate = Candidate(self.task, fit)
        self.candidates.append(candidate)
        return candidate

    def merit(self, candidate: Candidate, stage: Stage = Stage.ENFORCED) -> tuple[bool, float]:
        """Lower is better: the smallest model that meets the aim, or else the best value for its size."""
        score = candidate.score(stage)
        if score <= self.task.enough:
            return False, candidate.size + score / self.task.enough
        return True, score * (candidate.size + _TINY) ** _PRICE_OF_SIZE

    def best(self, stage: Stage = Stage.ENFORCED) -> Candidate:
        """Only the candidate in the lead is looked at more closely, until one stays there."""
        if len(self.candidates) == 1:
            return self.candidates[0]
        if self.task.monitor.expired:
            stage = min(stage, Stage.LEFT_OUT)
        seen = dict.fromkeys(self.candidates, Stage.FITTED)
        while True:
            leader = min(seen, key=lambda candidate: self.merit(candidate, seen[candidate]))
            if seen[leader] == stage:
                return leader
            if seen[leader] == Stage.LEFT_OUT:
                enforced = [candidate for candidate, level in seen.items() if level == Stage.ENFORCED]
                if winner := self._winner_without_enforcing(leader, enforced):
                    return winner
            seen[leader] = Stage(seen[leader] + 1)

    def _winner_without_enforcing(self, leader: Candidate, enforced: list[Candidate]) -> Candidate | None:
        """`leader` if even it is useless, or the best of those `enforced` if it could hardly beat that one."""
        if leader.score(Stage.LEFT_OUT) > max(USELESS_ERROR, self.task.enough):
            return leader
        short, best_case = self.merit(leader, Stage.LEFT_OUT)
        best_so_far = min(enforced, key=self.merit, default=None)
        return (
            best_so_far if short and best_so_far and self.merit(best_so_far)[1] < _WORTH_ENFORCING * best_case else None
        )
