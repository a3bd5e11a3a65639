"""The limits of the checks, and the list that their figures are gathered in."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from macromodel.exporting.ranges import clamped_range
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.model.units import engineering
from macromodel.simulation.ngspice import RunFailed
from macromodel.simulation.result import Check

# The file is the model itself, so only rounding may part them.
AC_LIMIT = 1e-9

GAIN_LIMIT = 1 + AC_LIMIT

# The balance of a linear bench is exact but for rounding and the short first step, which is not trapezoidal.
ENERGY_LIMIT = 1 + 1e-6

# A lossless circuit reaches 1. The rest allows for uneven steps: at the start, and where diodes switch.
GROWTH_LIMIT = 1.01


class Findings:
    def __init__(self) -> None:
        self.checks: list[Check] = []

    def add(self, name: str, values: Mapping[str, float], figure: float, limit: float, detail: str = "") -> bool:
        """Record a figure, and return whether it passed."""
        self.checks.append(Check(name, dict(values), math.inf if math.isnan(figure) else figure, limit, detail))
        return self.checks[-1].passed

    def add_peak(
        self, name: str, values: Mapping[str, float], frequencies: Array, figures: Array, limit: float
    ) -> None:
        """Record the largest of `figures`, with its frequency."""
        self.add(name, values, float(figures.max()), limit, f"at {engineering(frequencies[figures.argmax()], 'Hz')}")

    @contextmanager
    def running(self, name: str, values: Mapping[str, float], limit: float) -> Iterator[None]:
        """A run that stops early or crashes in here fails the check of this name."""
        try:
            yield
        except RunFailed as failure:
            self.add(name, values, math.inf, limit, str(failure))

    @property
    def broken(self) -> bool:
        """Whether the last run gave no figure."""
        return math.isinf(self.checks[-1].figure)


def beyond_range(
    model: Model, values: Mapping[str, float], share: float = 0.1
) -> Iterator[tuple[dict[str, float], dict[str, float]]]:
    """`values` with one parameter at a time past one of its ends, and with it at that end.

    It is past by `share` of the distance over which it is clamped.
    """
    for parameter in model.parameters:
        below, above = clamped_range(parameter)
        for end, last in [(parameter.high, above), (parameter.low, below)]:
            yield {**values, parameter.name: end + share * (last - end)}, {**values, parameter.name: end}
