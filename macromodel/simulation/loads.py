"""What the ports are connected to in a ring-down, and the poles that the model has with it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.descriptor import realize
from macromodel.model.model import Model
from macromodel.model.rational import Rational
from macromodel.simulation.sampling import Site, worst_direction

# In units of the port's reference. Ideal ends would leave a lossless series or shunt element with no solution.
_OPEN, _SHORT = 1e6, 1e-6

_RESISTANCES = {"matched": 1.0, "open": _OPEN, "shorted": _SHORT}

# A reactance stays within this factor of the reference, and so far from both of those resistances.
_REACTANCE_RANGE = 1e3

#: Those that every site gets. "tuned" is the fifth.
LOADS = (*_RESISTANCES, "reactive")


@dataclass(frozen=True)
class End:
    """One port's load: a resistor, an inductor with the resistor in series, or a capacitor with it in parallel."""

    kind: Literal["R", "L", "C"]
    #: Over the reference.
    resistance: float
    #: L / z0 or C z0.
    seconds: float = 0.0


@dataclass(frozen=True)
class Load:
    name: str
    ends: tuple[End, ...]
    #: In Hz: where it is meant to ring.
    frequency: float


def load_named(name: str, model: Model, site: Site) -> Load:
    if name in _RESISTANCES:
        return Load(name, (End("R", _RESISTANCES[name]),) * model.ports, model.band[1])
    if name == "reactive":
        middle = sum(model.band) / 2
        return Load(name, tuple(_reactance((-1) ** port, middle) for port in range(model.ports)), model.band[1])
    # Each port turns its reflected wave into the phase of the worst incident one. With a reciprocal model their
    # sizes agree too, and the gain around the loop is the model's largest.
    incident, reflected = worst_direction(model, site)
    angles = np.angle(incident * reflected.conj())
    return Load(name, tuple(_reactance(np.tan((np.pi - x) / 2), site.frequency) for x in angles), site.frequency)


def _reactance(reactance: float, frequency: float) -> End:
    size, omega = float(np.clip(abs(reactance), 1 / _REACTANCE_RANGE, _REACTANCE_RANGE)), 2 * np.pi * frequency
    return End("L", _SHORT, size / omega) if reactance > 0 else End("C", _OPEN, 1 / size / omega)


def loaded_poles(model: Model, point: Array, load: Load) -> Array:
    """Normalized poles of the model with `load`, whose inductors and capacitors are taken as ideal."""
    if not isinstance(model.rational, Rational):
        # A loop through a delay has no end of poles.
        return np.empty(0)
    system = realize(model.rational, point)
    # A reactive end reflects sign * (2 z - b), where z follows b with the end's time constant.
    reactive = [port for port, end in enumerate(load.ends) if end.kind != "R"]
    rates = np.diag([1 / (load.ends[port].seconds * model.omega_scale) for port in reactive])
    direct = np.array([{"L": 1, "C": -1}.get(e.kind, (e.resistance - 1) / (e.resistance + 1)) for e in load.ends])
    fed = system.b * direct
    a = np.block([[-rates, rates @ system.c[reactive]], [-2 * fed[:, reactive], system.a + fed @ system.c]])
    n = len(a) - model.ports
    return np.linalg.eigvals(a[:n, :n] - a[:n, n:] @ np.linalg.pinv(a[n:, n:]) @ a[n:, :n])
