"""Symbols that place the ngspice subcircuit in schematic editors."""

from dataclasses import dataclass
from typing import Literal

from macromodel.exporting.circuit import Circuit
from macromodel.model.model import Model

#: The suffix and the template for Xschem, KiCad and Qucs-S.
EDITORS = ((".sym", "xschem.sym.j2"), (".kicad_sym", "kicad.kicad_sym.j2"), ("_qucs.lib", "qucs.lib.j2"))

# The characters of a label that fit in one step of the grid.
_CHARACTERS_PER_STEP = 2


@dataclass(frozen=True)
class Pin:
    name: str
    #: With the port's name, if it has one, so that a mode is not taken for a wire.
    label: str
    side: Literal["left", "right", "bottom"]
    #: Where it meets the box, in steps of the grid to the right and down.
    x: int
    y: int


@dataclass(frozen=True)
class Outline:
    """A box from (-half, 0) to (half, height). Odd ports are on the left, even ones on the right."""

    half: int
    height: int
    #: In the order of an instance's connections.
    pins: tuple[Pin, ...]


def outline(model: Model, circuit: Circuit) -> Outline:
    labels = {
        plus: f"{plus} ({name})" for (plus, _), name in zip(circuit.ports, model.port_names, strict=False) if name
    }
    half = 2 + max(len(labels.get(pin, pin)) for pin in circuit.pins) // _CHARACTERS_PER_STEP
    shared = len(circuit.pins) == model.ports + 1
    pitch = 2 if shared else 4
    height = (model.ports + 1) // 2 * pitch + 2
    pins = {circuit.pins[-1]: Pin(circuit.pins[-1], circuit.pins[-1], "bottom", 0, height)}
    for index, branch in enumerate(circuit.ports):
        for row, pin in enumerate(branch[:1] if shared else branch):
            y = 1 + index // 2 * pitch + 2 * row
            label = labels.get(pin, pin)
            pins[pin] = Pin(pin, label, "right", half, y) if index % 2 else Pin(pin, label, "left", -half, y)
    return Outline(half, height, tuple(pins[pin] for pin in circuit.pins))
