"""A model in a few lines for people, and as facts for scripts."""

from typing import Any

from macromodel.model.dc import dc_line
from macromodel.model.model import Model
from macromodel.model.parameters import describe
from macromodel.model.plain import plain
from macromodel.model.record import FitRecord
from macromodel.model.units import engineering


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def order_line(model: Model) -> str:
    degrees = "".join(f", degree {degree} in {name}" for name, degree in model.degrees.items())
    delays = f", delays up to {engineering(model.longest_delay, 's', 3)}" * bool(model.longest_delay)
    return f"{counted(model.ports, 'port')}, {counted(model.order, 'pole')}{degrees}{delays}"


def error_line(record: FitRecord | None) -> str:
    if record is None:
        return "unknown: the model was not fitted to data, or was edited since"
    line = f"{'at most ' * record.errors_are_bounds}{record.errors.worst:.2e} at the samples"
    if record.error_between is not None:
        line += f", about {record.error_between:.1e} between them"
    return line + ("" if record.tolerance is None else f" (tolerance {record.tolerance:g})")


def model_lines(model: Model) -> list[tuple[str, str]]:
    errors = [("error", error_line(model.record)), *circuit_lines(model.record)]
    return [("order", order_line(model)), *errors, ("passivity", model.verdict)]


def accuracy_lines(record: FitRecord | None) -> list[tuple[str, str]]:
    """Why the model is approximate, or is not accurate enough."""
    if record is None:
        return []
    return [("APPROXIMATE", record.approximate)] if record.approximate else [("FAILED", x) for x in record.shortcomings]


def circuit_lines(record: FitRecord | None) -> list[tuple[str, str]]:
    if record is None or record.accuracy is None or record.accuracy.noise is None:
        return []
    return [("in a circuit", record.accuracy.summary)]


def next_lines(model: Model) -> list[tuple[str, str]]:
    places = "; ".join(map(describe, model.record.next_samples if model.record else ()))
    return [("next samples", places)] * bool(places)


def remark_lines(model: Model) -> list[tuple[str, str]]:
    """Where to simulate next, and the notes on the data."""
    return next_lines(model) + [("note", note) for note in (model.record.notes if model.record else ())]


def table(lines: list[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in lines)
    return "\n".join(f"{label:<{width}}  {text}" for label, text in lines)


def model_facts(model: Model) -> dict[str, Any]:
    record = model.record
    facts = {
        "ports": model.ports,
        "poles": model.order,
        "degrees": model.degrees,
        "longest_delay": model.longest_delay,
        "band": model.band,
        "parameters": model.parameters.parameters,
        "error": model.error,
        "certificate": model.certificate,
        "dc": dc_line(model),
    }
    if record is not None:
        left_out = record.left_out_errors
        facts |= {
            "error_is_bound": record.errors_are_bounds,
            "relative_error": record.errors.worst_relative,
            "left_out_error": None if left_out is None else left_out.worst,
            "left_out_relative_error": None if left_out is None else left_out.worst_relative,
            "error_between": record.error_between,
            "tolerance": record.tolerance,
            "noise": record.noise,
            "next_samples": record.next_samples,
            "notes": record.notes,
            "shortcomings": record.shortcomings,
            "approximate": record.approximate,
            "worst_deviation": record.accuracy and record.accuracy.worst,
        }
    return dict(plain(facts))
