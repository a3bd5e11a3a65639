"""Thermal noise in the circuit: one resistor's noise for each port, filtered and added to the outgoing waves.

    n     a resistor alone, so that n / sqrt(4 R) has the density k T at the simulator's temperature
    nw    D nw = n / sqrt(4 R), with states nx as for the incident waves
    b     gains M nw

Nothing feeds these nodes, so they rest at 0 V, and the response and its passivity stay as they are.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from macromodel.errors import InputError
from macromodel.exporting.circuit import LOCAL_PREFIX, Capacitor, Circuit, Resistor
from macromodel.exporting.freezing import freeze
from macromodel.exporting.spectral_factor import SpectralFactor, spectral_factor
from macromodel.exporting.synthesis import DC_PATH_OHMS, _currents, _state_scales, leading_sign
from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.delayed import Delayed
from macromodel.model.model import Model

_OHMS = 1.0


def add_noise(circuit: Circuit, model: Model, at: Mapping[str, float]) -> Circuit:
    """`circuit` is what `synthesize` made of `model` and `at`."""
    if isinstance(model.rational, Delayed):
        raise InputError(
            "thermal noise is not available for a model with delays. Leave out --noise, or fit with --no-delays."
        )
    if model.certificate and model.certificate.verdict == "refuted":
        raise InputError(f"only a passive model has thermal noise; this one is {model.verdict}. Leave out --noise.")
    found = _factor(model, tuple(at.items()))
    factor, basis = found.rational, found.rational.basis
    # New terms come last, so that the gains which are there keep their indices.
    terms = tuple(dict.fromkeys([*circuit.basis.terms, *factor.numerator_basis.terms]))

    def in_terms(own: ParameterBasis, coefficients: Array) -> Array:
        placed = np.zeros((len(terms), *coefficients.shape[1:]))
        placed[[terms.index(term) for term in own.terms]] = coefficients
        return placed

    common, numbers = circuit.ports[0][1], range(1, model.ports + 1)
    drives = [(f"{LOCAL_PREFIX}n{port}", common) for port in numbers]
    functions = [
        [(f"{LOCAL_PREFIX}nx{port}_{n}" if n else f"{LOCAL_PREFIX}nw{port}", common) for n in range(basis.order + 1)]
        for port in numbers
    ]
    inner = [branch for own in functions for branch in own]

    sizes = np.repeat([1.0, 2.0], [1 + len(basis.real), 2 * len(basis.pairs)])
    numerator = in_terms(factor.numerator_basis, factor.numerator) * sizes[:, None, None] * np.sqrt(model.z0)[:, None]
    denominator = in_terms(factor.denominator_basis, factor.denominator) * sizes * leading_sign(factor)
    scales = _state_scales(factor) * sizes[1:]
    a, b = basis.realization
    state_gains = -scales[:, None] * np.column_stack([b / sizes[1:], a])
    currents = partial(_currents, leak=1 / DC_PATH_OHMS if circuit.resistors else 0.0)

    capacitors, sources = list(circuit.capacitors), list(circuit.sources)
    for index, (drive, own) in enumerate(zip(drives, functions, strict=True)):
        sources += currents(own[0], [drive], [[-1 / np.sqrt(4 * _OHMS)]])
        sources += currents(own[0], own, denominator)
        for state, scale, gains in zip(own[1:], scales, state_gains, strict=True):
            capacitors.append(Capacitor(state, float(scale / model.omega_scale)))
            sources += currents(state, own, [gains])
        for port in numbers:
            sources += currents((f"{LOCAL_PREFIX}b{port}", common), own, -numerator[:, :, port - 1, index])

    return replace(
        circuit,
        inner_nodes=(*circuit.inner_nodes, *(node for node, _ in [*drives, *inner])),
        basis=replace(circuit.basis, terms=terms),
        capacitors=tuple(capacitors),
        resistors=(*circuit.resistors, *(Resistor(branch, DC_PATH_OHMS) for branch in inner if circuit.resistors)),
        sources=tuple(sources),
        noise_resistors=tuple(Resistor(drive, _OHMS) for drive in drives),
        noise_error=found.error,
    )


@lru_cache(maxsize=1)
def _factor(model: Model, at: tuple[tuple[str, float], ...]) -> SpectralFactor:
    """Kept, because a build writes several dialects of one model."""
    return spectral_factor(freeze(model, dict(at)))
