"""From the paths that the user gave to the files that are meant: wildcards, folders and the manifests in them."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from macromodel.errors import InputError
from macromodel.reading.formats import is_data_name
from macromodel.reading.limits import within_limit
from macromodel.reading.manifest import Manifest, is_manifest, read_manifest
from macromodel.reading.names import pattern_values
from macromodel.reading.strays import named_alike
from macromodel.reading.text import quoted, shared_length, some

_TABLES = (".csv", ".tsv")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
# How far below a folder its data may lie, as in run3/results/export/a.s2p.
_DEPTH = 4


@dataclass
class Sources:
    files: list[Path]
    #: Values that the user gave, in a manifest or by a pattern: one text for each file. None if they are to be found.
    values: dict[str, list[str]] | None = None
    origin: str = ""
    #: Every manifest that was looked at.
    manifests: list[Path] = field(default_factory=list)
    #: Data files of a folder that are named unlike the rest, and belong to the sweep only if their headers say so.
    strays: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: Whether the files were only found in a folder, so that nobody has said that each is a sample.
    found: bool = False


def find_sources(inputs: Sequence[Path], pattern: str | None) -> Sources:
    paths = list(dict.fromkeys(path for given in inputs for path in _expanded(given)))
    folders = [path for path in paths if os.path.isdir(path)]  # noqa: PTH112 - Path.is_dir raises for a refused name
    named = [path for path in paths if path not in folders] if folders else paths
    inside = [path for folder in folders for path in _contents(folder)]
    data = list(dict.fromkeys(path for path in [*named, *inside] if is_data_name(path.name)))
    if len(named) == 1 and not folders and not data:
        return _single(named[0], pattern)
    for path in named:
        if not os.path.lexists(path):
            raise InputError(f"{path}: cannot be read (there is no such file). Check the path.")
    tables = [path for path in named if not is_data_name(path.name) and is_manifest(path)]
    if not data and not folders:
        sources = _listed([read_manifest(path) for path in named], pattern)
    elif pattern:
        sources = _matching(data, pattern)
    elif tables := [*tables, *(path for path in inside if not is_data_name(path.name))]:
        sources = _widest(list(map(read_manifest, dict.fromkeys(tables))), data)
    else:
        sources = _without_strays(data) if folders and not named else Sources(data)
    if data and (others := [path.name for path in named if not is_data_name(path.name) and path not in tables]):
        sources.notes.append(f"ignored, as no network data by their names: {some(others)}")
    return sources


def stems(files: Sequence[Path]) -> list[str]:
    """The files' paths from the folder that they share, without extension."""
    return [name.removesuffix(file.suffix) for file, name in zip(files, short_names(files), strict=True)]


def short_names(files: Sequence[Path]) -> list[str]:
    """The files' paths from the folder that they share."""
    parts = [Path(os.path.abspath(file)).parts for file in files]  # noqa: PTH100 - links keep their own names
    shared = shared_length([own[:-1] for own in parts])
    return ["/".join(own[shared:]) for own in parts]


def check_size(files: Sequence[Path]) -> None:
    """Refuse too much data before any of it is read."""
    within_limit(files[0].parent, len(files), "samples")
    sizes = [within_limit(f, f.stat().st_size, "bytes in one file") for f in files if os.path.isfile(f)]  # noqa: PTH113
    within_limit(files[0].parent, sum(sizes), "bytes in all")


def _expanded(path: Path) -> list[Path]:
    """What a shell would make of it. A name that exists stands for itself, whatever characters it has."""
    if os.path.lexists(path):
        return [path]
    if "\0" in str(path):
        raise InputError(f"{quoted(str(path))} cannot name a file. Check the path.")
    text = os.path.expanduser(path)  # noqa: PTH111 - Path.expanduser raises for an unknown user
    if not re.search(r"[*?[]", text):
        return [Path(text)]
    if not (matches := glob.glob(text, recursive=True)):  # noqa: PTH207 - the pattern may be absolute
        raise InputError(f"{path}: matches no file. Check the path.")
    return sorted(map(Path, matches))


