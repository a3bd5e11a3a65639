"""`read_sweep`: find the samples and their parameter values, and join them into one sweep."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from skrf import Frequency, Network
from skrf.networkSet import NetworkSet

from macromodel.errors import InputError
from macromodel.files import PathLike
from macromodel.model.sweep import Sweep
from macromodel.model.units import engineering
from macromodel.progress import Progress
from macromodel.reading.limits import within_limit
from macromodel.reading.modes import with_modes_resolved
from macromodel.reading.objects import from_arrays, from_networks, given_columns, named_ports
from macromodel.reading.ports import with_ports
from macromodel.reading.references import share_references
from macromodel.reading.sample import Sample
from macromodel.reading.sources import Sources, find_sources
from macromodel.reading.survey import Survey, survey_files
from macromodel.reading.unmeasured import filled, noted

Inputs: TypeAlias = PathLike | Iterable[PathLike] | NetworkSet | Network | Iterable[Network] | ArrayLike

# Solvers that place frequencies themselves may stop this share of the band short of its end.
_BAND_ROUNDING = 1e-3


def read_sweep(
    inputs: Inputs,
    parameters: Mapping[str, ArrayLike] | None = None,
    *,
    pattern: str | None = None,
    select: Sequence[str] | None = None,
    fill_symmetric: bool = False,
    ports: Sequence[int | str] | None = None,
    single_ended: bool = False,
    f_hz: ArrayLike | Frequency | None = None,
    z0: ArrayLike | None = None,
    units: Mapping[str, str] | None = None,
    port_names: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Read a sweep from files or from objects, which are left unchanged.

    Real references are kept for each port. If they are complex, or change with frequency or between samples, the data
    is renormalized to 50 ohm.

    Args:
        inputs: A folder, a manifest (`file,<parameter>,...`), Touchstone, MDIF or CITI files or a wildcard; or a
            `NetworkSet` or networks; or arrays of shape (frequency, port, port).
        parameters: One value per sample for each name. By default they are the manifest's, or are found in the
            headers and names.
        pattern: Where the values stand in the file names, as in "stub_{length}mm".
        select: The names of the parameters to keep.
        fill_symmetric: Whether to complete the data of a one-way analyser, whose S12 and S22 are zeros, by S12 = S21
            and S22 = S11. That is right only for a reciprocal, symmetric part.
        ports: The ports to keep, from 1 and in order. The others are matched, unless it has entries such as "2=open"
            or "rest=short".
        single_ended: Whether to turn mixed-mode data into its physical ports first.
        f_hz: The frequencies of arrays, in Hz.
        z0: The references of arrays; 50 ohm by default.
        units: Those of `parameters`, by name.
        port_names: Names for all the ports of the data.
        progress: A function that is called with a line of text for each file.

    Returns:
        The sweep. Its `notes` tell of every choice that was made.

    Raises:
        InputError: If a file cannot be read, the samples do not belong together, or an option is not valid.

    Examples:
        >>> import macromodel
        >>> sweep = macromodel.read_sweep("examples/folded_stub/sweep.csv")
        >>> sweep.ports, len(sweep.networks), list(sweep.parameters)
        (2, 21, ['stub_mm'])
    """
    items = _items(inputs)
    paths = all(isinstance(item, str | os.PathLike) for item in items)
    networks = all(isinstance(item, Network) for item in items)
    if (paths or networks) and (f_hz is not None or z0 is not None):
        raise InputError("f_hz and z0 are for arrays; files and networks have their own. Leave them out.")
    if pattern and (parameters is not None or not paths):
        raise InputError("a pattern finds the values in file names. Give it with files, and without `parameters`.")
    select = [select] if isinstance(select, str) else select
    if paths:
        files = list(map(Path, items))
        survey = survey_files(find_sources(files, pattern) if parameters is None else Sources(files), progress, select)
    elif networks:
        survey = Survey(from_networks(items))
    elif f_hz is None:
        raise InputError("the input is not a path, a network or a list of either. For arrays, give f_hz too.")
    else:
        survey = Survey(from_arrays(items, f_hz, 50.0 if z0 is None else z0))
    if parameters is not None or units:
        survey.given = given_columns({} if parameters is None else parameters, len(survey.samples), units or {})
    _check_ports(survey.samples)
    survey.samples = with_modes_resolved(survey.samples, single_ended)
    if port_names is not None:
        survey.samples = named_ports(survey.samples, port_names)
    # Before any change of the references, which would mix the placeholders into every entry.
    survey.samples = list(map(filled if fill_symmetric else noted, survey.samples))
    return _sweep(survey, select, ports)


