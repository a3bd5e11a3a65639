"""The entries of a JSON document, each read as the type that it must have. A misfit raises ValueError."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar, get_args

import numpy as np

from macromodel.magnitudes import LARGEST
from macromodel.model.arrays import Array, frozen

T = TypeVar("T")

# How `plain` writes what JSON has no number for.
_NOT_FINITE = ("inf", "-inf", "nan")


@dataclass(frozen=True)
class Entry:
    value: Any
    #: Where it stands, as in record.errors.absolute.
    place: str = ""

    def require(self, holds: object, what: str) -> None:
        if not holds:
            raise ValueError(f"{self.place} {what}")

    def __getitem__(self, key: str) -> "Entry":
        self.require(isinstance(self.value, dict), "is not an object")
        entry = Entry(self.value.get(key), f"{self.place}.{key}".lstrip("."))
        entry.require(key in self.value, "is missing")
        return entry

    def added(self, key: str, default: Any) -> "Entry":
        """An entry that the files of earlier releases lack."""
        return self[key] if key in self.value else Entry(default)

    def __iter__(self) -> Iterator["Entry"]:
        self.require(isinstance(self.value, list), "is not a list")
        return (Entry(item, f"{self.place}[{index}]") for index, item in enumerate(self.value))

    def optional(self, read: Callable[["Entry"], T]) -> T | None:
        return None if self.value is None else read(self)

    def text(self) -> str:
        self.require(isinstance(self.value, str), "is not text")
        return str(self.value)

    def flag(self) -> bool:
        self.require(isinstance(self.value, bool), "is not true or false")
        return bool(self.value)

    def choice(self, literal: Any) -> Any:
        self.require(self.value in get_args(literal), f"is not one of: {', '.join(get_args(literal))}")
        return self.value

    def whole(self, most: float = math.inf) -> int:
        self.require(type(self.value) is int and 0 <= self.value <= most, f"is not a whole number from 0 to {most}")
        return int(self.value)

    def number(self) -> float:
        return float(self.array(()))

    def size(self) -> float:
        """A number that is not negative."""
        return float(self.sizes(()))

    def sizes(self, shape: tuple[int | None, ...]) -> Array:
        array = self.array(shape)
        self.require(not (array < 0).any(), "is negative")
        return array

    def moderate(self, shape: tuple[int | None, ...]) -> Array:
        """Numbers that can be multiplied with each other without overflow."""
        array = self.array(shape)
        largest = np.abs(array[np.isfinite(array)]).max(initial=0)
        self.require(largest <= LARGEST, f"has a number past the limit of {LARGEST:g}")
        return array

    def scale(self, shape: tuple[int | None, ...]) -> Array:
        """The same, for numbers that others are divided by."""
        array = self.moderate(shape)
        self.require(not 0 < np.abs(array).max(initial=0) < 1 / LARGEST, f"is under the limit of {1 / LARGEST:g}")
        return array

    def array(self, shape: tuple[int | None, ...]) -> Array:
        """Numbers in the given shape, in which None stands for any length."""
        items = np.array(self.value, dtype=object)
        if not items.size and items.ndim < len(shape):
            # An empty list does not show the shape of what it lacks.
            items = items.reshape(*items.shape, *(length or 0 for length in shape[items.ndim :]))
        fits = items.ndim == len(shape) and all(b in (a, None) for a, b in zip(items.shape, shape, strict=True))
        self.require(fits, f"does not have the shape {list(shape)}".replace("None", "any") if shape else "is a list")
        self.require(all(type(x) in (float, int) or x in _NOT_FINITE for x in items.flat), "is not made of numbers")
        return frozen(items)
