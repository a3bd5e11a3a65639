"""Writing a manifest for the user to edit."""

import contextlib
import csv
import io
import os
from collections.abc import Sequence
from pathlib import Path

from macromodel.errors import InputError
from macromodel.files import write_text
from macromodel.progress import Progress
from macromodel.reading.choice import first_repeat
from macromodel.reading.columns import Column
from macromodel.reading.sources import find_sources
from macromodel.reading.survey import Survey, survey_files


def write_manifest(
    inputs: Sequence[str],
    target: Path,
    pattern: str | None,
    select: Sequence[str] | None,
    progress: Progress,
) -> bool:
    """List the files with their parameters and return True; or, where those are not clear, with all candidates."""
    if os.path.lexists(target):
        raise InputError(f"{target}: exists, and may hold your edits. Remove it, or choose another name.")
    survey = survey_files(find_sources(list(map(Path, inputs)), pattern), progress, select)
    if len(set(survey.paths)) < len(survey.paths):
        # If its variables do not tell the networks apart either, that is the cause, and this says so.
        names = ",".join(column.name for column in survey.choose(select)[0])
        raise InputError(
            f"a manifest lists files, but a file here holds several networks. It needs none: give it as INPUT, "
            f"with --select {names} or other variables of its own."
        )
    try:
        columns, settled = survey.choose(select)[0], True
    except InputError:
        if select:
            raise
        columns, settled = _candidates(survey), False
    write_text(target, _table(target, survey.paths, columns))
    return settled


def _candidates(survey: Survey) -> list[Column]:
    found: list[Column] = []
    for gather in (lambda: survey.stated()[0], survey.named):
        with contextlib.suppress(InputError):
            found += [column for column in gather() if column.levels > 1 and not column.counter]
    return found


def _table(target: Path, files: Sequence[Path], columns: Sequence[Column]) -> str:
    headings = []
    for index, column in enumerate(columns):
        taken = any(other.name == column.name for other in columns[:index])
        headings.append(column.name + "_in_name" * taken + (f" ({column.unit})" if column.unit else ""))
    to_fill = first_repeat(columns, len(files)) is not None
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["file", *headings, *["parameter"] * to_fill])
    for row, file in enumerate(files):
        # Between real folders, because .. does not lead back through a link.
        relative = Path(os.path.relpath(file.parent.resolve() / file.name, target.resolve().parent)).as_posix()
        values = (repr(float(column.values[row])).removesuffix(".0") for column in columns)
        # A row that starts with # would be a remark.
        writer.writerow(["./" * relative.startswith(("#", "!")) + relative, *values, *[""] * to_fill])
    return text.getvalue()
