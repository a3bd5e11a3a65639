"""An input file as lines of text and as numbers, whatever its encoding and line ends."""

import codecs
import itertools
import re
import stat
from collections.abc import Iterable, Sequence
from pathlib import Path

from macromodel.errors import InputError
from macromodel.reading.limits import within_limit

#: A line's number, and its text.
Line = tuple[int, str]

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = tuple(map(chr, range(9)))
_DOS_END_OF_FILE = "\x1a"
# What word processors and joined files leave: a minus sign, spaces of no width, and further byte order marks.
_TYPOGRAPHY = {"\u2212": "-", "\u200b": "", "\ufeff": ""}
# Enough to tell what kind of file it is.
_OPENING_BYTES = 65_536


def read_lines(path: Path, *, opening_only: bool = False) -> list[str]:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: is a folder, device or pipe. Give a file.")
        with path.open("rb") as stream:
            text = _decode(path, stream.read(_OPENING_BYTES))
        if status.st_size > _OPENING_BYTES and not opening_only:
            within_limit(path, status.st_size, "bytes in one file")
            text = _decode(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if not text or text.isspace():
        raise InputError(f"{path}: is empty. Export it again.")
    for mark, plain in _TYPOGRAPHY.items():
        text = text.replace(mark, plain)
    # Not splitlines(), which also breaks at characters that may stand inside a comment.
    return text.rstrip(_DOS_END_OF_FILE).replace("\r\n", "\n").replace("\r", "\n").split("\n")


def numbers(path: Path, line: int, text: str) -> list[float]:
    values = []
    for word in text.split():
        try:
            # Python alone would read 1_0 as ten.
            values.append(float(word.replace("_", "?")))
        except ValueError:
            remedy = "Use decimal points, and spaces between numbers." if "," in word else "Start comments with !"
            raise fault(path, line, f"{quoted(word)} is not a number. {remedy}") from None
    return values


def with_points(text: str) -> str:
    """A row with decimal commas, as one with decimal points and spaces. Other commas and semicolons separate."""
    return re.sub("[,;]", " ", re.sub(r"(?<![^\s;])([-+]?\d+),(\d[^\s;,]*)(?![^\s;])", r"\1.\2", text))


def fault(path: Path, line: int, message: str) -> InputError:
    return InputError(f"{path}, line {line}: {message}")


def quoted(text: str, longest: int = 40) -> str:
    """A piece of the file, short enough for a message."""
    return repr(text if len(text) <= longest else text[:longest] + "...")


def some(items: Iterable[object], most: int = 3) -> str:
    """`a, b, c and 4 more`."""
    words = list(map(str, items))
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def entry_name(row: int, column: int, matrix: str = "S") -> str:
    """`S21` or `S12,3`, for indices that count from 0."""
    return f"{matrix}{row + 1}{',' if max(row, column) >= 9 else ''}{column + 1}"


def shared_length(sequences: Sequence[Sequence[str]]) -> int:
    """The length of the start that all have in common."""
    return sum(1 for _ in itertools.takewhile(lambda items: len(set(items)) == 1, zip(*sequences, strict=False)))


def _decode(path: Path, data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None) or _unmarked(data[:64])
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    if any(mark in text for mark in _BINARY):
        raise InputError(f"{path}: is not a text file. Export it as Touchstone, or as CSV if it is a manifest.")
    return text


def _unmarked(opening: bytes) -> str:
    """UTF-16 shows itself by a zero in nearly every other byte."""
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if min(even, odd) == 0 and max(even, odd) > len(opening) / 4:
        return "utf-16-be" if even else "utf-16-le"
    return "utf-8"
