"""Which impedance the data describes, if any, and whether it is that of an inductor or a capacitor."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from macromodel.model.arrays import Array
from macromodel.reading.text import entry_name

Connection = Literal["one-port", "series", "shunt", "network"]
Element = Literal["inductor", "capacitor", "other"]
#: Frequencies in Hz, and S at them.
Data = tuple[Array, Array]
_Vote = TypeVar("_Vote")

# The decision rests on about this many frequencies of each sample.
_FREQUENCIES = 100
# A two-port is one element if, at most of the lowest third of its frequencies, A and D of its chain matrix are near 1
# and one of B / z0 and C z0 is small beside the other. On a matched line they are equal.
_MOST = 0.8
_NEAR_ONE = 0.5
_SMALL = 0.25
# A lone element has |S11| = |1 - S21| throughout. A lossy line looks like a resistor at first, but reflects little.
_REFLECTED = 0.5
_NOT_RECIPROCAL = 0.1
# A tenth of 50 ohm, and not of the references, which files of power networks often set to 1 ohm or less.
_LOW_IMPEDANCE = 5.0
_LISTED_PORTS = 3
# An L or C means little unless the data has this ratio of frequencies below the first resonance.
_LEAST_SPAN = 1.5


@dataclass(frozen=True, eq=False)
class ImpedanceView:
    connection: Connection
    element: Element
    z0: Array
    #: The entries of Z that are shown, counted from 0. A series element has no Z matrix, and 1 / Y11 stands for it.
    entries: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, samples: Sequence[Data], z0: Array) -> "ImpedanceView | None":
        """What most of the samples are; None for lines, filters, amplifiers and the like."""
        samples = [_thinned(f_hz, s) for f_hz, s in samples if np.count_nonzero(f_hz) > 1]
        if not samples:
            return None
        connection = _commonest([_connection(s, z0) for _, s in samples])
        low = _low_ports(samples, z0)
        if connection:
            entries = ((1, 0) if connection == "shunt" else (0, 0),)
            curves = [(f_hz, cls(connection, "other", z0, entries).impedances(s)[:, 0]) for f_hz, s in samples]
            element = _commonest([_element(f_hz, z, bool(low)) for f_hz, z in curves])
            if element != "other" or connection != "shunt" or not low:
                return cls(connection, element, z0, entries)
        transfer = [(low[1], low[0])] if len(low) > 1 else []
        return cls("network", "other", z0, (*zip(low, low, strict=True), *transfer)) if low else None

    @property
    def names(self) -> list[str]:
        if self.connection != "network":
            return ["Z"]
        return [entry_name(row, column, "Z") for row, column in self.entries]

    def impedances(self, s: Array) -> Array:
        """In ohm, shape (frequency, entry)."""
        if self.connection == "series":
            _, b, _, d = _chain(s)
            return _quotient(self.z0[0] * b, d)[:, None]
        rows, columns = np.transpose(self.entries)
        return _z_matrix(s, self.z0)[:, rows, columns]


def below_resonance(z: Array, element: Element) -> slice:
    """The frequencies from the lowest up to the first at which the element's reactance has changed its sign."""
    reactance = z.imag if element == "inductor" else -z.imag
    # Where the resistance is the larger part, noise may give the reactance either sign.
    start = int(np.argmax(reactance > np.abs(z.real)))
    return slice(start + int(np.argmax(np.append(reactance[start:], 0) <= 0)))


def _thinned(f_hz: Array, s: Array) -> Data:
    kept = np.flatnonzero(f_hz)[:: 1 + len(f_hz) // _FREQUENCIES]
    return f_hz[kept], s[kept]


def _commonest(votes: Sequence[_Vote]) -> _Vote:
    return Counter(votes).most_common(1)[0][0]


def _connection(s: Array, z0: Array) -> Connection | None:
    if len(z0) != 2:
        return "one-port" if len(z0) == 1 else None
    if not _is_reciprocal(s) or np.linalg.norm(s[:, 0, 0]) <= _REFLECTED * np.linalg.norm(1 - s[:, 1, 0]):
        return None
    lowest = s[: 1 + len(s) // 3]
    (a, b, c, d), through, ratio = _chain(lowest), 2 * lowest[:, 1, 0], np.sqrt(z0[0] / z0[1])
    lumped = np.maximum(np.abs(a * ratio - through), np.abs(d / ratio - through)) < _NEAR_ONE * np.abs(through)
    if np.mean(lumped & (np.abs(c) < _SMALL * np.abs(b))) >= _MOST:
        return "series"
    return "shunt" if np.mean(lumped & (np.abs(b) < _SMALL * np.abs(c))) >= _MOST else None


def _element(f_hz: Array, z: Array, low: bool) -> Element:
    signs = np.sign(z.imag[np.abs(z.imag) > np.abs(z.real)])
    # A part resonates once within a wide band. A power network does at each of its capacitors.
    if not len(signs) or (low and np.count_nonzero(np.diff(signs)) > 1):
        return "other"
    element: Element = "inductor" if signs[0] > 0 else "capacitor"
    plain = f_hz[below_resonance(z, element)]
    return element if len(plain) == len(f_hz) or plain[-1] >= _LEAST_SPAN * plain[0] else "other"


def _low_ports(samples: Sequence[Data], z0: Array) -> list[int]:
    """The first few ports whose impedance is low at most frequencies, with the others open."""
    s = np.concatenate([s for _, s in samples])
    sizes = np.median(np.abs(_z_matrix(s, z0).diagonal(axis1=1, axis2=2)), axis=0)
    return np.flatnonzero(sizes < _LOW_IMPEDANCE)[:_LISTED_PORTS].tolist() if _is_reciprocal(s) else []


def _is_reciprocal(s: Array) -> bool:
    return bool(np.linalg.norm(s - s.swapaxes(1, 2)) <= _NOT_RECIPROCAL * np.linalg.norm(s))


def _chain(s: Array) -> tuple[Array, Array, Array, Array]:
    """A, B, C and D of a two-port at references of 1 ohm, each times 2 S21."""
    first, second, through = s[:, 0, 0], s[:, 1, 1], s[:, 0, 1] * s[:, 1, 0]
    return (
        (1 + first) * (1 - second) + through,
        (1 + first) * (1 + second) - through,
        (1 - first) * (1 - second) - through,
        (1 - first) * (1 + second) + through,
    )


def _z_matrix(s: Array, z0: Array) -> Array:
    one = np.eye(len(z0))
    # An open port has no impedance. A loss at the level of rounding gives it a huge one.
    return np.linalg.solve((1 + 1e-15) * one - s, one + s) * np.sqrt(np.outer(z0, z0))


def _quotient(numerator: Array, denominator: Array) -> Array:
    return numerator / np.where(denominator == 0, np.finfo(float).eps, denominator)
