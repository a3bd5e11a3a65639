"""A circuit of capacitors and voltage-controlled current sources, in no simulator's syntax."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from macromodel.model.bases import ParameterBasis
from macromodel.model.parameters import ParameterSpace

# Starts every name that is local to a subcircuit or module, so that none meets a name of the user's.
LOCAL_PREFIX = "mm_"

#: A node, and the node that its voltage is measured from.
Branch = tuple[str, str]


@dataclass(frozen=True)
class Capacitor:
    branch: Branch
    farads: float


@dataclass(frozen=True)
class Resistor:
    branch: Branch
    ohms: float


# A tuple, which is small and quick to make: 128 ports have 200,000 of them.
class Source(NamedTuple):
    """A current through `branch`, from its first node to its second: the gain times the voltage of `control`."""

    branch: Branch
    control: Branch
    #: In siemens, as a sum of (index of a term of the circuit's basis, coefficient). Term 0 is the constant.
    gain: tuple[tuple[int, float], ...]

    @property
    def constant(self) -> float | None:
        """The gain, if no parameter changes it."""
        term, value = self.gain[-1]
        return None if term else value


@dataclass(frozen=True)
class Line:
    """A lossless transmission line, whose far end is matched."""

    near: Branch
    far: Branch
    ohms: float
    #: In seconds, in the form of a source's gain.
    delay: tuple[tuple[int, float], ...]

    @property
    def longest(self) -> float:
        return sum(abs(value) for _, value in self.delay)


@dataclass(frozen=True)
class Circuit:
    #: In the order of an instance's connections.
    pins: tuple[str, ...]
    ports: tuple[Branch, ...]
    inner_nodes: tuple[str, ...]
    parameters: ParameterSpace
    basis: ParameterBasis
    capacitors: tuple[Capacitor, ...]
    #: Paths for a simulator's topology check. The sources cancel their currents.
    resistors: tuple[Resistor, ...]
    sources: tuple[Source, ...]
    lines: tuple[Line, ...] = ()
    #: The origin of the thermal noise, if there is any, and the largest relative error that was found in it.
    noise_resistors: tuple[Resistor, ...] = ()
    noise_error: float = 0.0


def port_branches(pins: Sequence[str], ports: int) -> list[Branch]:
    """The two pins of each port, from `p1 .. pN ref` or from `p1 ref1 .. pN refN`."""
    if len(pins) == ports + 1:
        return [(pin, pins[-1]) for pin in pins[:-1]]
    return list(zip(pins[::2], pins[1::2], strict=True))
