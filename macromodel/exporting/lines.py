"""A model with delays as a circuit.

The ports and the states are those of the part that has no delay. Each other path is a sum of the states, driven as a
current into a lossless line. The line's far end is matched by a controlled source, which is silent, and feeds the node
of the reflected wave. A simulator's time goes with the sum of all delays, so a late path feeds the line of an earlier
one into the same port, and its own line has only the difference.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from macromodel.exporting.circuit import LOCAL_PREFIX, Circuit, Line, Resistor, Source
from macromodel.exporting.freezing import freeze
from macromodel.exporting.synthesis import DC_PATH_OHMS, synthesize
from macromodel.model.delayed import Delayed
from macromodel.model.model import Model
from macromodel.model.rational import Rational

# Each line keeps this share of its path's delay, and two periods of the band's edge, so that chains stay short.
_OWN_SHARE, _LEAST_DELAY = 0.1, 4 * np.pi


def circuit_of(model: Model, at: Mapping[str, float], pins: Sequence[str], dc_paths: bool = False) -> Circuit:
    """The circuit of any model, with the parameters named in `at` frozen."""
    frozen = freeze(model, at)
    response = frozen.rational
    if not isinstance(response, Delayed):
        return synthesize(model, at, pins, dc_paths)
    basis, terms, late = response.basis, response.numerator_basis, response.delays.any(axis=0)
    direct = (response.numerator * ~late) @ response.to_entries
    unit = np.eye(1, direct[..., 0].size).reshape(len(terms), -1)
    prompt = Rational(basis, terms, terms, direct.reshape(*unit.shape, model.ports, model.ports), unit)
    readers = np.abs(response.numerator).sum(axis=0).max(axis=1)
    circuit = synthesize(replace(frozen, rational=prompt), {}, pins, dc_paths, readers)

    common, (rows, columns) = circuit.ports[0][1], response.entries.T
    # As in the rest of the circuit, a pair's nodes carry half of its functions, and the waves are voltages.
    sizes = np.repeat([1.0, 2.0], [1 + len(basis.real), 2 * len(basis.pairs)])
    gains = -response.numerator * sizes[:, None] * np.sqrt(model.z0[rows] / model.z0[columns])
    lines: dict[tuple[int, bytes], Line] = {}
    sources = list(circuit.sources)
    for path in sorted(np.flatnonzero(late), key=lambda path: response.delays[0, path]):
        row, delay, port = int(rows[path]), response.delays[:, path], columns[path] + 1
        if (key := (row, delay.tobytes())) not in lines:
            near, far = ((f"{LOCAL_PREFIX}{end}{len(lines) + 1}", common) for end in ("near", "far"))
            target, rest = (f"{LOCAL_PREFIX}b{row + 1}", common), delay
            for (other_row, other), line in lines.items():
                left = delay - np.frombuffer(other)
                if other_row == row and not left[1:].any() and left[0] > max(_OWN_SHARE * delay[0], _LEAST_DELAY):
                    target, rest = line.near, left
            lines[key] = Line(near, far, 1.0, _polynomial(rest.tolist(), 1 / model.omega_scale))
            sources += [Source(far, far, ((0, 1.0),)), Source(target, far, ((0, -1.0),))]
        for n, coefficients in enumerate(gains[:, :, path].T.tolist()):
            if gain := _polynomial(coefficients):
                state = f"{LOCAL_PREFIX}x{port}_{n}" if n else f"{LOCAL_PREFIX}w{port}"
                sources.append(Source(lines[key].near, (state, common), gain))
    ends = [end for line in lines.values() for end in (line.near, line.far)]
    return replace(
        circuit,
        inner_nodes=(*circuit.inner_nodes, *(node for node, _ in ends)),
        resistors=(*circuit.resistors, *(Resistor(end, DC_PATH_OHMS) for end in ends if dc_paths)),
        sources=tuple(sources),
        lines=tuple(lines.values()),
    )


def _polynomial(coefficients: list[float], scale: float = 1.0) -> tuple[tuple[int, float], ...]:
    return tuple((term, scale * value) for term, value in enumerate(coefficients) if value)
