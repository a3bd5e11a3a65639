"""Picking and reordering ports, with the others matched, open or shorted."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macromodel.errors import InputError
from macromodel.reading.sample import Sample

_REFLECTIONS = {"matched": 0.0, "open": 1.0, "short": -1.0}
_ENTRY = re.compile(rf"([0-9]{{1,6}}|rest)(?:=({'|'.join(_REFLECTIONS)}))?")
# A floating conductor has no defined voltage at 0 Hz. Rounding must not give it one.
_ROUNDING = 1e-12


def with_ports(samples: Sequence[Sample], ports: Sequence[int | str]) -> tuple[list[Sample], list[str]]:
    """The samples, whose references are real, with the chosen ports; and a note on what became of each port."""
    kept, ends = _choice(ports, samples[0])
    note = f"the ports are the data's {', '.join(str(port + 1) for port in kept)}, in that order"
    for end in _REFLECTIONS:
        if own := [str(port + 1) for port in ends if ends[port] == end]:
            note += f"; {end}: {', '.join(own)}"
    return [_terminated(sample, kept, ends) for sample in samples], [note]


def _choice(ports: Sequence[int | str], sample: Sample) -> tuple[list[int], dict[int, str]]:
    """The ports that are kept, from 0, and the end of each other."""
    count, given = sample.s.shape[1], {}
    for word in " ".join(map(str, ports if np.ndim(ports) else [ports])).lower().replace(",", " ").split():
        found = _ENTRY.fullmatch(word)
        if not found or word == "rest":
            raise InputError(f"{word!r} is not a port. Write them as in --ports 1 3 2=open rest=short, after INPUT.")
        port = None if found[1] == "rest" else int(found[1]) - 1
        if port is not None and not 0 <= port < count:
            raise InputError(f"{sample.name}: has no port {found[1]}. Choose among 1 to {count}.")
        if port in given:
            raise InputError(f"the ports list {found[1]} twice. Give each once.")
        given[port] = found[2]
    kept = [port for port, end in given.items() if port is not None and not end]
    if not kept:
        raise InputError("the list of ports keeps none. Give at least one bare number, as in --ports 1 2=short.")
    return kept, {port: given.get(port, given.get(None, "matched")) for port in range(count) if port not in kept}


def _terminated(sample: Sample, kept: list[int], ends: dict[int, str]) -> Sample:
    """S_kk + S_ke G (I - S_ee G)^-1 S_ek, where G holds the reflections of the ended ports."""
    ended = [port for port, end in ends.items() if _REFLECTIONS[end]]
    s = sample.s[:, kept][:, :, kept]
    if ended:
        returned = sample.s[:, :, ended] * [_REFLECTIONS[ends[port]] for port in ended]
        left, sizes, right = np.linalg.svd(np.eye(len(ended)) - returned[:, ended])
        inverse = (left / np.where(sizes > _ROUNDING, sizes, np.inf)[:, None] @ right).conj().swapaxes(1, 2)
        s = s + returned[:, kept] @ inverse @ sample.s[:, ended][:, :, kept]
    names = dict(enumerate(sample.port_names))
    labels = tuple(names.get(port) or f"data port {port + 1}" for port in kept)
    return replace(sample, s=s, z0=sample.z0[:, kept], port_names=labels)
