"""`enforce`: from a stable model to one that is proved passive."""

from dataclasses import replace
from typing import Literal

import numpy as np

from macromodel.delays.linear import entry_weights
from macromodel.enforcement.balancing import balanced
from macromodel.enforcement.cuts import cut_until_passive
from macromodel.enforcement.delay_enforcing import enforce_delayed
from macromodel.enforcement.flattening import Flattening
from macromodel.enforcement.gridded import GridFlattening
from macromodel.enforcement.lowering import ManyPortFlattening
from macromodel.errors import CheckFailed, InputError
from macromodel.files import PathLike
from macromodel.fitting.judging import aim_of, remeasured, screening_for
from macromodel.inspection.diagnosis import Activity
from macromodel.model.accuracy import Accuracy
from macromodel.model.certificate import Certificate
from macromodel.model.dc import with_dc_note
from macromodel.model.delayed import Delayed, Response, without_delays
from macromodel.model.gain import FEW_PORTS
from macromodel.model.grids import FEW_PARAMETERS, frequencies_around, spread_points
from macromodel.model.model import Model
from macromodel.model.rational import Rational
from macromodel.model.record import DEFAULT_AIM, Errors, FitRecord
from macromodel.model.samples import Samples
from macromodel.model.storage import model_of
from macromodel.model.sweep import Sweep
from macromodel.model.units import engineering
from macromodel.monitor import Monitor, Progress, serial_blas
from macromodel.passivity.checking import CHEAP_SECONDS, certify, instability

# Attempts that go back to the exact bounds, and attempts in all; the later ones scale N, which cannot fail to bite.
_CAREFUL_ATTEMPTS = 6
_ATTEMPTS = 14
# When the proof is undecided, more room under 1 makes its cells larger and its rounding less important.
_WIDENING = 10.0
_MOST_ROOM = 0.02


class ActiveDevice(CheckFailed):
    """The model is of an amplifier or the like, which it would be wrong to make passive."""


