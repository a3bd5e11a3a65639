"""Named parameters, and the map from their physical box to [-1, 1]."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from macromodel.errors import InputError
from macromodel.model.arrays import Array

# A value this far outside the range, as a share of the range, is rounding and is taken as the end.
_END_ROUNDING = 1e-9


@dataclass(frozen=True)
class Parameter:
    """A swept quantity, named and scaled as in the data."""

    name: str
    low: float
    high: float
    unit: str = ""
    logarithmic: bool = False

    def __post_init__(self) -> None:
        if not (math.isfinite(self.low) and math.isfinite(self.high) and self.low < self.high):
            raise InputError(f"parameter {self.name!r} has no range ({self.low} to {self.high}). Give it two values.")
        if self.logarithmic and self.low <= 0:
            raise InputError(f"parameter {self.name!r} reaches {self.low:g}. A logarithmic scale needs values above 0.")

    def normalize(self, value: ArrayLike) -> Array:
        """-1 at `low` and +1 at `high`, linear in the value or in its logarithm."""
        value = np.asarray(value, dtype=float)
        if self.logarithmic:
            return 2 * np.log(value / self.low) / np.log(self.high / self.low) - 1
        return 2 * (value - self.low) / (self.high - self.low) - 1

    def denormalize(self, x: ArrayLike) -> Array:
        share = (np.asarray(x, dtype=float) + 1) / 2
        if self.logarithmic:
            value = self.low ** (1 - share) * self.high**share
        else:
            value = self.low * (1 - share) + self.high * share
        return np.clip(value, self.low, self.high)

    def slope(self, x: Array) -> Array:
        """The derivative of `normalize` by the value, at the normalized `x`."""
        if self.logarithmic:
            return 2 / (self.denormalize(x) * np.log(self.high / self.low))
        return np.full(np.shape(x), 2 / (self.high - self.low))

    def all_checked(self, values: ArrayLike) -> Array:
        """`checked` for an array of any shape."""
        try:
            numbers = np.asarray(values).astype(float, casting="unsafe" if np.isrealobj(values) else "safe")
        except (TypeError, ValueError):
            raise InputError(f"{self.name} = {values!r} is not a number. Give one, or an array of them.") from None
        for extreme in (numbers.min(), numbers.max()) if numbers.size else ():
            self.checked(extreme)
        return np.clip(numbers, self.low, self.high)

    def checked(self, value: float) -> float:
        """`value` as a float, or an error if it lies outside the range."""
        try:
            number = float(value)
        except (TypeError, ValueError):
            raise InputError(f"{self.name} = {value!r} is not a number. Give one value.") from None
        slack = _END_ROUNDING * (self.high - self.low)
        if not self.low - slack <= number <= self.high + slack:
            raise InputError(
                f"{self.name} = {number:g} is outside the model's range. Use {self.low:g} to {self.high:g}."
            )
        return min(max(number, self.low), self.high)


@dataclass(frozen=True)
class ParameterSpace:
    """A box of any number of parameters, none included. A `point` is normalized; `values` are physical."""

    parameters: tuple[Parameter, ...] = ()

    def __len__(self) -> int:
        return len(self.parameters)

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self.parameters)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self)

    def reject_unknown(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.names:
                known = ", ".join(self.names) or "none"
                raise InputError(f"the model has no parameter {name!r}. Its parameters are: {known}.")

    def point(self, values: Mapping[str, float]) -> Array:
        """The normalized point, shape (parameter,), for one value of every parameter."""
        self._require_all(values)
        return np.array([parameter.normalize(parameter.checked(values[parameter.name])) for parameter in self])

    def points(self, values: Mapping[str, ArrayLike]) -> Array:
        """The same for arrays of values, which are broadcast together: shape (..., parameter)."""
        self._require_all(values)
        columns = [parameter.normalize(parameter.all_checked(values[parameter.name])) for parameter in self]
        try:
            return np.stack(np.broadcast_arrays(*columns), axis=-1) if columns else np.empty(0)
        except ValueError:
            shapes = ", ".join(f"{name} {column.shape}" for name, column in zip(self.names, columns, strict=True))
            raise InputError(f"the shapes of the values do not match: {shapes}. Give arrays of one shape.") from None

    def _require_all(self, values: Mapping[str, object]) -> None:
        self.reject_unknown(values)
        for parameter in self:
            if parameter.name not in values:
                raise InputError(
                    f"no value for {parameter.name}. Give one from {parameter.low:g} to {parameter.high:g}."
                )

    def values(self, point: ArrayLike) -> dict[str, float]:
        pairs = zip(self, np.asarray(point), strict=True)
        return {parameter.name: float(parameter.denormalize(x)) for parameter, x in pairs}

    def normalize(self, table: Array) -> Array:
        """Points for a (sample, parameter) table of physical values."""
        points = np.empty(table.shape)
        for axis, parameter in enumerate(self):
            points[:, axis] = parameter.normalize(table[:, axis])
        return points

    def corners(self) -> Array:
        """Shape (2 ** parameters, parameter)."""
        return lattice([np.array([-1.0, 1.0])] * len(self))


def lattice(axes: list[Array]) -> Array:
    """Every combination of one value per axis, shape (point, axis). No axes give one empty point."""
    return np.array(list(itertools.product(*axes)), dtype=float)


def describe(values: Mapping[str, float]) -> str:
    """`w = 2, l = 3.5`."""
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
