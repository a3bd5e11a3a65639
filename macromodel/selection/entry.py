"""`fit`: from a sweep to a stable model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

from macromodel.errors import InputError
from macromodel.fitting.weights import Weights
from macromodel.inspection.delay import Delay
from macromodel.memory import require_memory
from macromodel.model.bases import BasisKind
from macromodel.model.dc import with_dc_note
from macromodel.model.floor import Floor
from macromodel.model.gain import MANY_PORTS
from macromodel.model.model import Model
from macromodel.model.rational import Rational
from macromodel.model.record import DEFAULT_AIM, USELESS_ERROR
from macromodel.model.sweep import Sweep
from macromodel.monitor import Monitor, Progress, serial_blas
from macromodel.passivity.checking import stable_certificate
from macromodel.progress import Notice
from macromodel.selection import options
from macromodel.selection.candidates import Candidate
from macromodel.selection.channels import Channel
from macromodel.selection.data import Data
from macromodel.selection.effort import duration, seconds_for
from macromodel.selection.findings import record_of
from macromodel.selection.initial_fits import InitialFits
from macromodel.selection.result import search
from macromodel.selection.spare_poles import with_spare_poles
from macromodel.selection.support import supported
from macromodel.selection.task import Task

# An entry's phase must be followed where the entry is this many times the aim.
_SIGNIFICANT = 10.0
_LONG_SECONDS = 120.0
# For the forecast, where no delay asks for more.
_USUAL_POLES = 16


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
    weights: Weights = "circuit",
    dc: str | Sequence[str] | None = None,
    keep_rows: bool = False,
    delays: bool | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Model:
    """A model of `sweep` that is proved stable. It is not made passive: `enforce` does that.

    What is not given is chosen: the smallest order whose error, after enforcement and between the samples, is
    within `tolerance`, or 1e-3, or the data's noise.

    Args:
        sweep: The data, from `read_sweep`.
        poles: The number of poles. A complex pair counts as two.
        degree: The degree in all parameters, or in those named. It holds for the denominator too.
        denominator_degree: The denominator's own degree. 0 keeps the poles fixed.
        tolerance: The largest error that passes: the worst RMS over frequency of |S_model - S_data|.
        basis: The functions of the parameters: "chebyshev", "polynomial" or "trigonometric".
        scales: "linear" or "log" for each parameter that is named.
        band: The lowest and highest frequency to fit, in Hz.
        weights: With "circuit", the error must also be small against the part's loss and against each transfer
            entry. "absolute" asks for the RMS error alone, and "relative" weighs each entry by 1 / |S|. Weights of
            your own are an array, or a function of the frequencies in Hz that returns one, of shape (frequency,),
            (port, port) or (frequency, port, port); or factors for entries and bands, as in
            `{"S2,1": 10, "@5e9:1e10": 0.1}`.
        dc: The part at 0 Hz, as in `"open"` or `["1-2=0.31", "3-gnd=50"]`; "free" leaves it to the fit. By default
            it is the data's 0 Hz row, or is read from the lowest frequencies.
        keep_rows: Whether to fit rows that look wrong too.
        delays: True asks for explicit delays, and False forbids them. By default a long channel gets them.
        time_limit: Seconds after which the search ends with the best order so far.
        progress: A function that is called with a line of text at each step.

    Returns:
        The model, also if it misses the tolerance. `model.record.shortcomings` then says why.

    Raises:
        InputError: If an option is not valid, or asks for more than the data can determine.
        CheckFailed: If no fit is proved stable, or a delay that poles must follow needs more than the default limit.

    Examples:
        >>> import macromodel
        >>> sweep = macromodel.read_sweep("examples/folded_stub/fit.csv")
        >>> model = macromodel.fit(sweep, tolerance=1e-3)
        >>> model.error < 1e-3
        True
        >>> model([10e9, 12e9], stub_mm=2.155).shape
        (2, 2, 2)
    """
    if not isinstance(sweep, Sweep):
        raise InputError(f"fit takes a Sweep, not {type(sweep).__name__}. Make one with read_sweep.")
    options.check_tolerance(tolerance)
    monitor = Monitor(progress, time_limit)
    require_memory(sweep, options.band_of(sweep, band), delays, weights)
    with serial_blas():
        data = Data.of(sweep, options.band_of(sweep, band), weights, dc, keep_rows)

        def by_poles() -> Model:
            results = []
            for space in options.spaces_to_try(sweep, scales or {}):
                samples = data.samples(space)
                shapes = options.shapes_of(samples.points, space, basis, degree, denominator_degree)
                options.check_poles(poles, sweep, samples)
                task = Task.of(samples, tolerance, poles, monitor, in_circuit=data.in_circuit)
                results.append((search(_initial_fits(task, data), shapes), space))
                if results[-1][0].met or monitor.expired:
                    break
            result, space = min(results, key=lambda attempt: attempt[0].pool.merit(attempt[0].chosen))
            model = data.model(with_spare_poles(result.finished), space)
            return replace(model, record=record_of(model, result, data), trial=_trial(result.finished))

        if not options.allow_delays(delays, poles, denominator_degree, basis, scales or {}):
            return _finished(by_poles())
        linear = dict.fromkeys(sweep.parameters, "linear") | dict(scales or {})
        channel = Channel(data, options.spaces_to_try(sweep, linear)[0])
        if not delays and channel.length < 1:
            return _finished(by_poles())
        given = options.shapes_of(channel.clock.samples.points, channel.space, basis, degree, None).fixed
        with_delays = partial(channel.model, given, tolerance, monitor)
        return _finished(with_delays() if delays else channel.better(with_delays, by_poles, tolerance, monitor))


def _trial(best: Candidate) -> tuple[Rational, Rational] | None:
    """With few ports enforcement is repeated, which is quick, and gives the same model as it would from a file."""
    worth_keeping = best.rational.ports >= MANY_PORTS and best.passive is not best.rational
    return (best.rational, best.passive) if worth_keeping else None


def _finished(model: Model) -> Model:
    return with_dc_note(replace(model, certificate=stable_certificate(model)))


def _initial_fits(task: Task, data: Data) -> InitialFits:
    delay = Delay.of(task.samples, _SIGNIFICANT * max(min(task.enough, DEFAULT_AIM), task.noise))
    most = options.most_poles(data.sweep, task, delay, data.band[1])
    _forecast(task, task.poles or max(delay.likely_poles, min(_USUAL_POLES, most)))
    if delay.poles > most and task.floor is not None:
        # No affordable fit could show what the data supports, so nothing is asked beyond the usable.
        task = replace(task, floor=task.floor.raised_to(Floor.flat(USELESS_ERROR, task.samples.ports)))
    return supported(InitialFits(task, delay, most), data.dc_origin)


def _forecast(task: Task, poles: int) -> None:
    seconds = seconds_for(task.thinned, poles)
    if seconds > _LONG_SECONDS:
        task.monitor.say(
            Notice(f"about {poles} poles are likely to take {duration(seconds)}; --time-limit shortens the search")
        )
