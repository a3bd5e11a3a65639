"""A Touchstone file split into header, comments and one record per frequency.

scikit-rf reads the numbers as one stream, so a missing one shifts the rest, and it knows no line numbers.
This pass reads the numbers, and finds such faults and where they are.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from macromodel.errors import InputError
from macromodel.model.arrays import Array
from macromodel.reading.limits import within_limit
from macromodel.reading.options import Options, parse_options
from macromodel.reading.text import Line, fault, numbers, quoted, read_lines, with_points

EXTENSION = re.compile(r"\.[syzhg]([0-9]+)p", re.IGNORECASE)
_UNUSUAL = ",;dD"
_NOISE_COLUMNS = 5
_COUNT = r"0*[1-9][0-9]{0,8}"

# Each keyword of version 2, with the form of what follows it and an example.
_KEYWORDS = {
    "version": (r"2(\.[01])?", "2.0"),
    "number of ports": (_COUNT, "2"),
    "number of frequencies": (_COUNT, "101"),
    "number of noise frequencies": (r"[0-9]+", "11"),
    "two-port data order": ("12_21|21_12", "12_21"),
    "matrix format": ("full|lower|upper", "Full"),
    "mixed-mode order": (".*", ""),
    "reference": (".*", ""),
    "network data": ("", "alone on its line"),
    "noise data": ("", "alone on its line"),
}
_CONTINUED = ("reference", "mixed-mode order")


@dataclass
class Layout:
    path: Path
    options: Options = field(default_factory=Options)
    #: By lower-case keyword: its line number, and what follows it.
    keywords: dict[str, Line] = field(default_factory=dict)
    #: Whole-line comments, without their mark.
    comments: list[Line] = field(default_factory=list)
    #: All numbers of each frequency, with the line on which they start.
    records: list[tuple[int, Array]] = field(default_factory=list)
    has_options: bool = False
    has_noise: bool = False

    def keyword(self, name: str, default: str = "") -> str:
        return self.keywords[name][1] if name in self.keywords else default

    @property
    def version_1(self) -> bool:
        return "version" not in self.keywords

    @property
    def ports(self) -> int:
        extension = EXTENSION.fullmatch(self.path.suffix)
        ports = int(self.keyword("number of ports", extension[1] if extension else "0"))
        if not ports:
            raise InputError(
                f"{self.path}: the number of ports is unknown. "
                "End the name in .sNp, as in .s2p, or state [Number of Ports] in a version 2 file."
            )
        return within_limit(self.path, ports, "ports")


def read_layout(path: Path) -> Layout:
    layout = Layout(path)
    rows = _sort_lines(layout, read_lines(path))
    if not rows:
        raise InputError(f"{path}: holds no network data. Export it again.")
    if not layout.has_options:
        raise InputError(
            f"{path}: has no option line, so its units are unknown. "
            "Give a Touchstone file, with a line like # GHz S RI R 50, or a manifest named *.csv."
        )
    layout.records = _records(layout, _plain(rows))
    stated = int(layout.keyword("number of frequencies", str(len(layout.records))))
    if stated != len(layout.records):
        cause = f"{stated} frequencies are announced, but the file holds {len(layout.records)}."
        raise fault(path, layout.keywords["number of frequencies"][0], f"{cause} Export it again.")
    return layout


def _sort_lines(layout: Layout, lines: list[str]) -> list[Line]:
    """Put options, keywords and comments into `layout`, and return the lines of network data."""
    rows: list[Line] = []
    section = ""
    for line, whole in enumerate(lines, 1):
        text, mark, comment = whole.partition("!")
        text = text.strip()
        if not text:
            if mark:
                layout.comments.append((line, comment))
        elif text.startswith("["):
            name, _, argument = text[1:].lower().partition("]")
            name = " ".join(name.split())
            if section == "begin information" and name != "end information":
                continue
            section = name
            if name not in ("begin information", "end information", "end"):
                _add_keyword(layout, line, name, argument.strip())
        elif section in ("begin information", "noise data"):
            layout.has_noise |= section == "noise data"
        elif section == "end":
            raise fault(layout.path, line, "there is more after [End]. Keep one network in each file.")
        elif text.startswith("#"):
            # The format says that only the first option line counts.
            if not layout.has_options:
                layout.options, layout.has_options = parse_options(layout.path, line, text), True
        elif section in _CONTINUED and len(layout.keyword(section).split()) < layout.ports:
            start, argument = layout.keywords[section]
            layout.keywords[section] = start, f"{argument} {text.lower()}"
        else:
            rows.append((line, text))
    return rows


def _add_keyword(layout: Layout, line: int, name: str, argument: str) -> None:
    if name not in _KEYWORDS:
        raise fault(layout.path, line, f"the keyword {quoted(name)} is not known. Export as Touchstone 1 or 2.0.")
    if name in layout.keywords:
        raise fault(layout.path, line, f"[{name.title()}] appears twice. Keep one network in each file.")
    if layout.version_1 and name != "version":
        raise fault(layout.path, line, f"[{name.title()}] comes before [Version]. Start the file with [Version] 2.0")
    form, example = _KEYWORDS[name]
    if name == "version" and re.fullmatch(r"[3-9](\.\d+)?", argument):
        cause = f"version {argument} is not read, and may hold poles and residues in place of data."
        raise fault(layout.path, line, f"{cause} Export a table of frequencies, as Touchstone 1 or 2.")
    if not re.fullmatch(form, argument):
        raise fault(layout.path, line, f"{quoted(argument)} is not valid here. Write [{name.title()}] {example}")
    layout.keywords[name] = line, argument
    if name in ("number of ports", "number of frequencies"):
        within_limit(f"{layout.path}, line {line}", int(argument), name.removeprefix("number of "))


def _plain(rows: list[Line]) -> list[Line]:
    """The rows with spaces between numbers, decimal points, and e for Fortran's exponent mark."""
    whole = "".join([text for _, text in rows])
    if not any(mark in whole for mark in _UNUSUAL):
        return rows
    # Beside decimal points a comma can only separate.
    points = "." in whole
    texts = ((line, re.sub("[,;]", " ", text) if points else with_points(text)) for line, text in rows)
    return [(line, re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", text)) for line, text in texts if text.strip()]


def _records(layout: Layout, rows: list[Line]) -> list[tuple[int, Array]]:
    path, ports = layout.path, layout.ports
    size = 1 + (2 * ports**2 if layout.keyword("matrix format", "full") == "full" else ports * (ports + 1))
    remedy = f"A {ports}-port has {size} numbers for each frequency. Check the port count, or export the file again."
    records: list[tuple[int, Array]] = []
    words: list[str] = []
    first, version_1 = 0, layout.version_1
    for index, (line, text) in enumerate(rows):
        own = text.split()
        may_be_noise = version_1 and ports == 2 and records and not words and len(own) == _NOISE_COLUMNS
        if may_be_noise and numbers(path, line, text)[0] <= records[-1][1][0]:
            _check_noise(path, rows[index:])
            layout.has_noise = True
            break
        words += own
        count = len(words)
        # Version 1 never splits a pair, so with the frequency every line ends on an odd count.
        if count < size and (count % 2 or not version_1):
            continue
        values, start = _values(path, words, rows[first : index + 1]), rows[first][0]
        if count != size:
            if index == first or count < size:
                raise fault(path, line, f"a number is missing or extra among these {len(own)}. {remedy}")
            raise fault(path, start, f"the numbers that start here do not end with a line. {remedy}")
        records.append((start, values))
        within_limit(path, len(records), "frequencies")
        words, first = [], index + 1
    if words:
        count = len(_values(path, words, rows[first:]))
        raise fault(path, rows[first][0], f"the file ends after {count} numbers of this frequency. {remedy}")
    return records


def _values(path: Path, words: list[str], rows: list[Line]) -> Array:
    """The `words` of these `rows`: all at once, or else line by line, which names the fault."""
    if "_" not in "".join(words):
        with suppress(ValueError):
            return np.fromiter(map(float, words), float, len(words))
    return np.array([value for line, text in rows for value in numbers(path, line, text)])


def _check_noise(path: Path, rows: list[Line]) -> None:
    for line, text in rows:
        if len(numbers(path, line, text)) != _NOISE_COLUMNS:
            cause = f"noise data starts on line {rows[0][0]}, but this row does not have {_NOISE_COLUMNS} numbers."
            raise fault(path, line, f"{cause} Check both lines.")
