"""What a model says about DC, and on what grounds."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from macromodel.model.model import Model
from macromodel.model.parameters import describe
from macromodel.model.resistances import dc_words
from macromodel.model.units import engineering

_GROUNDS = {
    "data": "from the data's 0 Hz row",
    "stated": "as stated",
    "trend": "read from the trend above {}",
    "assumed": "assumed, since the data from {} up cannot tell; state it with --dc if it matters",
    "extrapolated": "DC is extrapolated, since the data from {} up cannot tell; state it with --dc if it matters",
}
# How a note on DC begins. The second is in the files of earlier releases.
_OPENINGS = "at DC, ", "there is no data below "


def with_dc_note(model: Model) -> Model:
    """`model` with a note on its present DC, unless every sample has a 0 Hz row."""
    record = model.record
    if record is None or not any(grid[0] for grid in record.frequencies):
        return model
    notes = tuple(note for note in record.notes if not note.startswith(_OPENINGS))
    return replace(model, record=replace(record, notes=(*notes, _OPENINGS[0] + dc_line(model))))


def dc_line(model: Model, at: Mapping[str, float] | None = None) -> str:
    """The resistances at 0 Hz, in the middle of the range or, for a header that has listed them, `at` some values."""
    values = model.parameters.values(np.zeros(len(model.parameters))) | dict(at or {})
    where = describe(values) if at is None else "the values above"
    line = dc_words(model(0.0, **values)[0].real, model.z0) + f", for {where}" * bool(values)
    if model.record is None:
        return line
    lowest = min(grid[0] for grid in model.record.frequencies)
    return f"{line} ({dc_grounds(model.record.dc if lowest else 'data', lowest)})"


def dc_grounds(origin: str, lowest_hz: float) -> str:
    return _GROUNDS[origin].format(engineering(lowest_hz, "Hz"))
