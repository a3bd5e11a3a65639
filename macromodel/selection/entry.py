"""`fit`: from a sweep to a stable model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, cast

from macromodel.errors import InputError
from macromodel.fitting.thinning import thinned
from macromodel.fitting.weights import Weights, weights_for
from macromodel.inspection.delay import Delay
from macromodel.inspection.diagnosis import Activity, asymmetry, noise
from macromodel.model.bases import BasisKind
from macromodel.model.model import Model
from macromodel.model.record import DEFAULT_AIM, Weighting
from macromodel.model.samples import Samples
from macromodel.model.sweep import Sweep
from macromodel.monitor import Monitor, Progress, serial_blas
from macromodel.progress import Notice
from macromodel.selection import options
from macromodel.selection.candidates import Task
from macromodel.selection.effort import duration, seconds_for
from macromodel.selection.findings import Findings, record_of
from macromodel.selection.ladder import Ladder
from macromodel.selection.single import search_poles
from macromodel.selection.stable import best_proved_stable
from macromodel.selection.sweep import SweepSearch

# No model gets under the noise, or nearer to active data than the nearest passive matrices; this close is enough.
_NEAR_FLOOR = 1.15
# Data counts as reciprocal if making it so costs this share of the aim, or no more than its noise.
_RECIPROCAL = 0.1
# Poles are found on no fewer frequencies than this, and on all that stand out of the noise by this factor.
_LEAST_FREQUENCIES = 200
_ABOVE_NOISE = 5.0
# An entry's phase must be followed where the entry is this many times the aim.
_AUDIBLE = 10.0
_LONG_SECONDS = 120.0


def fit(
    sweep: Sweep,
    *,
    poles: int | None = None,
    degree: int | Mapping[str, int] | None = None,
    denominator_degree: int | Mapping[str, int] | None = None,
    tolerance: float | None = None,
    basis: BasisKind = "chebyshev",
    scales: Mapping[str, Literal["linear", "log"]] | None = None,
    band: tuple[float, float] | None = None,
    weights: Weights = "absolute",
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Model:
    """A model of `sweep` that is proved stable. It is not made passive: `enforce` does that.

    What is not given is chosen: the smallest order whose error, after enforcement and between the samples, is
    within `tolerance`, or 1e-3, or the data's noise. `model.record` says what was reached.

    `poles` counts a complex pair as two. `degree` holds for all parameters or for those named, and for the
    denominator too unless it has its own. `band` is in Hz. `weights` may be an array, or a function of the
    frequencies in Hz that returns one, of shape (frequency,), (port, port) or (frequency, port, port); or factors
    for entries and bands, as in {"S2,1": 10, "@5e9:1e10": 0.1}.
    """
    if not isinstance(sweep, Sweep):
        raise InputError(f"fit takes a Sweep, not {type(sweep).__name__}. Make one with read_sweep.")
    options.check_tolerance(tolerance)
    monitor = Monitor(progress, time_limit)
    band = options.band_of(sweep, band)
    with serial_blas():
        tries = []
        for space in options.spaces_to_try(sweep, scales or {}):
            samples = Samples.from_sweep(sweep, space, band)
            own_weights = weights_for(samples, weights, band[1])
            if own_weights is not None:
                samples = Samples.from_sweep(sweep, space, band, own_weights)
            shapes = options.shapes_of(samples.points, space, basis, degree, denominator_degree)
            options.check_poles(poles, sweep, samples)
            task, findings = _task(samples, tolerance, poles, monitor)
            delay = Delay.of(samples, _AUDIBLE * max(min(task.aim, DEFAULT_AIM), findings.noise))
            ladder = Ladder(task, delay, options.most_poles(sweep, task, delay, band[1]) if poles is None else poles)
            _forecast(task, poles or delay.likely_poles)
            field = SweepSearch(task, ladder, shapes, poles).run() if len(space) else search_poles(task, ladder, poles)
            tries.append((field, *best_proved_stable(field), space))
            if tries[-1][1].score() <= task.aim or monitor.expired:
                break
        _, _, best, space = min(tries, key=lambda attempt: attempt[0].merit(attempt[1]))
        model = Model(rational=best.rational, parameters=space, z0=sweep.z0, band=band, port_names=sweep.port_names)
        record = record_of(model, best, sweep, findings, chosen=poles is None)
    weighting = cast(Weighting, weights) if isinstance(weights, str) else "custom"
    kept = None if own_weights is None else tuple(own_weights)
    return replace(model, record=replace(record, weighting=weighting, weights=kept))


def _task(samples: Samples, tolerance: float | None, poles: int | None, monitor: Monitor) -> tuple[Task, Findings]:
    goal = tolerance or DEFAULT_AIM
    floor, activity = float(noise(samples).max()), Activity.of(samples)
    reachable = _NEAR_FLOOR * max(floor, 0 if activity.plain else activity.distance)
    aim = max(goal, reachable)
    fitted = samples.symmetrized() if asymmetry(samples) <= max(_RECIPROCAL * goal, floor) else samples
    # Whoever fixes the order wants the best fit of that order, however far under the aim.
    predictable = max(goal if poles is None else 0, _ABOVE_NOISE * floor)
    fewer = thinned(fitted, predictable, max(_LEAST_FREQUENCIES, 4 * (poles or 0)))
    task = Task(samples, fitted, fewer, aim, max(goal / 2, reachable), not activity.plain, monitor)
    return task, Findings(tolerance, goal, floor, activity)


def _forecast(task: Task, poles: int) -> None:
    seconds = seconds_for(task.thinned, poles)
    if seconds > _LONG_SECONDS:
        task.monitor.say(
            Notice(f"about {poles} poles are likely to take {duration(seconds)}; --time-limit shortens the search")
        )
