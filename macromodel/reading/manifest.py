"""A manifest: a table that lists each data file with its parameter values, as a person or a spreadsheet saves it."""

import csv
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PureWindowsPath

from macromodel.errors import InputError
from macromodel.reading.formats import is_data_name
from macromodel.reading.limits import within_limit
from macromodel.reading.quantities import in_one_unit, known_unit, parse_quantity, split_heading
from macromodel.reading.text import fault, quoted, read_lines, some

_FILE_HEADING = re.compile(r"#?\s*(?:touchstone[ _]?)?(?:files?|file[ _]?name|file[ _]?path|path|touchstone)", re.I)
_DELIMITERS = ",;\t"
# Titles and remarks above the heading.
_MOST_TITLE_ROWS = 30
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?![\de])", re.IGNORECASE)
# A column of these, unlike one of dates, is meant as a parameter: it is refused, not left out, if it cannot be read.
_LIKE_A_NUMBER = re.compile(r"(?!\d+([-/.])\d\d?\1\d|\d+:\d)[-+(<>~ ]*[.,]?\d")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Manifest:
    path: Path
    files: list[Path]
    #: For each column of numbers, its value in each row, with the unit if it has one.
    values: dict[str, list[str]]
    notes: list[str]


def is_manifest(path: Path) -> bool:
    """Whether the file starts like a table that lists data files."""
    try:
        rows, _ = _table(path, read_lines(path, opening_only=True))
    except InputError:
        return False
    return any(is_data_name(cell) for _, cells in rows[1:] for cell in cells)


def read_manifest(path: Path) -> Manifest:
    ((line, headings), *rows), delimiter = _table(path, read_lines(path))
    file_column = _file_column(headings, rows)
    rows = [(line, cells) for line, cells in rows if not _is_remark(cells, file_column) and cells != headings]
    within_limit(path, len(rows), "samples")
    for number, cells in rows:
        if len(cells) > len(headings):
            cause = f"has {len(cells)} cells, but the heading has {len(headings)}."
            raise fault(path, number, f"{cause} Give the file and one value for each parameter, with decimal points.")
        cells += [""] * (len(headings) - len(cells))
    names, units = map(list, zip(*map(split_heading, headings), strict=True))
    if rows and not rows[0][1][file_column] and not any(map(parse_quantity, rows[0][1])):
        own = (cell.strip("()[] ") for cell in rows.pop(0)[1])
        units = [known_unit(cell) or cell.strip("-") or unit for cell, unit in zip(own, units, strict=True)]
    if not rows:
        raise InputError(f"{path}: lists no file. Add a row for each Touchstone file.")

    values: dict[str, list[str]] = {}
    words = {}
    for index, (name, unit) in enumerate(zip(names, units, strict=True)):
        column = [(number, cells[index]) for number, cells in rows]
        texts = [text for _, text in column]
        if index == file_column or (not name and (not any(texts) or _numbers_rows(texts))):
            continue
        if not name or name in values:
            raise fault(path, line, "a column has no name, or shares one. Give each its own.")
        if 2 * sum(bool(_LIKE_A_NUMBER.match(text)) for text in texts) >= max(1, sum(map(bool, texts))):
            values[name] = _values(path, name, unit, _with_points(path, name, column, delimiter))
        else:
            words[name] = column
    if words and not values:
        name, column = next(iter(words.items()))
        _values(path, name, "", column)
    notes = [f"{path.name}: the column {name} is not one of numbers, so it is not a parameter" for name in words]
    locator = _Locator(path)
    files = [locator.find(number, cells[file_column]) for number, cells in rows]
    if repeated := [file.name for file, count in Counter(files).items() if count > 1]:
        notes.append(f"{path.name}: listed more than once, so one network stands for several samples: {some(repeated)}")
    return Manifest(path, files, values, notes + locator.notes[:1])


def _table(path: Path, lines: list[str]) -> tuple[list[Row], str]:
    """The rows from the heading on, and the delimiter that splits the heading best."""
    best, chosen = (False, 0), None
    for delimiter in _DELIMITERS:
        rows = [row for row, _ in zip(_rows(path, lines, delimiter), range(_MOST_TITLE_ROWS), strict=False)]
        if (start := _heading(rows)) is not None:
            cells = rows[start][1]
            score = any(map(_FILE_HEADING.fullmatch, cells)), len(cells)
            if score > best:
                best, chosen = score, (start, delimiter)
    if chosen is None:
        raise InputError(f"{path}: has no column named 'file'. Start the manifest with the row file,<parameter>,...")
    return list(_rows(path, lines, chosen[1]))[chosen[0] :], chosen[1]


def _heading(rows: list[Row]) -> int | None:
    """The last row above the data that names a file column; or else the row just above the data."""
    first = next((index for index, (_, cells) in enumerate(rows) if any(map(is_data_name, cells))), None)
    named = [index for index, (_, cells) in enumerate(rows[:first]) if any(map(_FILE_HEADING.fullmatch, cells))]
    if named:
        return named[-1]
    above = first and len(rows[first - 1][1]) == len(rows[first][1]) > 1
    return first - 1 if first and above else None


