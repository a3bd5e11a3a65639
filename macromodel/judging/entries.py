"""Entries of the S matrix by name, single-ended and mixed-mode."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from macromodel.errors import InputError
from macromodel.model.arrays import Array
from macromodel.model.delayed import Response
from macromodel.model.model import Model

#: The positive and the negative port of each differential pair, counted from 1.
Pairs = Sequence[Sequence[int]]

_NAME = re.compile(r"(?i)S(?P<modes>[sdc]{2})?(?P<row>\d+(?=,)|\d),?(?P<column>(?<=,)\d+|\d)")

# -300 dB: what an exact zero is drawn and judged as.
_NOTHING = 1e-15


@dataclass(frozen=True, eq=False)
class Terminal:
    """A port (mode `s`), or the differential (`d`) or common (`c`) mode of a pair."""

    mode: str
    number: int
    #: Its wave as a sum of the ports' waves, shape (port,).
    weights: Array
    z0: float


@dataclass(frozen=True, eq=False)
class Entry:
    """The wave that leaves `out` for a unit wave into `into`."""

    out: Terminal
    into: Terminal

    def __str__(self) -> str:
        modes = self.out.mode + self.into.mode
        comma = "," * (max(self.out.number, self.into.number) > 9)
        return f"S{modes * (modes != 'ss')}{self.out.number}{comma}{self.into.number}"

    def of(self, matrices: Array) -> Array:
        """This entry of each matrix in (..., port, port)."""
        rows, columns = np.flatnonzero(self.out.weights), np.flatnonzero(self.into.weights)
        return matrices[..., rows[:, None], columns] @ self.into.weights[columns] @ self.out.weights[rows]

    def rational(self, model: Model) -> Response:
        """This entry alone, as a one-port."""
        return model.rational.between(self.out.weights, self.into.weights)

    def response(self, model: Model, f_hz: Array, points: Array) -> Array:
        """For `f_hz` (..., frequency) and normalized `points` (..., parameter): (..., frequency)."""
        return self.rational(model).response(f_hz / model.band[1], points)[..., 0, 0]


class Ports:
    """The ports of a structure, and the pairs that the user has formed of them."""

    def __init__(self, z0: Array, pairs: Pairs | None = None) -> None:
        self._z0 = z0
        self.pairs = [two_numbers(pair, len(z0), "a pair", "ports") for pair in (() if pairs is None else pairs)]
        members = [port for pair in self.pairs for port in pair]
        if len(set(members)) < len(members):
            raise InputError("a port is named twice in the pairs. Give each pair two ports of its own.")
        for plus, minus in self.pairs:
            if z0[plus - 1] != z0[minus - 1]:
                raise InputError(f"ports {plus} and {minus} differ in their references. Pair ports with equal ones.")

    def __len__(self) -> int:
        return len(self._z0)

    def terminal(self, mode: str, number: int) -> Terminal:
        weights = np.zeros(len(self))
        if mode == "s":
            weights[number - 1] = 1
            return Terminal(mode, number, weights, float(self._z0[number - 1]))
        plus, minus = (port - 1 for port in self.pairs[number - 1])
        weights[[plus, minus]] = np.array([1, -1 if mode == "d" else 1]) / np.sqrt(2)
        return Terminal(mode, number, weights, float(self._z0[plus]) * (2 if mode == "d" else 0.5))

    def entry(self, row: int, column: int, modes: str = "ss") -> Entry:
        return Entry(self.terminal(modes[0], row), self.terminal(modes[1], column))

    def named(self, name: str) -> Entry:
        """The entry called `S21`, `S12,3` or `Sdc21`."""
        match = _NAME.fullmatch(str(name))
        if match is None:
            raise InputError(f"{name!r} names no entry. Write it as in S21, S12,3 or Sdd21.")
        modes, numbers = (match["modes"] or "ss").lower(), (int(match["row"]), int(match["column"]))
        for mode, number in zip(modes, numbers, strict=True):
            kind, count = ("port", len(self)) if mode == "s" else ("pair", len(self.pairs))
            if not 1 <= number <= count:
                remedy = f"Use {kind}s 1 to {count}." if count else "Name the pairs, as in pairs = [[1, 3], [2, 4]]."
                raise InputError(f"{name} needs {kind} {number}, and there is none. {remedy}")
        return self.entry(*numbers, modes)


def two_numbers(given: Sequence[int], count: int, what: str, kind: str) -> tuple[int, int]:
    """`given` as two different numbers from 1 to `count`."""
    numbers = list(given) if np.iterable(given) else []
    in_range = all(isinstance(number, Integral) and 1 <= int(number) <= count for number in numbers)
    if not (len(numbers) == 2 and in_range and numbers[0] != numbers[1]):
        raise InputError(f"{given!r} is not {what}. Give two different {kind} from 1 to {count}.")
    return int(numbers[0]), int(numbers[1])


def decibels(values: ArrayLike) -> Array:
    return 20 * np.log10(np.maximum(np.abs(values), _NOTHING))
