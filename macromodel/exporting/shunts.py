"""Keeping the inner nodes clear of what a simulator hangs on every node: `cshunt`, `cmin`, `rshunt` and `gmin`.

A node's current law may be multiplied by any factor, which changes no voltage. A shunt then counts that much less.
"""

from dataclasses import replace

import numpy as np

from macromodel.exporting.circuit import Circuit, Source
from macromodel.model.model import Model

#: The usual values of those options.
SHUNT_FARADS, SHUNT_OHMS = 1e-15, 1e12

# The change in S that the shunt capacitors may make at the sharpest resonance.
_AIM = 1e-6
# No higher than needed: rounding in these currents reaches the reference pin, if that is not at ground.
_LEAST_FACTOR, _MOST_FACTOR = 2**10, 2**24


def inner_factor(model: Model) -> float:
    """A power of two, so that scaling rounds nothing."""
    poles = model.rational.poles(np.zeros(len(model.parameters)))
    near = poles[(np.abs(poles) < 2) & (poles.real != 0)]
    sharpness = (np.abs(near) ** 2 / np.abs(near.real)).max(initial=1.0)
    wanted = SHUNT_FARADS * model.omega_scale * sharpness / _AIM
    return float(2 ** np.ceil(np.log2(np.clip(wanted, _LEAST_FACTOR, _MOST_FACTOR))))


def scale_inner_nodes(circuit: Circuit, factor: float) -> Circuit:
    """The same response, with `factor` times the current in each element at an inner node."""
    inner = set(circuit.inner_nodes)
    return replace(
        circuit,
        capacitors=tuple(replace(c, farads=c.farads * factor) for c in circuit.capacitors),
        resistors=tuple(replace(r, ohms=r.ohms / factor) if r.branch[0] in inner else r for r in circuit.resistors),
        lines=tuple(replace(line, ohms=line.ohms / factor) for line in circuit.lines),
        sources=tuple(
            Source(s.branch, s.control, tuple([(t, x * factor) for t, x in s.gain])) if s.branch[0] in inner else s
            for s in circuit.sources
        ),
    )