def _rows(path: Path, lines: list[str], delimiter: str) -> Iterator[Row]:
    """Line number and cells of each row, without the empty rows and trailing cells that spreadsheets add."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            # A spreadsheet keeps text as text by writing ="007" or '007.
            cells = [re.sub(r"""^="(.*)"$|^'(.*?)'?$""", r"\1\2", " ".join(c.splitlines()).strip()) for c in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error as error:
        raise fault(path, reader.line_num, f"is not CSV ({error}). Save the manifest as CSV.") from None


def _file_column(headings: list[str], rows: list[Row]) -> int:
    for index, heading in enumerate(headings):
        if _FILE_HEADING.fullmatch(heading):
            return index
    return next(index for _, cells in rows for index, cell in enumerate(cells) if is_data_name(cell))


def _is_remark(cells: list[str], file_column: int) -> bool:
    return cells[0].startswith(("#", "!")) and (file_column == 0 or len(cells) == 1)


def _numbers_rows(texts: list[str]) -> bool:
    """Whether this is the unnamed first column that pandas and R write."""
    return all(text.isdecimal() for text in texts) and len(set(texts)) == len(texts)


def _with_points(path: Path, name: str, column: list[tuple[int, str]], delimiter: str) -> list[tuple[int, str]]:
    """The cells with decimal points. 1,250 is refused unless the column or the delimiter shows what it means."""
    marks = {mark for _, text in column for mark in ".," if mark in text and not _GROUPED.match(text)}
    # Spreadsheets separate with semicolons where the comma is the decimal mark.
    usual = "," if delimiter == ";" else "."
    # Digits are not grouped below 1000, while a fixed number of decimals is written in every cell.
    padded = all("." in text or "," in text for _, text in column)
    for line, text in column:
        if _GROUPED.match(text):
            mark = "," if "," in text else "."
            if marks - {mark} or not (marks or mark == usual or (padded and mark == ".")):
                cause = f"{name} is {quoted(text)}, in which {mark!r} may mark decimals or thousands."
                raise fault(path, line, f"{cause} Use one decimal mark, and no thousands separator.")
    return [(line, text if "." in text else text.replace(",", ".", 1)) for line, text in column]


def _values(path: Path, name: str, unit: str, column: list[tuple[int, str]]) -> list[str]:
    quantities = []
    for line, text in column:
        if not (quantity := parse_quantity(text)):
            cause = f"{name} is {quoted(text) if text else 'empty'}."
            raise fault(path, line, f"{cause} Give a finite number, as in 1.5, 2e-3 or 500um.")
        quantities.append(quantity)
    suffix = name.rpartition("_")[2]
    if not unit and "_" in name and len(suffix) > 1 and any(quantity.unit for quantity in quantities):
        unit = known_unit(suffix)
    try:
        numbers, unit = in_one_unit(quantities, unit)
    except ValueError as cause:
        raise InputError(f"{path}: the column {name} {cause}. Give it one kind of unit.") from None
    return [f"{number!r} ({unit})" for number in numbers]


class _Locator:
    """Finds the files of a manifest, also of one that was written on Windows or in another place."""

    def __init__(self, manifest: Path) -> None:
        self.manifest = manifest
        self.notes: list[str] = []
        self._listing = cache(_listing)

    def find(self, line: int, cell: str) -> Path:
        folder, forward = self.manifest.parent, cell.replace("\\", "/")
        for spelling in (cell, forward):
            # Unlike Path.is_file, this also answers for a name that the system refuses.
            if os.path.isfile(folder / spelling):  # noqa: PTH113
                return folder / spelling
        # An absolute path is also tried without its start, so that a folder may move with its manifest.
        parts = Path(forward).parts
        for start in range(len(parts)) if PureWindowsPath(cell).anchor else [0]:
            found = folder
            for part in parts[start:]:
                found /= self._listing(found).get(_folded(part), part)
            if os.path.isfile(found):  # noqa: PTH113
                self.notes.append(f"{self.manifest.name}: paths are not as written; {cell} was taken to be {found}")
                return found
        cause = f"there is no file {quoted(cell, 200)}." if cell else "the file is not named."
        raise fault(self.manifest, line, f"{cause} Give its path from the manifest's folder.")


def _folded(name: str) -> str:
    """Windows ignores letter case, and macOS also how accents are composed."""
    return unicodedata.normalize("NFC", name).casefold()


def _listing(folder: Path) -> dict[str, str]:
    """The names in a folder by their folded spelling, unless two share it."""
    names: dict[str, list[str]] = {}
    try:
        for path in folder.iterdir():
            names.setdefault(_folded(path.name), []).append(path.name)
    except (OSError, ValueError):
        return {}
    return {folded: own[0] for folded, own in names.items() if len(own) == 1}
