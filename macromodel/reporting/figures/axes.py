"""The axes that figures share, each with its unit."""

from collections.abc import Mapping
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from macromodel.judging.places import log_start
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.model.parameters import Parameter, ParameterSpace, describe
from macromodel.model.units import engineering
from macromodel.reporting.figures.chart import BLUE, DISTINCT, RAMP, Axis, Scale, Series

# A null can be of any depth. Showing this many dB under the top leaves room for the rest.
DECIBEL_SPAN = 80.0
#: An axis that all parameters can share.
POSITION = Axis("Position in the parameter's range (%)", limits=(0, 100))


class Unit(NamedTuple):
    name: str
    size: float


def unit_for(largest: float, base: str) -> Unit:
    number, name = engineering(largest, base).split()
    return Unit(name, 10.0 ** round(np.log10(largest / float(number))))


def frequency_axis(model: Model, beyond: float = 1.0) -> tuple[Axis, float]:
    """Over the band, or up to `beyond` times its edge, and the Hz in one unit."""
    start, top = log_start(model), beyond * model.band[1]
    unit = unit_for(model.band[1], "Hz") if start is None else Unit("Hz", 1.0)
    low = start or (model.band[0] if beyond == 1 else 0.0)
    return Axis(f"Frequency ({unit.name})", start is not None, (low / unit.size, top / unit.size)), unit.size


def time_axis(first: float, last: float) -> tuple[Axis, float]:
    unit = unit_for(last, "s")
    return Axis(f"Time ({unit.name})", limits=(first / unit.size, last / unit.size)), unit.size


def decibel_axis(label: str, shown: ArrayLike, *, loss: bool = False) -> Axis:
    """Room for the values `shown`, without the depths of their nulls, which for a `loss` are its largest values."""
    low, high = float(np.min(shown)), float(np.max(shown))
    low, high = (low, min(high, low + DECIBEL_SPAN)) if loss else (max(low, high - DECIBEL_SPAN), high)
    room = max(0.05 * (high - low), 1e-3)
    return Axis(f"{label} (dB)", limits=(low - room, high + room))


def parameter_label(parameter: Parameter) -> str:
    return f"{parameter.name} ({parameter.unit})" if parameter.unit else parameter.name


def parameter_axis(parameter: Parameter, *, fitted: bool = True) -> Axis:
    """Unless `fitted` to what is drawn, it spans exactly the range."""
    return Axis(parameter_label(parameter), parameter.logarithmic, None if fitted else (parameter.low, parameter.high))


def parameter_scale(space: ParameterSpace) -> Scale | None:
    """Colours for the values of the first parameter."""
    return Scale(parameter_axis(space.parameters[0], fitted=False), RAMP) if len(space) else None


def colour_at(space: ParameterSpace, point: ArrayLike) -> str:
    scale = parameter_scale(space)
    return BLUE if scale is None else scale.colour(space.values(point)[space.names[0]])


def sample_styles(space: ParameterSpace, points: list[Array]) -> tuple[list[tuple[str, str]], Scale | None]:
    """A label and a colour for each point, and their colour bar. That cannot show more than one parameter."""
    if len(space) > 1 and 0 < len(points) <= len(DISTINCT):
        return list(zip(_labels(space, points), DISTINCT, strict=False)), None
    return [("", colour_at(space, point)) for point in points], parameter_scale(space)


def _labels(space: ParameterSpace, points: ArrayLike) -> list[str]:
    """For many parameters, only the first label has their names."""
    rows = [space.values(point) for point in np.asarray(points)]
    if len(space) < 3:
        return list(map(describe, rows))
    first, *others = (f"({', '.join(f'{value:.4g}' for value in row.values())})" for row in rows)
    return [f"({', '.join(space.names)}) = {first}", *others]


def position_curves(curves: Mapping[str, Array]) -> list[Series]:
    """Along `POSITION`, for values at even steps of each named parameter."""
    return [
        Series(np.linspace(0, 100, len(y)), y, name, colour)
        for (name, y), colour in zip(curves.items(), cycle(DISTINCT))
    ]


def showcase_styles(space: ParameterSpace, points: ArrayLike) -> list[tuple[str, str]]:
    """A label and a colour for each point of the showcase."""
    return list(zip(_labels(space, points), RAMP if len(space) else [BLUE], strict=False))
