"""A finished model against the aim that its record holds."""

from dataclasses import replace

from macromodel.fitting.aim import Aim, against_gain
from macromodel.inspection.screening import Screening
from macromodel.model.accuracy import Accuracy
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.model.record import FitRecord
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


def remeasured(record: FitRecord, model: Model, samples: Samples, response: Array) -> Accuracy:
    """The record's accuracy, with the figures of `response` at `samples`."""
    assert record.accuracy is not None
    accuracy = record.accuracy
    misleading = accuracy.misleading if accuracy.misleading and accuracy.misleading.between else None
    if accuracy.scatter is not None:
        worst = Aim.usable(samples, accuracy.scatter, accuracy.active).deviation(response, model)
        misleading = worst if worst.ratio > 1 else misleading
    return replace(accuracy, at_samples=aim_of(record, samples).deviation(response, model), misleading=misleading)