def enforce(
    model: Model | PathLike,
    sweep: Sweep | None = None,
    *,
    method: Literal["norm", "cuts"] = "norm",
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Model:
    """The nearest model with the same poles that is proved stable and passive.

    The proof is made in exact arithmetic where that is cheap.

    Args:
        model: A stable model, or the path of its file.
        sweep: The data that it was fitted to. With it the result states its errors; without, upper bounds on them.
        method: "norm" bounds the gain exactly. "cuts" runs Algorithm 2 of Grivet-Talocia 2017 first, and leaves to
            the exact bounds what that misses.
        time_limit: Seconds after which it gives up.
        progress: A function that is called with a line of text at each step.

    Returns:
        A new model with its certificate, also if it misses the tolerance. `model.record.shortcomings` then says why.

    Raises:
        InputError: If the file or an option is not valid, or `sweep` is not the one that was fitted.
        CheckFailed: If the model is unstable, the device is active, or no proof was reached.

    Examples:
        >>> import macromodel
        >>> sweep = macromodel.read_sweep("examples/parts/coil.s2p")
        >>> fitted = macromodel.fit(sweep, poles=2, weights="absolute")
        >>> macromodel.enforce(fitted, sweep).certificate.proved
        True
        >>> macromodel.enforce(fitted.save("fitted.json")).certificate.proved
        True
    """
    if method not in ("norm", "cuts"):
        raise InputError(f"unknown method {method!r}. Use norm or cuts.")
    model, monitor = model_of(model), Monitor(progress, time_limit)
    with serial_blas():
        own = own_samples(model)
        data = None if sweep is None else _data_samples(model, sweep)
        _refuse_hopeless(model, own, data)
        rational: Response
        if isinstance(model.rational, Delayed):
            rational, certificate = enforce_delayed(model, *_delay_weights(model, own), monitor)
        else:
            flattening = _flattening(model, own)
            if method == "cuts":
                flattening.start_from(cut_until_passive(flattening.change.cost, monitor)[0])
            if method == "norm" and model.trial and model.trial[0] is model.rational:
                flattening.rational = model.trial[1]
            else:
                flattening.run(monitor)
            if method == "norm" and len(model.parameters) <= FEW_PARAMETERS:
                flattening = balanced(flattening, own, model.record, monitor)
            rational, certificate = _until_proved(model, flattening, monitor)
        if np.array_equal(rational.numerator, model.rational.numerator):
            return replace(model, certificate=certificate)
        fitted = model.rational.numerator if model.fitted_numerator is None else model.fitted_numerator
        result = replace(model, rational=rational, certificate=certificate, fitted_numerator=fitted)
        return _with_new_record(result, own, data)


def _refuse_hopeless(model: Model, own: Samples, data: Samples | None) -> None:
    unstable = None if isinstance(model.rational, Delayed) else instability(model)
    if unstable is not None:
        raise CheckFailed(f"the model is {unstable}, and enforcement keeps the poles. Fit it again.")
    if model.record is None:
        return
    activity = Activity.of(own if data is None else data)
    # A poor fit of passive data can have gain too. It stands for the data only where its gain exceeds its misfit.
    if activity.plain and (data is not None or activity.distance**2 > model.record.misfit):
        place = engineering(activity.omega * model.band[1], "Hz")
        raise ActiveDevice(
            f"the device is active, with gain {activity.gain:.3g} at {place}, so no passive model can match it. "
            "`build --allow-active` gives a stable model that is marked as not passive."
        )


def _until_proved(model: Model, flattening: Flattening, monitor: Monitor) -> tuple[Rational, Certificate]:
    rational, room = flattening.rational, 0.0
    for attempt in range(_ATTEMPTS):
        certificate, peak = certify(replace(model, rational=rational), monitor, CHEAP_SECONDS, CHEAP_SECONDS)
        if certificate.proved:
            return rational, certificate
        if peak is None or certificate.stable is False or monitor.expired:
            break
        if certificate.verdict == "undecided":
            flattening.change.least_gap *= _WIDENING
        if attempt < _CAREFUL_ATTEMPTS:
            flattening.watch(peak)
            rational = flattening.run(monitor)
        else:
            height = max(peak.gain[0], 1)
            room = min(max(_WIDENING * room, flattening.change.least_gap, height - 1), _MOST_ROOM)
            rational = rational.with_numerator(rational.numerator * (1 - room) / height)
    raise CheckFailed(f"passivity could not be proved ({certificate}). Allow more time, or fit with a lower order.")


def own_samples(model: Model) -> Samples:
    """The model's own response where it was fitted or, if it never was, on a grid of its band."""
    rational, record = model.rational, model.record
    if record is not None:
        points, weights = model.parameters.normalize(record.samples), record.weights
        omega = [grid / model.band[1] for grid in record.frequencies]
    else:
        points, weights = spread_points(rational.degrees, density=2, most=1000), None
        low = model.band[0] / model.band[1]
        even = np.linspace(low, 1, 201 + int(rational.longest))
        omega = [np.union1d(even, grid.clip(low, 1)) for grid in frequencies_around(rational.poles(points))]
    responses = [rational.response(grid, point) for grid, point in zip(omega, points, strict=True)]
    samples = Samples.of(points, omega, responses, weights)
    if record is None or record.dc == "extrapolated":
        return samples
    return replace(samples, dc=rational.response(np.zeros(1), points)[:, 0].real)


def _flattening(model: Model, own: Samples) -> Flattening:
    """With the fit's weights. They follow from the model's own response, so the data makes no difference."""
    record, rational = model.record, without_delays(model.rational)
    kind = ManyPortFlattening if rational.ports > FEW_PORTS else Flattening
    kind = GridFlattening if rational.dimensions > FEW_PARAMETERS else kind
    if record is None or record.accuracy is None:
        return kind.of(rational, own, 0.0 if record is None else record.misfit, 0.0, None)
    aim = aim_of(record, own, scatter=True) if record.accuracy.reweighted else None
    if aim is not None:
        own = aim.weighted().symmetrized() if model.rational.reciprocal else aim.weighted()
    return kind.of(rational, own, record.misfit, record.accuracy.reached, aim)


def _delay_weights(model: Model, own: Samples) -> tuple[Samples, float]:
    """The same for a model with delays, and the weighted error that it has anyway."""
    record = model.record
    if record is None or record.accuracy is None:
        return own, DEFAULT_AIM
    if record.accuracy.reweighted:
        own = replace(own, weights=entry_weights(aim_of(record, own, scatter=True)))
    return own, max(record.accuracy.rms, record.errors.worst)


def _data_samples(model: Model, sweep: Sweep) -> Samples:
    if (
        model.record is None
        or tuple(sweep.parameters) != model.parameters.names
        or not np.array_equal(sweep.table, model.record.samples)
        or not np.array_equal(sweep.z0, model.z0)
    ):
        raise InputError("the sweep is not the one that the model was fitted to. Give that one, or none.")
    return Samples.from_sweep(screening_for(model.record, sweep).sweep, model.parameters, model.band)


def _with_new_record(model: Model, before: Samples, data: Samples | None) -> Model:
    record = model.record
    if record is None:
        return model
    change = before.errors(before.response(model.rational)).absolute
    if data is not None:
        errors = data.errors(data.response(model.rational))
    else:
        # By the triangle inequality, for the error and for the size of the data.
        absolute = record.errors.absolute + change
        size = before.rms(before.data) - record.errors.absolute
        errors = Errors(absolute, absolute / np.where(size > 0, size, absolute + np.finfo(float).tiny))
    between = record.error_between
    if between is not None:
        # The change is a least-squares one, so it is nearly orthogonal to the error that was there.
        between = max(float(np.hypot(between, change.max())), errors.worst)
    record = replace(
        record,
        errors=errors,
        errors_are_bounds=data is None,
        errors_before_enforcement=record.errors_before_enforcement or record.errors,
        error_between=between,
        accuracy=_new_accuracy(record, model, before, data),
    )
    return with_dc_note(replace(model, record=record))


def _new_accuracy(record: FitRecord, model: Model, before: Samples, data: Samples | None) -> Accuracy | None:
    old = record.accuracy
    if old is None:
        return None
    if data is not None and data.omega.shape == before.omega.shape:
        new = remeasured(record, model, replace(data, weights=before.weights))
    else:
        change = remeasured(record, model, before)
        larger = max(old.at_samples, change.at_samples, key=lambda deviation: deviation.ratio)
        at_samples = replace(larger, ratio=float(np.hypot(old.at_samples.ratio, change.at_samples.ratio)))
        new = replace(old, at_samples=at_samples, misleading=old.misleading or change.misleading)
    if old.between is None:
        return new
    rise = max(new.at_samples.ratio**2 - old.at_samples.ratio**2, 0)
    return replace(new, between=replace(old.between, ratio=float(np.sqrt(old.between.ratio**2 + rise))))
