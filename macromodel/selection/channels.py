"""A model with delays for a long channel: whether to try one, and its record."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macromodel.delays.arrivals import Clock, MainDelay
from macromodel.delays.dc import conductors
from macromodel.delays.noise import quiet_floor
from macromodel.delays.search import DelayFit, fit_delays
from macromodel.errors import CheckFailed
from macromodel.fitting.aim import Aim
from macromodel.fitting.validation import LeftOut
from macromodel.inspection.delay import Delay
from macromodel.inspection.diagnosis import Activity
from macromodel.inspection.noise import residual_floor
from macromodel.model.accuracy import Accuracy
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.model.parameters import ParameterSpace
from macromodel.model.record import DEFAULT_AIM, USELESS_ERROR, DcOrigin
from macromodel.model.samples import Samples
from macromodel.model.units import engineering
from macromodel.monitor import Monitor
from macromodel.selection.data import Data
from macromodel.selection.effort import seconds_for
from macromodel.selection.findings import data_notes, judged, measured, told_noise
from macromodel.selection.task import Task

# Turns of phase across the band from which delays are tried unasked: of the main delay, and of its change.
_LONG, _SWING = 30.0, 2.5
# Under this many times those, poles alone can do the work too. So they can if their forecast is within these seconds.
_STILL_SHORT, _CHEAP_SECONDS = 2.0, 10.0
# A model with a shortcoming counts as this many times less accurate.
_FAILING = 2.0
# Sources in the netlist, unless a tolerance asks for more; and the fewest that an entry may have.
_SOURCES, _PER_ENTRY = 20_000, 400
# The share of the period from which a delay could as well be an early arrival, or a much later one.
_AMBIGUOUS = 0.5
_COARSE = 0.12
_FEWEST_ROWS = 24
# Two readings of S at DC that are this close have the same connections.
_ALIKE = 0.1


@dataclass(frozen=True, eq=False)
class Channel:
    data: Data
    space: ParameterSpace

    @cached_property
    def clock(self) -> Clock:
        return Clock.of(self.data.samples(self.space))

    @cached_property
    def main(self) -> MainDelay:
        return MainDelay.of(self.clock)

    @cached_property
    def length(self) -> float:
        """From 1 on, delays are likely to give the better model."""
        samples = self.clock.samples
        travel = np.abs(np.diff(samples.data, axis=1)).sum(axis=1) / (samples.rms(samples.data) + DEFAULT_AIM)
        if samples.counts.min() < _FEWEST_ROWS or travel.max() < 2 * np.pi * _SWING or Activity.of(samples).plain:
            return 0.0
        if not self.main.is_flight(self.clock):
            return 0.0
        turns = self.main.times / self.clock.resolution
        # On a coarse grid the phase turns so fast that a fit without delays takes it for noise.
        coarse = turns.max() > 2 * _SWING and self.main.times.max() > _COARSE * self.clock.period
        return float(max(coarse, turns.max() / _LONG, np.ptp(turns) / _SWING * (self.main.swing > _SWING)))

    @cached_property
    def _lags(self) -> list[Delay]:
        """Of the shortest sample and of the longest."""
        samples, times = self.clock.samples, self.main.times
        return [Delay.of(samples[[int(k)]], USELESS_ERROR) for k in (times.argmin(), times.argmax())]

    @property
    def poles_could_do(self) -> bool:
        """The late peak of a part that rings can pass for a long delay. Its phase lag cannot: poles bound that."""
        steady = np.ptp([delay.lag[-1] for delay in self._lags]) < _STILL_SHORT * _SWING
        seconds = seconds_for(self.clock.samples, max(delay.likely_poles for delay in self._lags))
        return self.length < _STILL_SHORT or bool(steady and seconds < _CHEAP_SECONDS)

    def better(
        self, with_delays: Callable[[], Model], by_poles: Callable[[], Model], tolerance: float | None, monitor: Monitor
    ) -> Model:
        """The likelier kind of model, unless it falls short and the other does better."""
        goal = tolerance or DEFAULT_AIM

        def shortfall(model: Model) -> float:
            # Not against its own aim: each kind of model takes what it cannot follow for noise, and raises that aim.
            record = model.record
            assert record is not None
            return max(record.errors.worst, record.error_between or 0, goal) * _FAILING ** bool(record.shortcomings)

        def without_delays() -> list[Model]:
            try:
                return [by_poles()]
            except CheckFailed:
                return []

        if not self.poles_could_do:
            return with_delays()
        if max(delay.lag[-1] for delay in self._lags) < _SWING:
            # With so little lag the part rings, and delays are the last resort.
            rivals = without_delays()
            for model in rivals:
                if monitor.expired or (shortfall(model) <= goal and not (model.record and model.record.approximate)):
                    return model
            return min([with_delays(), *rivals], key=shortfall)
        delayed = with_delays()
        # Its aim allows only for the noise of the quiet times, which no poles could follow.
        assert delayed.record is not None and delayed.record.accuracy is not None
        if monitor.expired or shortfall(delayed) <= max(goal, delayed.record.accuracy.rms):
            return delayed
        return min([*without_delays(), delayed], key=shortfall)

    def model(self, degrees: tuple[int | None, ...], tolerance: float | None, monitor: Monitor) -> Model:
        data, noise = self.data, quiet_floor(self.clock.samples)
        task = Task.of(self.clock.samples, tolerance, None, monitor, in_circuit=data.in_circuit, known_noise=noise)
        clock = replace(self.clock, samples=task.samples.symmetrized() if task.reciprocal else task.samples)
        dc, origin = self._dc(clock)
        clock = replace(clock, samples=replace(clock.samples, dc=dc))
        budget = np.inf if task.tolerance else max(_SOURCES, _PER_ENTRY * data.sweep.ports**2)
        fit = fit_delays(clock, self.main, task.aim, degrees, budget, task.monitor)
        model = data.model(fit.response(), self.space)

        samples, left_out = task.samples, fit.left_out()
        response = samples.response(model.rational)
        record = replace(measured(model, task, data, left_out), dc=origin, notes=self._notes(model, task, left_out))
        floor = task.floor
        if floor is not None and task.aim.ratio(response) > 1:
            floor = floor.raised_to(residual_floor(samples, response))
        accuracy = Accuracy(
            rms=task.enough,
            at_samples=task.aim.deviation(response, model),
            obstacle=_obstacle(fit, task, response, left_out),
            noise=told_noise(replace(task, floor=floor)),
            scatter=floor,
            active=not task.passive,
            reweighted=floor is not None,
        )
        coarse = _unseen(samples, left_out) > max(USELESS_ERROR, 2 * samples.weighted_error(response), task.enough)
        record = replace(record, misfit=samples.misfit(response), too_coarse=coarse, accuracy=accuracy)
        return replace(model, record=judged(record, model, samples, left_out))

    def _dc(self, clock: Clock) -> tuple[Array | None, DcOrigin]:
        data = self.data
        readable = data.dc_origin != "stated" and data.reads_dc and clock.samples.omega[:, 0].all()
        traces = conductors(clock, data.sweep.z0) if readable else None
        if traces is not None and data.dc is not None and np.abs(traces - data.dc).max() < _ALIKE:
            # Both err low: the general reading takes a resistance under the noise for a short.
            return max(data.dc, traces, key=lambda s: float(np.trace(s.sum(axis=0)))), "trend"
        if data.dc_origin in ("stated", "trend"):
            return data.dc, data.dc_origin
        return traces, "extrapolated" if traces is None else "trend"

    def _notes(self, model: Model, task: Task, left_out: LeftOut) -> tuple[str, ...]:
        notes = list(data_notes(model, task, self.data, left_out))
        if self.main.times.max() > _AMBIGUOUS * self.clock.period:
            delay, period = (
                engineering(t / model.omega_scale, "s", 3) for t in (self.main.times.max(), self.clock.period)
            )
            notes.append(
                f"the frequency step is too coarse to tell the delay: it is taken as {delay}, but any multiple of "
                f"{period} more gives the same rows, and its echoes fold back. Export a finer step"
            )
        return tuple(notes)


def _unseen(samples: Samples, left_out: LeftOut) -> float:
    return samples[left_out.which].weighted_error(left_out.responses) if len(left_out.which) else 0.0


def _obstacle(fit: DelayFit, task: Task, response: Array, left_out: LeftOut) -> str:
    aim: Aim = task.aim
    if task.monitor.expired:
        return "The time limit ended the search: allow more time."
    at_samples = aim.error(response)
    if len(left_out.which) and aim[left_out.which].error(left_out.responses) > 4 * max(at_samples, task.enough):
        return "The samples are too far apart: more of them would settle it."
    if at_samples <= task.enough:
        gaps = " and the gaps between the samples" * bool(len(left_out.which))
        return f"The fit met the aim with too little to spare for passivity{gaps}: try a smaller tolerance."
    if fit.worst.early > 0.5:
        row, column = fit.worst.entry
        early = f"most of the error of S{row + 1},{column + 1} comes before time 0"
        return f"The data is not causal: {early}. Check its calibration."
    if fit.full:
        remedy = "a narrower band or more frequencies" if task.tolerance else "a tolerance, or a narrower band"
        return f"The search stopped at its limit on the model's size: give {remedy}."
    if task.samples.weighted_error(response) <= task.enough:
        return "More delays gain too little there. If that place matters, fit a narrower band around it."
    return "More delays gain too little: check the data's noise, ripple and calibration."
