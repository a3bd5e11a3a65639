"""Samples from what a Python program holds: scikit-rf networks, a `NetworkSet`, or arrays. All are copied."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from skrf import Frequency, Network

from macromodel.errors import InputError
from macromodel.model.arrays import Array
from macromodel.reading.columns import Column, column_of
from macromodel.reading.headers import header_variables
from macromodel.reading.limits import within_limit
from macromodel.reading.quantities import known_unit
from macromodel.reading.sample import Places, Sample, mended


def from_networks(networks: Sequence[Network]) -> list[Sample]:
    samples = []
    for index, network in enumerate(networks, 1):
        name = str(network.name or f"sample {index}")
        if not len(network.f):
            raise InputError(f"{name}: is an empty network. Give it frequencies and S-parameters.")
        comments = network.comments or ""
        variables, origin = header_variables(comments.splitlines())
        if network.params:
            variables, origin = {str(key): str(value) for key, value in network.params.items()}, "the networks' params"
        sample = replace(
            _sample(name, network.f, network.s, network.z0),
            waves=network.s_def,
            port_names=tuple(map(str, network.port_names or ())),
            comments=comments,
            variables=variables,
            origin=origin,
        )
        samples.append(sample)
    return samples


def from_arrays(arrays: Sequence[Any], f_hz: Any, z0: ArrayLike) -> list[Sample]:
    """`arrays` is one (frequency, port, port) array or several; `f_hz` is one grid, or one for each."""
    if np.ndim(_array(arrays[0], "the S-parameters", complex)) == 2:
        arrays = [arrays]
    within_limit("the arrays", len(arrays), "samples")
    f_hz = f_hz.f if isinstance(f_hz, Frequency) else f_hz
    if isinstance(f_hz, list | tuple):
        f_hz = [grid.f if isinstance(grid, Frequency) else grid for grid in f_hz]
    grids = list(f_hz) if np.iterable(f_hz) and any(map(np.iterable, f_hz)) else [f_hz] * len(arrays)
    if len(grids) != len(arrays):
        raise InputError(f"f_hz has {len(grids)} grids for {len(arrays)} arrays. Give one grid, or one for each.")
    return [_sample(f"sample {index}", f, s, z0) for index, (f, s) in enumerate(zip(grids, arrays, strict=True), 1)]


def given_columns(parameters: Mapping[str, ArrayLike], count: int, units: Mapping[str, str]) -> list[Column]:
    """Values may be numbers, or texts such as "500um"."""
    if not isinstance(parameters, Mapping):
        raise InputError('`parameters` is not a mapping. Give one like {"width": [1, 2, 3]}.')
    if not isinstance(units, Mapping) or not all(name in parameters and isinstance(units[name], str) for name in units):
        raise InputError('`units` must give a text for names in `parameters`. Give it like {"width": "um"}.')
    columns = []
    for name, values in parameters.items():
        texts = list(map(str, np.atleast_1d(np.asarray(values, dtype=object))))
        unit = known_unit(units.get(name, "")) or units.get(name, "")
        column = column_of(str(name), texts, "the given values", unit) if len(texts) == count else None
        if column is None:
            raise InputError(f"parameter {name!r} needs one finite value for each of the {count} networks.")
        columns.append(column)
    return columns


def named_ports(samples: Sequence[Sample], names: Sequence[str]) -> list[Sample]:
    ports = samples[0].s.shape[1]
    if np.shape(names) != (ports,):
        raise InputError(f"port_names is not a list of {ports} names. Give one for each port of the data.")
    return [replace(sample, port_names=tuple(map(str, names))) for sample in samples]


def _sample(name: str, f_hz: ArrayLike, matrices: ArrayLike, references: ArrayLike) -> Sample:
    f, s, z0 = _array(f_hz, "f_hz", float), _array(matrices, name, complex), _array(references, "z0", complex)
    if f.ndim != 1 or s.ndim != 3 or s.shape != (len(f), s.shape[1], s.shape[1]) or not s.size:
        raise InputError(f"{name}: has shape {s.shape} for {f.size} frequencies. Give (frequency, port, port).")
    within_limit(name, len(f), "frequencies")
    within_limit(name, s.shape[1], "ports")
    if z0.shape not in ((), s.shape[1:2], s.shape[:2]):
        raise InputError(f"z0 has shape {z0.shape}. Give one number, one for each port, or (frequency, port).")
    sample = Sample(name=name, f=f, s=s, z0=np.broadcast_to(z0, s.shape[:2]))
    return mended(sample, Places(name, range(len(f)), "frequency index"))


def _array(values: ArrayLike, what: str, kind: type) -> Array:
    try:
        return np.asarray(values, dtype=kind)
    except (TypeError, ValueError):
        raise InputError(f"{what}: is not an array of numbers. Give one.") from None
