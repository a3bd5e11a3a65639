"""The descriptor realization as a circuit: each of its equations is the current law of one node.

With the voltage waves a = (v + z0 i) / 2 and b = v - a, every port has

    pin   i = (v - 2 b) / z0
    w     r_0 w + sum of r_n x_n = v - b          so that w = a / D
    x_n   x' = A x + B w                          the frequency basis, applied to w
    b     b = sum over ports of R_0 w + R_n x_n   so that b = N a / D

A simulator's time goes with the count of elements. Where R_ij = R_ji, one source from b_i to b_j that reads x_j - x_i
stands for both. It also takes R_ij off R_ii and R_jj, so those are given that much more.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from macromodel.exporting.circuit import LOCAL_PREFIX, Branch, Capacitor, Circuit, Resistor, Source, port_branches
from macromodel.exporting.freezing import freeze
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.model.rational import Rational

# A state's own conductance, as a share of the largest gain that reads it. SPICE refuses a pivot below 1e-3 of its
# column, and with other pivots the matrix fills in: a high-Q 8-port then ran 25 times slower.
_SMALLEST_PIVOT = 0.03

# A resistor that only gives its node a DC path. This is 1 / GMIN, so its noise is as slight as a junction's shunt.
DC_PATH_OHMS = 1e12


def synthesize(
    model: Model, at: Mapping[str, float], pins: Sequence[str], dc_paths: bool = False, readers: Array | float = 0.0
) -> Circuit:
    """The circuit of a `model` without delays. `readers` are the largest gains by which others will read each state."""
    model = freeze(model, at)
    rational, basis = model.rational, model.rational.basis
    assert isinstance(rational, Rational)
    ports = port_branches(pins, model.ports)
    # No net current leaves the inner nodes, so any one reference serves them all.
    common = ports[0][1]
    numbers = range(1, model.ports + 1)
    waves = [(f"{LOCAL_PREFIX}b{port}", common) for port in numbers]
    # For each port, the nodes whose voltages are the basis functions times w. The first is w itself.
    functions = [
        [(f"{LOCAL_PREFIX}x{port}_{n}" if n else f"{LOCAL_PREFIX}w{port}", common) for n in range(basis.order + 1)]
        for port in numbers
    ]
    inner = [*waves, *(branch for own in functions for branch in own)]

    # The nodes of a pair carry half of its functions. Then w - x drives each first state, through one source.
    sizes = np.repeat([1.0, 2.0], [1 + len(basis.real), 2 * len(basis.pairs)])
    # S relates power waves, and the nodes carry voltage waves.
    numerator = rational.numerator * sizes[:, None, None] * np.sqrt(np.divide.outer(model.z0, model.z0))
    shared = (numerator == numerator.mT).all(axis=(0, 1)) & ~np.eye(model.ports, dtype=bool)
    numerator = numerator + (numerator * shared).sum(axis=3, keepdims=True) * np.eye(model.ports)
    scales = _state_scales(rational, readers) * sizes[1:]
    sign = leading_sign(rational)
    a, b = basis.realization
    state_gains = -scales[:, None] * np.column_stack([b / sizes[1:], a])
    currents = partial(_currents, leak=1 / DC_PATH_OHMS if dc_paths else 0.0)

    capacitors: list[Capacitor] = []
    sources: list[Source] = []
    for index, (port, wave, own, z0) in enumerate(zip(ports, waves, functions, model.z0, strict=True)):
        w, *states = own
        sources += currents(port, [port, wave], [[1 / z0, -2 / z0]])
        sources += currents(w, [port, wave], [[-sign, sign]])
        sources += currents(w, own, sign * rational.denominator * sizes)
        for state, scale, gains in zip(states, scales, state_gains, strict=True):
            capacitors.append(Capacitor(state, float(scale / model.omega_scale)))
            sources += currents(state, own, [gains])
        sources += currents(wave, [wave], [[1]])
        for other, controls in enumerate(functions):
            gains = -numerator[:, :, index, other]
            if not shared[index, other]:
                sources += currents(wave, controls, gains)
            elif index < other:
                differences = [(theirs, ours) for (theirs, _), (ours, _) in zip(controls, own, strict=True)]
                sources += currents((wave[0], waves[other][0]), differences, gains)

    return Circuit(
        pins=tuple(pins),
        ports=tuple(ports),
        inner_nodes=tuple(node for node, _ in inner),
        parameters=model.parameters,
        basis=rational.numerator_basis,
        capacitors=tuple(capacitors),
        resistors=tuple(Resistor(branch, DC_PATH_OHMS) for branch in [*ports, *inner] if dc_paths),
        sources=tuple(sources),
    )


def leading_sign(rational: Rational) -> float:
    """The sign of D at infinity. With a negative conductance at w, the least stray capacitance would be unstable."""
    return -1.0 if rational.denominator_at(np.zeros(rational.dimensions))[0] < 0 else 1.0


def _state_scales(rational: Rational, others: Array | float = 0.0) -> Array:
    """The factor on each state's equation, which changes no voltage.

    Dividing by the pole's size gives conductances near 1 S over any span of poles. Two kinds of equation are then
    raised to keep their pivots: those of states that large gains read, and the first of each lightly damped pair.
    """
    basis = rational.basis
    own = np.abs(rational.numerator).sum(axis=0).max(axis=(1, 2)), np.abs(rational.denominator).sum(axis=0)
    readers = np.maximum(np.maximum(*own), others)[1:]
    pairs = readers[len(basis.real) :].reshape(-1, 2).max(axis=1)
    levels = np.concatenate([readers[: len(basis.real)], np.repeat(pairs, 2)])
    sizes = np.abs(basis.poles)
    sizes[len(basis.real) :: 2] = np.minimum(np.abs(basis.pairs), -basis.pairs.real / _SMALLEST_PIVOT)
    return np.maximum(levels, 1) / sizes


def _currents(branch: Branch, controls: list[Branch], gains: ArrayLike, leak: float) -> list[Source]:
    """The sources through `branch`, for `gains` of shape (term, control), less the `leak` of its resistor.

    Gains of exactly 0 are left out. The first source and one of the opposite gain become one, which reads the
    difference of their nodes.
    """
    sources: list[Source] = []
    opposite = None
    for control, coefficients in zip(controls, np.asarray(gains, dtype=float).T.tolist(), strict=True):
        if control == branch:
            coefficients[0] -= leak
        gain = tuple([pair for pair in enumerate(coefficients) if pair[1]])
        if gain == opposite and sources[0].control[1] == control[1]:
            sources[0] = Source(branch, (sources[0].control[0], control[0]), sources[0].gain)
        elif gain:
            sources.append(Source(branch, control, gain))
            opposite = opposite or tuple((term, -value) for term, value in gain)
    return sources
