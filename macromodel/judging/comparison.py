"""A model's errors against data, measured afresh, and which of that data the fit has seen."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from macromodel.errors import InputError
from macromodel.fitting.judging import remeasured, screening_for
from macromodel.inspection.noise import noise, noise_floor
from macromodel.model.accuracy import Accuracy
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.model.parameters import describe
from macromodel.model.record import Errors, FitRecord
from macromodel.model.samples import Samples
from macromodel.model.sweep import Sweep

#: "left out" was fitted too, but a refit of the same order did without it. The fit never saw an "unseen" sample.
Role = Literal["fitted", "left out", "unseen"]

# Normalized parameter values this close are the same.
_SAME_POINT = 1e-9
# Errors this close to the record's, relatively and absolutely, show that the data is the fitted data.
_SAME_ERRORS = 1e-6, 1e-12


@dataclass(frozen=True, eq=False)
class Sample:
    """One network, within the model's band. The errors have the shape (1, port, port)."""

    label: str
    values: dict[str, float]
    point: Array
    f_hz: Array
    data: Array
    role: Role
    errors: Errors
    #: Of the model as fitted, before passivity was enforced.
    before: Errors
    #: Of the refit that did without this sample.
    left_out: Errors | None

    @property
    def mark(self) -> Role:
        """What figures call it. To a customer, "left out" would say that the model was made without it."""
        return "fitted" if self.role == "left out" else self.role

    @property
    def facts(self) -> dict[str, Any]:
        return {
            "name": self.label,
            "values": self.values,
            "role": self.role,
            "error": self.errors.worst,
            "relative_error": self.errors.worst_relative,
            "error_before_enforcement": self.before.worst,
            "left_out_error": self.left_out and self.left_out.worst,
        }


@dataclass(frozen=True, eq=False)
class Comparison:
    samples: list[Sample]
    #: The model's record, with the errors that were measured here.
    record: FitRecord
    #: What was not compared, and what a pass does not cover.
    notes: list[str]
    #: Why the model is not accurate enough, each with what to do.
    shortcomings: tuple[str, ...]

    @property
    def worst(self) -> Sample:
        return max(self.samples, key=lambda sample: sample.errors.worst)

    def having(self, *roles: Role) -> list[Sample]:
        return [sample for sample in self.samples if sample.role in roles]


def as_fitted(model: Model) -> Model:
    """The model before enforcement. It is `model` itself if enforcement changed nothing."""
    if model.fitted_numerator is None:
        return model
    return replace(model, rational=model.rational.with_numerator(model.fitted_numerator), fitted_numerator=None)


def compare(model: Model, sweep: Sweep, tolerance: float | None = None) -> Comparison:
    _check_match(model, sweep)
    screening = screening_for(model.record, sweep)
    sweep = screening.sweep
    samples, notes, before = [], [], as_fitted(model)
    for index, network in enumerate(sweep.networks):
        values = {name: sweep.values(index)[name] for name in model.parameters.names}
        inside = (network.f >= model.band[0]) & (network.f <= model.band[1])
        try:
            point = model.parameters.point(values)
        except InputError:
            notes.append(f"{sweep.label(index)} ({describe(values)}) is outside the model's range and was not compared")
            continue
        if not inside.any():
            notes.append(f"{sweep.label(index)} is outside the model's band and was not compared")
            continue
        f_hz, data = network.f[inside], network.s[inside]
        one = Samples.of(point[None], [f_hz / model.band[1]], [data])
        errors, earlier = (one.errors(one.response(version.rational)) for version in (model, before))
        role, left_out = _history(model, point, earlier)
        samples.append(Sample(sweep.label(index), values, point, f_hz, data, role, errors, earlier, left_out))
    if not samples:
        raise InputError(f"{sweep.label(0)}: no sample lies in the model's band and range. Give this model's data.")
    samples.sort(key=lambda sample: tuple(sample.point))

    errors = joined([sample.errors for sample in samples])
    record = model.record or FitRecord(samples=sweep.table, frequencies=(), errors=errors)
    record = record if tolerance is None else replace(record, tolerance=tolerance)
    measured = replace(record, errors=errors, errors_are_bounds=False, accuracy=_accuracy(model, record, samples))
    said = " ".join(record.notes)
    notes += [f"{note}, and was not compared" for note in screening.notes(model.band) if note not in said]
    absent = len(record.samples) - sum(sample.role != "unseen" for sample in samples) if model.record else 0
    if absent:
        notes.append(f"{absent} of the {len(record.samples)} fitted samples are not among the data given here")
    # Leaving out the data that the model fits worst must not turn a failure into a pass.
    return Comparison(samples, measured, notes, measured.shortcomings or (record.shortcomings if absent else ()))


def _accuracy(model: Model, record: FitRecord, compared: list[Sample]) -> Accuracy | None:
    """A user's own weights hold for the fitted samples only, so with them the fit's figures stand."""
    old = record.accuracy
    if old is None or record.weights is not None:
        return old
    points = np.array([sample.point for sample in compared])
    samples = Samples.of(points, [s.f_hz / model.band[1] for s in compared], [s.data for s in compared])
    unseen = [index for index, sample in enumerate(compared) if sample.role == "unseen"]
    # A looser tolerance moves the limit, as it would have moved the fit's aim.
    aim = replace(old, rms=max(old.rms, record.tolerance or 0, float(noise(samples[unseen]).max(initial=0))))
    if unseen and old.noise and old.scatter:
        floor = noise_floor(samples[unseen])
        aim = replace(aim, noise=old.noise.raised_to(floor), scatter=old.scatter.raised_to(floor))
    new = remeasured(replace(record, accuracy=aim), model, samples)
    if len(compared) - len(unseen) < len(record.samples):
        # Leaving out the data that the model fits worst must not turn it into a pass.
        at_samples = max(new.at_samples, old.at_samples, key=lambda deviation: deviation.ratio)
        new = replace(new, at_samples=at_samples, misleading=new.misleading or old.misleading)
    if unseen and old.worst.ratio <= 1:
        new = replace(new, obstacle="The fit never saw this data: fit it too.")
    return new


def joined(parts: list[Errors]) -> Errors:
    return Errors(np.vstack([part.absolute for part in parts]), np.vstack([part.relative for part in parts]))


def _check_match(model: Model, sweep: Sweep) -> None:
    for what, given, own in [
        ("the port count", sweep.ports, model.ports),
        ("the reference resistances", sweep.z0.tolist(), model.z0.tolist()),
        ("the parameters", sorted(sweep.parameters), sorted(model.parameters.names)),
    ]:
        if given != own:
            raise InputError(f"{sweep.label(0)}: has {what} {given}, but the model has {own}. Give this model's data.")


def _history(model: Model, point: Array, before: Errors) -> tuple[Role, Errors | None]:
    record = model.record
    if record is None:
        return "unseen", None
    distances = np.abs(model.parameters.normalize(record.samples) - point).max(axis=1, initial=0)
    index = int(distances.argmin())
    recorded = (record.errors_before_enforcement or record.errors).absolute[index]
    if distances[index] > _SAME_POINT or not np.allclose(before.absolute[0], recorded, *_SAME_ERRORS):
        return "unseen", None
    refits = np.flatnonzero(np.array(record.left_out) == index)
    if record.left_out_errors is None or not len(refits):
        return "fitted", None
    parts = record.left_out_errors.absolute, record.left_out_errors.relative
    return "left out", Errors(*(part[refits].max(axis=0, keepdims=True) for part in parts))
