"""A figure as data, with no word on what draws it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from macromodel.model.arrays import Array

# Told apart with the usual kinds of colour blindness. Red is kept for what breaks a limit.
BLUE, ORANGE, GREEN, PURPLE, RED = "#0b66b2", "#d98a00", "#00916e", "#8a4fa8", "#c62828"
INK, GREY, PALE, PALE_RED = "#1d2733", "#7c8794", "#e3e9f0", "#f8d7d5"
#: For things that have no order.
DISTINCT = (BLUE, ORANGE, GREEN, PURPLE, "#56b4e9", "#8c5a2b", GREY, "#e377c2")
#: From the low end of a parameter to the high end.
RAMP = ("#4b2c85", "#1f6fb5", "#12998a", "#7ba322", "#e08a00")
#: From small values to large ones.
SHADES = ("#f4f8fc", "#b5d2ea", "#5c9fd1", "#1f63a8", "#0b2c5c")
#: From far past a limit to just past it.
REDS = ("#7f1412", RED, PALE_RED)

Style = Literal["line", "dashed", "thin", "dots", "rings", "diamonds", "area"]


@dataclass(frozen=True)
class Axis:
    #: With the unit.
    label: str
    log: bool = False
    #: None fits the axis to what is drawn.
    limits: tuple[float, float] | None = None
    #: Ticks only at whole numbers.
    whole: bool = False

    @property
    def span(self) -> tuple[float, float]:
        """The limits, of an axis that has them."""
        assert self.limits is not None
        return self.limits


@dataclass(frozen=True, eq=False)
class Series:
    """Points, lines or polygons, which NaN interrupts. The legend shows each label once."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: str = BLUE
    style: Style = "line"


@dataclass(frozen=True)
class Scale:
    """A colour bar. The axis needs limits."""

    axis: Axis
    colours: tuple[str, ...]

    def rgb(self, values: ArrayLike) -> Array:
        """Shape (..., 3), from 0 to 255."""
        low, high = self.axis.span
        values = np.clip(values, low, high)
        share = np.log(values / low) / np.log(high / low) if self.axis.log else (values - low) / (high - low)
        stops = np.array([_rgb(colour) for colour in self.colours])
        return np.stack([np.interp(share, np.linspace(0, 1, len(stops)), part) for part in stops.T], axis=-1).round()

    def bar(self, count: int) -> Array:
        """`count` even steps from the first colour to the last."""
        return Scale(Axis("", limits=(0, 1)), self.colours).rgb(np.linspace(0, 1, count))

    def colour(self, value: float) -> str:
        return "#" + bytes(self.rgb(value).astype(np.uint8)).hex()


@dataclass(frozen=True, eq=False)
class Heat:
    """Equal cells that fill a chart's limits, shape (y, x), coloured by its scale."""

    values: Array
    #: Cells that break a limit, and what the legend calls them.
    broken: Array | None = None
    label: str = ""

    def pixels(self, scale: Scale) -> Array:
        pixels = scale.rgb(self.values).astype(np.uint8)
        if self.broken is not None:
            pixels[self.broken] = _rgb(RED)
        return pixels


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: list[Series] = field(default_factory=list)
    scale: Scale | None = None
    heat: Heat | None = None

    @cached_property
    def legend(self) -> list[Series]:
        """One series for each label."""
        named = {series.label: series for series in self.series if series.label}
        if self.heat is not None and self.heat.broken is not None and self.heat.broken.any():
            named[self.heat.label] = Series([np.nan], [np.nan], self.heat.label, RED, "area")
        return list(named.values())


def between(x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str = "", colour: str = PALE) -> Series:
    """The area between two curves."""
    x, low, high = np.broadcast_arrays(x, low, high)
    return Series(np.append(x, x[::-1]), np.append(low, high[::-1]), label, colour, "area")


def separate(rows: ArrayLike) -> Array:
    """The rows of a matrix as one line with gaps."""
    return np.pad(np.asarray(rows, dtype=float), ((0, 0), (0, 1)), constant_values=np.nan).ravel()


def _rgb(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))
