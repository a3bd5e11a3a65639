"""What each parameter does to an entry, with the others in the middle of their range."""

import numpy as np

from macromodel.judging.entries import Entry, decibels
from macromodel.judging.places import along, curve_grid
from macromodel.model.model import Model
from macromodel.reporting.figures.axes import decibel_axis, frequency_axis
from macromodel.reporting.figures.chart import RAMP, Chart, Series


def effect_charts(model: Model, entry: Entry) -> list[Chart]:
    """One for each parameter. They share their axes, so that the effects can be compared."""
    space, (x, hertz) = model.parameters, frequency_axis(model)
    panels: dict[str, list[Series]] = {}
    for axis, parameter in enumerate(space):
        curves = panels[f"|{entry}| as {parameter.name} varies"] = []
        for point, colour in zip(along(space, axis, len(RAMP)), RAMP, strict=True):
            f_hz, label = curve_grid(model, point), f"{parameter.denormalize(point[axis]):.4g} {parameter.unit}"
            curves.append(Series(f_hz / hertz, decibels(entry.response(model, f_hz, point)), label.strip(), colour))
    y = decibel_axis(f"|{entry}|", np.concatenate([curve.y for curves in panels.values() for curve in curves]))
    return [Chart(title, x, y, curves) for title, curves in panels.items()]
