"""The order of a model with parameters: greedy stepwise selection of poles and degrees.

From the current candidate, a move adds poles or raises degrees, and its fit starts from the current one. The best move
is taken until the aim is met or moves stop paying (`_grow`). Then poles and degrees that are not needed are dropped
(`_trim`). Growth is run for each `Stage` of the score, the cheapest first.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from macromodel.fitting.gsk import embedded
from macromodel.fitting.projection import Layout, Projection
from macromodel.fitting.vector_fitting import new_poles
from macromodel.model.bases import FrequencyBasis
from macromodel.model.record import USELESS_ERROR
from macromodel.passivity.checking import unstable_points
from macromodel.selection.candidates import Candidate, CandidatePool, Stage
from macromodel.selection.initial_fits import InitialFits
from macromodel.selection.shapes import WORTH_GROWING, Shape, Shapes
from macromodel.selection.stable import stable_fit
from macromodel.selection.task import Task

# The parameters, not the poles, may be what limits the error. So the search starts from a rough fit, unless one
# sample reaches the aim with nearly as few poles.
_ROUGH = 0.02
_NEARLY_AS_FEW = 1.4
# A move that divides the score by this is taken without trying the others.
_CLEAR_GAIN = 1.6
# Growth ends after this many moves in a row that gain nothing notable. With several parameters, one is enough.
_PATIENCE = 2
_MOST_MOVES = 30
# Between the samples, an error of this many times that at the samples is a matter of the degree.
_UNSURE = 2.0
# So is an error at the samples of this many times that of one sample alone.
_SPARE_POLES = 30.0
_FAR = 5.0
# Terms that are added one by one are to leave a share of the error in this range. A refit then takes off more.
_ERROR_LEFT = 0.15, 0.5


class SweepSearch:
    def __init__(self, task: Task, fits: InitialFits, shapes: Shapes, poles: int | None) -> None:
        self.pool = CandidatePool(task)
        self._task, self._fits, self._shapes, self._poles = task, fits, shapes, poles
        self._shape_of: dict[Candidate, Shape] = {}
        self._made: dict[tuple[Candidate | None, int, Shape], Candidate] = {}

    def run(self) -> CandidatePool:
        order = self._poles
        if order is None:
            rough = self._fits.reaching(_ROUGH)
            fine = self._fits.reaching(0, within=_NEARLY_AS_FEW * rough.order + 2)
            order = (fine if fine.error <= self._task.enough_for_one else rough).order
        self._from_scratch(order, self._shapes.first())
        self._grow(Stage.FITTED)
        if (best := self.pool.best(Stage.FITTED)).score(Stage.FITTED) > _FAR * self._task.enough:
            # The samples disagree among themselves, so the poles that one of them asks for are wasted.
            self._fewer_poles(best, Stage.FITTED)
        self._grow(Stage.LEFT_OUT)
        self._trim(Stage.LEFT_OUT)
        best = self.pool.best(Stage.LEFT_OUT)
        # If enforcement is not what keeps the best from the aim, a third pass would only repeat the second.
        if best.score(Stage.LEFT_OUT) < max(USELESS_ERROR, self._task.enough) and best.costly(self.pool.best().score()):
            count = len(self.pool.candidates)
            self._grow(Stage.ENFORCED)
            if len(self.pool.candidates) > count:
                self._trim(Stage.ENFORCED)
        return self.pool

    def _grow(self, stage: Stage) -> None:
        task = self._task
        current = self.pool.best(stage)
        record, idle = current.score(stage), 0
        for _ in range(_MOST_MOVES):
            if record <= task.enough or idle >= _PATIENCE or task.monitor.expired:
                return
            tried = []
            for move in self._moves(current, stage):
                tried.append(move())
                enough = max(task.enough, current.score(stage) / _CLEAR_GAIN)
                if all(tried[-1].score(level) < enough for level in Stage if level <= stage):
                    break
                if task.monitor.expired:
                    return
            if not tried:
                return
            current = CandidatePool(task, tried).best(stage)
            # The error at the samples falls for ever, so it leads only while it falls fast, and while the fit
            # still predicts the samples that are left out.
            if stage == Stage.FITTED and current.score(stage) > record / _CLEAR_GAIN and not self._sparse(current):
                return
            gained = current.score(stage) * current.notable(record) < record
            idle = 0 if gained else idle + (1 if self._sparse(current) else task.samples.points.shape[1])
            if current.score(stage) > _CLEAR_GAIN * record:
                return
            record = min(record, current.score(stage))

    def _moves(self, current: Candidate, stage: Stage) -> Iterator[Callable[[], Candidate]]:
        """The larger models next to `current`, the most promising first."""
        shape, order, error = self._shape_of[current], current.order, current.score(Stage.FITTED)
        share = float(np.clip(self._task.enough / current.score(stage), *_ERROR_LEFT))
        room = self._task.most_coefficients / (order + 1)
        raised = self._shapes.raised(shape, current.fit.residual, share, room)
        unsure = stage > Stage.FITTED and self._short_of_samples(current)
        # A model that goes through every sample cannot show that it is right, so it is a last resort.
        if self._shapes.spare(shape) and (unsure or error < _FAR * self._task.enough):
            raised = [option for option in raised if self._shapes.spare(option)]
        by_degree = [partial(self._grown, current, order, option) for option in raised]
        if unsure and (stage < Stage.ENFORCED or not current.costly(current.score())):
            # More poles follow the samples better, and do nothing for what lies between them.
            yield from by_degree[:1]
            return
        if self._poles is not None or order >= self._fits.most or room < WORTH_GROWING * len(shape.terms):
            yield from by_degree
            yield from (partial(self._from_scratch, order, option) for option in raised[: not self._task.large])
            return
        # If one sample alone does little better with these poles, or enforcement is what hurts, more are needed.
        short_of_poles = self._fits.error_at(order) > error / 3
        if stage == Stage.ENFORCED:
            short_of_poles |= current.score() > _CLEAR_GAIN * current.score(Stage.LEFT_OUT)
        if not short_of_poles:
            yield from by_degree
            if stage == Stage.FITTED and self._fits.error_at(order) < error / _SPARE_POLES:
                return
        wanted = self._fits.reaching(error / 10).order if short_of_poles else 0
        more = min(max(order + 2 * max(1, order // 16), min(wanted, order + 2 * max(2, order // 4))), self._fits.most)
        yield partial(self._grown, current, more, shape)
        if short_of_poles:
            yield from by_degree
        # A fit that has grown step by step can be stuck where a fresh one is not.
        if not self._task.large and (
            _UNSURE * self._task.enough < current.score(min(stage, Stage.LEFT_OUT)) < _CLEAR_GAIN * error
        ):
            yield partial(self._from_scratch, more, raised[0] if raised else shape)

    def _trim(self, stage: Stage) -> None:
        """Drop poles that are not needed, and lower degrees that were only raised along with others."""
        current, pool = self.pool.best(stage), self.pool
        self._fewer_poles(current, Stage.LEFT_OUT)
        # Short of the aim, a lower degree can pay only where the degree is not what limits the error.
        while not self._task.monitor.expired and not self._short_of_samples(current):
            merit = pool.merit(current, Stage.LEFT_OUT)
            lower = (self._with_degree(current, option) for option in self._shapes.lowered(self._shape_of[current]))
            better = (c for c in lower if all(pool.merit(c, level) < merit for level in (Stage.FITTED, Stage.LEFT_OUT)))
            if (smaller := next(better, None)) is None:
                return
            current = smaller

    def _sparse(self, candidate: Candidate) -> bool:
        """With many parameters, a degree may show its worth only together with the next."""
        terms = len(candidate.fit.layout.numerator_basis)
        return self._shapes.term_by_term and _FAR * terms < len(self._task.samples)

    def _short_of_samples(self, candidate: Candidate) -> bool:
        return candidate.score(Stage.LEFT_OUT) > max(self._task.enough, _UNSURE * candidate.score(Stage.FITTED))

    def _fewer_poles(self, current: Candidate, stage: Stage) -> None:
        if self._poles is None and not self._task.monitor.expired and not self._task.large:
            needed, shape = self._fits.reaching(current.score(stage) / 2).order, self._shape_of[current]
            if needed < current.order and self._known(needed, shape) is None:
                self._from_scratch(needed, shape)

    def _with_degree(self, current: Candidate, shape: Shape) -> Candidate:
        return self._known(current.order, shape) or self._grown(current, current.order, shape)

    def _known(self, order: int, shape: Shape) -> Candidate | None:
        return next((c for c, own in self._shape_of.items() if (c.order, own) == (order, shape)), None)

    def _from_scratch(self, order: int, shape: Shape) -> Candidate:
        if (None, order, shape) not in self._made:
            initial = self._fits.with_order(order)
            layout = self._layout(initial.fit.layout.basis, shape)
            start = Projection(layout, layout.unit_denominator(), initial.fit.next_penalties)
            self._made[None, order, shape] = self._entered(start, shape)
        return self._made[None, order, shape]

    def _grown(self, parent: Candidate, order: int, shape: Shape) -> Candidate:
        key = parent, order, shape
        if key not in self._made:
            poles = np.concatenate([parent.fit.layout.basis.upper_poles, new_poles(parent.fit, order - parent.order)])
            start = embedded(parent.fit, self._layout(FrequencyBasis.from_poles(poles), shape))
            unstable = len(unstable_points(start.rational))
            self._made[key] = self._from_scratch(order, shape) if unstable else self._entered(start, shape)
        return self._made[key]

    def _layout(self, basis: FrequencyBasis, shape: Shape) -> Layout:
        return Layout(self._task.compressed, basis, *self._shapes.bases(shape))

    def _entered(self, start: Projection, shape: Shape) -> Candidate:
        degrees = ", ".join(map(str, shape.degrees)) + f", {len(shape.terms)} terms" * self._shapes.term_by_term
        self._task.monitor.say(f"fitting: {start.layout.basis.order} poles, degree {degrees}")
        candidate = self.pool.enter(stable_fit(start, self._task.monitor))
        self._shape_of[candidate] = shape
        return candidate
