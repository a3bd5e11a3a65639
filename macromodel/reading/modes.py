"""Mixed-mode data: naming its ports as the modes that they are, or turning them into the physical ports."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macromodel.errors import InputError
from macromodel.reading.sample import Sample

_WORDS = {"d": "differential mode", "c": "common mode", "s": "single-ended"}


def with_modes_resolved(samples: Sequence[Sample], single_ended: bool) -> list[Sample]:
    if single_ended:
        if not any(sample.modes for sample in samples):
            cause = "states no [Mixed-Mode Order], so its ports are taken as single-ended already."
            raise InputError(f"{samples[0].name}: {cause} Leave out --single-ended.")
        return [_physical(sample) if sample.modes else sample for sample in samples]
    for sample in samples:
        if sample.modes != samples[0].modes:
            cause = f"its ports are other modes than those of {samples[0].name}."
            raise InputError(f"{sample.name}: {cause} Add --single-ended, to join them by their physical ports.")
    return [_named(sample) if sample.modes else sample for sample in samples]


def _named(sample: Sample) -> Sample:
    note = (
        f"the ports are modes ({' '.join(mode[0].upper() for mode in sample.modes)}: differential, common or single), "
        "and so are the model's pins; --single-ended gives the physical pins"
    )
    names = tuple(f"{_WORDS[mode[0]]} {mode[1:]}" for mode in sample.modes)
    return replace(sample, port_names=names, notes=(*sample.notes, note))


def _physical(sample: Sample) -> Sample:
    """A pair's modes are (a_plus -+ a_minus) / sqrt 2, in twice and in half the reference of its ports."""
    to_modes, z0 = np.zeros(sample.s.shape[1:]), np.empty_like(sample.z0)
    for row, mode in enumerate(sample.modes):
        ports = [int(port) - 1 for port in mode[1:].split(",")]
        to_modes[row, ports] = np.array([1, -1 if mode[0] == "d" else 1][: len(ports)]) / np.sqrt(len(ports))
        z0[:, ports] = sample.z0[:, [row]] * {"d": 0.5, "c": 2, "s": 1}[mode[0]]
    factors = np.array([{"d": 2, "c": 0.5, "s": 1}[mode[0]] for mode in sample.modes])
    if not np.allclose(z0 * factors, sample.z0, rtol=1e-9, atol=0):
        cause = "the two ports of a pair have different references, so its modes are not defined."
        raise InputError(f"{sample.name}: {cause} Export single-ended data, or give both one reference.")
    notes = (*sample.notes, "the modes were turned into the physical ports")
    return replace(sample, s=to_modes.T @ sample.s @ to_modes, z0=z0, modes=(), notes=notes)