def _items(inputs: Any) -> list[Any]:
    if isinstance(inputs, Sweep):
        raise InputError("the input is a Sweep already. Use it as it is, or give its networks and parameters.")
    if isinstance(inputs, NetworkSet):
        inputs = inputs.ntwk_set
    single = isinstance(inputs, str | bytes | os.PathLike | Network) or not np.iterable(inputs)
    items = [inputs] if single else list(inputs.values() if isinstance(inputs, Mapping) else inputs)
    if not items or any(isinstance(item, str) and not item for item in items):
        raise InputError("there is no input. Give a folder, a manifest or a data file.")
    return items


def _sweep(survey: Survey, select: Sequence[str] | None, ports: Sequence[int | str] | None) -> Sweep:
    within_limit("the sweep", len(survey.samples), "samples")
    columns, notes = survey.choose(select)
    samples, reference_notes = share_references(survey.samples)
    samples, port_notes = (samples, []) if ports is None else with_ports(samples, ports)
    order: Sequence[int] = range(len(samples))
    if survey.given is None:
        notes = [f"the parameter {column} was found in {column.origin}" for column in columns] + notes
        if columns and survey.paths:
            order = np.lexsort([column.ranks for column in reversed(columns)]).tolist()
    samples = [samples[index] for index in order]
    return Sweep(
        [_network(sample) for sample in samples],
        {column.name: column.values[order] for column in columns},
        units={column.name: column.unit for column in columns if column.unit},
        origins={column.name: column.origin for column in columns},
        files=tuple(survey.files),
        notes=(*notes, *survey.notes, *_merged_notes(samples), *reference_notes, *port_notes),
    )


def _check_ports(samples: list[Sample]) -> None:
    first = samples[0]
    for sample in samples:
        if sample.s.shape[1] != first.s.shape[1]:
            cause = f"has {sample.s.shape[1]} ports, but {first.name} has {first.s.shape[1]}."
            raise InputError(f"{sample.name}: {cause} Sweep one structure.")


def _merged_notes(samples: list[Sample]) -> list[str]:
    band = min(sample.f[0] for sample in samples), max(sample.f[-1] for sample in samples)
    names = defaultdict(list)
    for sample in samples:
        for note in (*sample.notes, *_differences(sample, samples[0], band)):
            names[note].append(sample.name)
    return [f"{first}{f' and {len(rest)} more' if rest else ''}: {note}" for note, (first, *rest) in names.items()]


def _differences(sample: Sample, first: Sample, band: tuple[float, float]) -> Iterator[str]:
    # This is the only trace of a version 1 file that was cut off at the end of a line.
    if max(sample.f[0] - band[0], band[1] - sample.f[-1]) > _BAND_ROUNDING * (band[1] - band[0]):
        yield f"covers only part of the sweep's band, {engineering(band[0], 'Hz')} to {engineering(band[1], 'Hz')}"
    if sample.port_names and first.port_names and sample.port_names != first.port_names:
        yield f"the ports are named or ordered otherwise than in {first.name}; they are matched by number"


def _network(sample: Sample) -> Network:
    frequency = Frequency.from_f(sample.f, unit="Hz")
    network = Network(frequency=frequency, s=sample.s, z0=sample.z0.real, name=sample.name, comments=sample.comments)
    network.port_names = list(sample.port_names) or None
    return network
