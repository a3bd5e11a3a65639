"""Reading the files of a sweep, and gathering everything about them that could be a parameter."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from macromodel.errors import InputError
from macromodel.progress import Progress
from macromodel.reading.choice import Choice, among_found, among_given, selected
from macromodel.reading.columns import Column, column_of, stated_columns
from macromodel.reading.formats import read_samples
from macromodel.reading.limits import within_limit
from macromodel.reading.names import FILE_NAMES, name_columns
from macromodel.reading.sample import Sample
from macromodel.reading.sources import Sources, check_size, short_names, stems
from macromodel.reading.strays import Contents, judge_strays, misfits, notes_on, odd_names


@dataclass
class Survey:
    samples: list[Sample]
    #: The columns that the user gave; None if the parameters are to be found.
    given: list[Column] | None = None
    #: The file of each sample, if the samples come from files.
    paths: list[Path] = field(default_factory=list)
    #: Every file whose content mattered.
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def choose(self, select: Sequence[str] | None) -> Choice:
        """The parameters, and notes on how they were chosen."""
        if self.given is not None:
            return selected(self.given, select) if select else among_given(self.given)
        notes: list[str] = []
        try:
            stated, notes = self.stated()
            columns, reasons = self._search(stated, select)
        except InputError as error:
            hints = [*(f"({note}.)" for note in notes[:1]), *self._odd_names()]
            raise InputError(" ".join([str(error), *hints, self._remedy()])) from None
        return columns, reasons + notes

    def stated(self) -> Choice:
        origin = next((sample.origin for sample in self.samples if sample.variables), "")
        return stated_columns([s.variables for s in self.samples], origin, [s.name for s in self.samples])

    def named(self) -> list[Column]:
        return name_columns(stems(self.paths) if self.paths else [sample.name for sample in self.samples])

    def _search(self, stated: list[Column], select: Sequence[str] | None) -> Choice:
        def among(named: list[Column]) -> Choice:
            labels = [sample.name for sample in self.samples]
            return selected([*stated, *named], select) if select else among_found(stated, named, labels)

        try:
            named = self.named()
        except InputError:
            # Names that cannot be understood do not matter if the files say enough themselves.
            with contextlib.suppress(InputError):
                return among([])
            raise
        return among(named)

    def _odd_names(self) -> list[str]:
        files = list(dict.fromkeys(self.paths))
        return odd_names(dict(zip(_labels(files), stems(files), strict=True))) if files else []

    def _remedy(self) -> str:
        if not self.paths:
            return 'To give the values yourself, pass parameters={"width": [1, 2, 3]}.'
        if len(set(self.paths)) < len(self.paths):
            return "Or export the file with a number in each VAR that tells its networks apart."
        return "For a manifest to edit, run: macromodel info INPUT --write-manifest FILE.csv"


def survey_files(sources: Sources, progress: Progress | None, select: Sequence[str] | None = None) -> Survey:
    check_size([*sources.files, *sources.strays])
    contents, count, entries = [], 0, 0
    for index, path in enumerate(sources.files, 1):
        if progress:
            progress(f"reading {index} of {len(sources.files)}: {path.name}")
        contents.append(read_samples(path))
        count = within_limit(path, count + len(contents[-1]), "samples")
        entries = within_limit(path, entries + sum(sample.s.size for sample in contents[-1]), "S-parameters in all")
    files, looked_at = sources.files, sources.files
    notes: list[str] = []
    if sources.found:
        members, looked_at, notes = _sorted_out(dict(zip(files, contents, strict=True)), sources.strays, select)
        files, contents = list(members), list(members.values())

    survey = _joined(files, contents)
    survey.files, survey.notes = list(dict.fromkeys([*sources.manifests, *looked_at])), [*sources.notes, *notes]
    if sources.values is not None:
        survey.given = [_given(name, texts, contents, sources.origin) for name, texts in sources.values.items()]
        if len(survey.samples) > len(files):
            # One row stands for all the networks of an MDIF or CITI file, which its own variables tell apart.
            survey.given += [column for column in survey.stated()[0] if column.name not in sources.values]
    return survey


def _joined(files: Sequence[Path], contents: Sequence[list[Sample]]) -> Survey:
    survey = Survey([])
    for path, name, own in zip(files, _labels(files), contents, strict=True):
        survey.samples += [replace(sample, name=f"{name}, {sample.name}" if len(own) > 1 else name) for sample in own]
        survey.paths += [path] * len(own)
    return survey


def _sorted_out(
    contents: Contents, strays: list[Path], select: Sequence[str] | None
) -> tuple[Contents, list[Path], list[str]]:
    """Of a folder's files: the samples, all whose content mattered, and notes on those that are left out."""
    files = [*contents, *strays]
    reasons = misfits(contents, dict(zip(files, stems(files), strict=True)))
    kept = {path: own for path, own in contents.items() if path not in reasons}
    swept = _swept_variables(_joined(list(kept), list(kept.values())), select) if strays else []
    members, others = judge_strays(strays, kept, swept)
    looked_at = [*contents, *(path for path in strays if swept and path.is_file())]
    return kept | members, looked_at, notes_on(reasons | others, dict(zip(files, _labels(files), strict=True)))


def _swept_variables(survey: Survey, select: Sequence[str] | None) -> list[str]:
    """What a header must state to place its file in this sweep. Nothing can, if the names hold a parameter."""
    columns: list[Column] = []
    with contextlib.suppress(InputError):
        # While the choice is open, every number that changes may be a parameter.
        columns = survey.stated()[0]
        columns = survey.choose(select)[0]
    return [] if any(c.origin == FILE_NAMES for c in columns) else [c.name.lstrip("$") for c in columns]


def _labels(files: Sequence[Path]) -> list[str]:
    """File names, with folders where the names alone would not tell the files apart."""
    names = [path.name for path in files]
    return names if len(set(names)) == len(names) else short_names(files)


def _given(name: str, texts: list[str], contents: list[list[Sample]], origin: str) -> Column:
    # A manifest's unit may be any text, such as um^2, so it stands apart from the number.
    numbers, brackets = zip(*(text.partition(" (")[::2] for text in texts), strict=True)
    units = {bracket.removesuffix(")") for bracket in brackets}
    if len(units) > 1:
        numbers = tuple(f"{number} {unit[:-1]}" for number, unit in zip(numbers, brackets, strict=True))
    each = [number for number, own in zip(numbers, contents, strict=True) for _ in own]
    column = column_of(name, each, origin, units.pop() if len(units) == 1 else "")
    if column is None:
        raise InputError(f"{name} in {origin} is not a finite number for every file. Correct it.")
    return column
