"""A finished model against the aim that its record holds."""

from dataclasses import replace

from macromodel.fitting.aim import Aim, against_gain
from macromodel.inspection.screening import Screening
from macromodel.model.accuracy import Accuracy
from macromodel.model.model import Model
from macromodel.model.record import DEFAULT_AIM, FitRecord
from macromodel.model.samples import Samples
from macromodel.model.sweep import Sweep


def screening_for(record: FitRecord | None, sweep: Sweep) -> Screening:
    """`sweep` with its rows chosen as the fit chose them."""
    if record is None:
        return Screening.of(sweep, keep_rows=True)
    return Screening.of(sweep, keep_rows=not record.screened, dc_stated=record.dc == "stated")


def aim_of(record: FitRecord, samples: Samples, *, scatter: bool = False) -> Aim:
    """For `samples`, which have the user's weights if any. With `scatter` it is the aim that the fit could pursue."""
    assert record.accuracy is not None
    accuracy = record.accuracy
    floor = accuracy.scatter if scatter else accuracy.noise
    if floor is None:
        return Aim(samples, accuracy.rms)
    samples = against_gain(samples) if accuracy.active and record.tolerance is None else samples
    return Aim.in_circuit(samples, accuracy.rms, floor, record.tolerance, accuracy.active)


def usable_aim(record: FitRecord, model: Model, samples: Samples) -> Aim:
    """Where the data's own gain rules out the aim, what it takes to mend that spreads over the whole band."""
    assert record.accuracy is not None
    assert record.accuracy.scatter is not None
    flawed = record.accuracy.rms > (record.tolerance or DEFAULT_AIM) and not record.accuracy.active
    excused = samples.weighted_error(samples.response(model.rational)) if flawed else 0.0
    return Aim.usable(samples, record.accuracy.scatter, record.accuracy.active, excused)


def remeasured(record: FitRecord, model: Model, samples: Samples) -> Accuracy:
    """The record's accuracy, with the figures of `model` at `samples`."""
    assert record.accuracy is not None
    accuracy = record.accuracy
    misleading = accuracy.misleading if accuracy.misleading and accuracy.misleading.between else None
    if accuracy.scatter is not None:
        worst = usable_aim(record, model, samples).worst(model)
        misleading = worst if worst.ratio > 1 else misleading
    at_samples = aim_of(record, samples).worst(model, with_bias=True)
    return replace(accuracy, at_samples=at_samples, misleading=misleading)
