"""Samples that a person supplies: those to start from, and batches that are run by hand."""

import math
from collections.abc import Mapping
from pathlib import Path

from macromodel.errors import InputError
from macromodel.files import PathLike, write_text
from macromodel.model.parameters import ParameterSpace, describe
from macromodel.model.sweep import Sweep
from macromodel.reading import read_sweep
from macromodel.reading.manifest import read_manifest
from macromodel.sampling.folder import Folder
from macromodel.sampling.touchstone import one_network


def start_from(folder: Folder, start: Sweep | PathLike) -> int:
    """Copies the samples that are new and inside the ranges. Returns how many lie outside."""
    sweep = start if isinstance(start, Sweep) else read_sweep(start)
    _check_names("the samples to start from", sweep.parameters, folder.space)
    inside = [index for index in range(len(sweep)) if _inside(sweep.values(index), folder.space)]
    new = {index: folder.add(sweep.values(index), 0) for index in inside if not folder.find(sweep.values(index))}
    # The journal comes first, so that no file is ever there without its values.
    folder.save()
    for index in inside:
        if (run := new.get(index) or folder.find(sweep.values(index))) and not run.file:
            folder.keep(run, sweep.networks[index])
    folder.save()
    return len(sweep) - len(inside)


def to_fill(folder: Folder) -> Path:
    return folder.path / "next" / "manifest.csv"


def by_hand(folder: Folder, suffix: str) -> str:
    """Takes in the waiting runs if their manifest is filled. If not, returns what the person has to do."""
    path, waiting = to_fill(folder), folder.waiting
    if not path.exists():
        write_text(path, folder.table((run.name + suffix, run) for run in waiting))
        rows = "".join(f"\n  {run.name}{suffix}  {describe(run.values)}" for run in waiting)
        return f"run your solver at the values in {path}, save the files beside it, and repeat this command:{rows}"
    try:
        manifest = read_manifest(path)
    except InputError as error:
        return f"{error} To skip a point, delete its row."
    _check_names(str(path), manifest.values, folder.space)
    # The person may have changed the values, and each is followed by its unit.
    rows_of = zip(*([float(text.split()[0]) for text in texts] for texts in manifest.values.values()), strict=True)
    table = [dict(zip(manifest.values, row, strict=True)) for row in rows_of]
    for values in table:
        if not _inside(values, folder.space):
            raise InputError(f"{path}: {describe(values)} is outside the ranges. Correct or delete that row.")
    networks = list(map(one_network, manifest.files))
    runs = [folder.find(values) or folder.add(values, waiting[0].batch) for values in table]
    folder.save()
    for run, network in zip(runs, networks, strict=True):
        if not run.file:
            folder.keep(run, network)
    for run in folder.waiting:
        run.failure = "skipped by hand"
    folder.save()
    return ""


def _check_names(source: str, columns: Mapping[str, object], space: ParameterSpace) -> None:
    if set(columns) != set(space.names):
        found, wanted = ", ".join(columns) or "none", ", ".join(space.names)
        raise InputError(f"{source}: the parameters are {found}, but the ranges are of {wanted}. Use the same names.")


def _inside(values: Mapping[str, float], space: ParameterSpace) -> bool:
    pairs = ((parameter, values[parameter.name]) for parameter in space)
    return all(math.isclose(value, min(max(value, p.low), p.high)) for p, value in pairs)