def _contents(folder: Path) -> list[Path]:
    """The data files and manifests in a folder, or else at the nearest depth below it that has any."""
    level = [folder]
    for _ in range(_DEPTH):
        try:
            entries = sorted(path for own in level for path in own.iterdir() if not path.name.startswith((".", "~$")))
            level = [path for path in entries if path.is_dir()]
            files = [path for path in entries if not path.is_dir()]
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check the folder.") from None
        if found := [p for p in files if is_data_name(p.name) or (p.suffix.lower() in _TABLES and is_manifest(p))]:
            return found
    raise InputError(f"{folder}: holds no Touchstone, MDIF or CITI file, and no manifest. Give the folder of exports.")


def _single(path: Path, pattern: str | None) -> Sources:
    """One file whose name does not say that it is network data."""
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(f"{path}: is a workbook. Save the sheet as CSV, and give that.")
    if path.suffix.lower() in _TABLES or is_manifest(path):
        return _listed([read_manifest(path)], pattern)
    return _matching([path], pattern) if pattern else Sources([path])


def _listed(manifests: Sequence[Manifest], pattern: str | None = None) -> Sources:
    """The rows of all the manifests."""
    first = manifests[0]
    if pattern:
        raise InputError(f"{first.path}: gives the values, and so does the pattern. Give the folder, or no pattern.")
    for manifest in manifests:
        if manifest.values.keys() != first.values.keys():
            raise InputError(f"{manifest.path}: has other parameters than {first.path}. Give both the same columns.")
    return Sources(
        [file for manifest in manifests for file in manifest.files],
        {name: [text for manifest in manifests for text in manifest.values[name]] for name in first.values},
        ", ".join(manifest.path.name for manifest in manifests),
        [manifest.path for manifest in manifests],
        notes=[note for manifest in manifests for note in manifest.notes],
    )


def _widest(manifests: list[Manifest], data: Sequence[Path]) -> Sources:
    """Of the manifests that lie among the data, the one that has every row of the others."""

    def rows(manifest: Manifest) -> set[tuple[object, ...]]:
        columns = [[(name, text) for text in texts] for name, texts in sorted(manifest.values.items())]
        return set(zip(map(os.path.realpath, manifest.files), *columns, strict=True))

    widest, *others = sorted(manifests, key=lambda manifest: -len(manifest.files))
    if not rows(widest).issuperset(row for other in others for row in rows(other)):
        names = some(manifest.path for manifest in manifests)
        raise InputError(f"there are several manifests, which differ: {names}. Give the one to use.")
    sources = _listed([widest])
    sources.manifests += [other.path for other in others]
    also = f", which has every row of {some(other.path.name for other in others)}" if others else ""
    sources.notes.insert(0, f"the files and their values are those of {widest.path.name}{also}")
    listed = set(map(os.path.realpath, widest.files))
    if unlisted := [path.name for path in data if os.path.realpath(path) not in listed]:
        sources.notes.append(f"ignored, as not listed in {widest.path.name}: {some(unlisted)}")
    return sources


def _matching(data: list[Path], pattern: str) -> Sources:
    found = pattern_values(pattern, [path.absolute().as_posix() for path in data])
    matches = {path: values for path, values in zip(data, found, strict=True) if values}
    if not matches:
        example = f"{data[0].name} does not" if data else "there is no data file to"
        raise InputError(f"{example} match the pattern {quoted(pattern)}. Write it like stub_{{length}}mm_*")
    rows = list(matches.values())
    others = [path.name for path in data if path not in matches]
    notes = [f"ignored, as not matching the pattern: {some(others)}"] if others else []
    return Sources(list(matches), {name: [row[name] for row in rows] for name in rows[0]}, "the pattern", notes=notes)


def _without_strays(data: list[Path]) -> Sources:
    members = dict.fromkeys(named_alike(dict(zip(data, stems(data), strict=True))))
    return Sources(list(members), strays=[path for path in data if path not in members], found=True)
