"""MDIF files: blocks of network data, each after the VAR lines that give its values.

scikit-rf's reader drops PortZ references, takes Y and Z for S under an option line, and knows no line numbers.
"""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from macromodel.errors import InputError
from macromodel.model.arrays import Array
from macromodel.reading.columns import MDIF_VARIABLES
from macromodel.reading.limits import within_limit
from macromodel.reading.matrices import complex_numbers, holds_network, sample_of
from macromodel.reading.options import HERTZ, Options, parse_options
from macromodel.reading.sample import Places, Sample
from macromodel.reading.text import Line, fault, numbers, quoted, read_lines

_VARIABLE = re.compile(r"var\s+([^=(]+)(?:\(\s*\w*\s*\))?\s*=(.*)", re.IGNORECASE)
# A column's name and type. The brackets of S(1,1) belong to the name.
_COLUMN = re.compile(r"([^\s(]+(?:\(\d+,\d+\)|(?<=portz)\(\d+\))?)(?:\((\w+)\))?")
_HALF = re.compile(r"n(\d+_?\d+)([xy])")
# The older option line, `# AC( GHZ S MA R 50 FC 1 0 )`, whose FC means no change of frequency.
_OLD_OPTIONS = re.compile(r"\bac\s*\(|\)\s*$|\bfc\s+1(?:\.0*)?\s+0(?:\.0*)?(?![\d.])", re.IGNORECASE)


@dataclass
class _Block:
    line: int
    title: str
    variables: dict[str, str]
    options: Options | None = None
    heading: str = ""
    rows: list[Line] = field(default_factory=list)


def read_mdif(path: Path) -> list[Sample]:
    samples, skipped = [], set()
    for block in _blocks(path):
        # Which numbers of a row belong to each column.
        spans, width = _spans(block)
        if block.title != "ndata" and holds_network(spans):
            samples.append(_sample(path, block, spans, width))
        else:
            skipped.add("the noise data" if block.title == "ndata" else f"the block {quoted(block.title)}")
    if not samples:
        raise InputError(f"{path}: has no block with columns like S[1,1] or N11X. Export the S-parameters.")
    notes = tuple(f"{what} is not used" for what in sorted(skipped))
    return [replace(samples[0], notes=samples[0].notes + notes), *samples[1:]]


def _blocks(path: Path) -> list[_Block]:
    blocks: list[_Block] = []
    # A value holds until it is given again.
    variables: dict[str, str] = {}
    block, announced = None, 0
    for line, whole in enumerate(read_lines(path), 1):
        text = whole.partition("!")[0].strip()
        word = text.split(maxsplit=1)[0].lower() if text else "rem"
        if word == "rem":
            continue
        if block is None:
            if found := _VARIABLE.fullmatch(text):
                variables[found[1].strip()], announced = found[2].strip().strip('"'), line
            elif word == "begin":
                block, announced = _Block(line, text[len(word) :].strip().lower(), dict(variables)), 0
            elif not text.startswith("#"):
                raise fault(path, line, f"{quoted(text)} is neither VAR name = value nor BEGIN. Export MDIF again.")
        elif word in ("begin", "var"):
            break
        elif word == "end":
            blocks.append(block)
            within_limit(path, len(blocks), "samples")
            block = None
        elif text.startswith("#"):
            if block.title == "acdata" or re.search("hz", text, re.IGNORECASE):
                block.options = parse_options(path, line, _OLD_OPTIONS.sub(" ", text))
        elif text.startswith("%") or (block.heading and not block.rows and _continues_heading(word)):
            block.heading += " " + text.lstrip("%").lower()
        else:
            block.rows.append((line, text))
    if block or announced:
        raise fault(path, block.line if block else announced, "the block that starts here has no END. Export it again.")
    return blocks


def _continues_heading(word: str) -> bool:
    return word[0].isalpha() and word not in ("nan", "inf")


def _spans(block: _Block) -> tuple[dict[str, list[int]], int]:
    spans: dict[str, list[int]] = {}
    width = 0
    for name, kind in _COLUMN.findall(re.sub(r",\s+", ",", block.heading)):
        size = 2 if kind in ("complex", "3") else 1
        if half := _HALF.fullmatch(name):
            span = spans.setdefault((block.options or Options()).kind + half[1], [])
            span.insert(0 if half[2] == "x" else 1, width)
        else:
            spans.setdefault(name, []).extend(range(width, width + size))
        width += size
    return spans, width


def _sample(path: Path, block: _Block, spans: dict[str, list[int]], width: int) -> Sample:
    sweep = next(iter(spans))
    if sweep != "f" and not sweep.startswith("freq"):
        raise fault(path, block.line, f"this block sweeps {quoted(sweep)}. Export it with the frequency innermost.")
    if sweep == "f" and block.options is None:
        raise fault(path, block.line, "this block's units are unknown. Add an option line like # GHz S RI R 50")
    table, lines = _table(path, block, width)
    options = block.options or Options(unit="hz", notation="ri")
    columns = {}
    for name, span in spans.items():
        if len(span) == 2:
            columns[name] = complex_numbers(table[:, span[0]], table[:, span[1]], options.notation)
        elif len(span) > 2 or holds_network({name: span}):
            raise fault(path, block.line, f"{quoted(name)} is not one complex column. Export both parts, once.")
        else:
            columns[name] = table[:, span[0]]
    with np.errstate(all="ignore"):
        f = table[:, 0] * HERTZ[options.unit]
    sample = sample_of(f"line {block.line}", f, columns, Places(path, lines), block.options)
    return replace(sample, variables=block.variables, origin=MDIF_VARIABLES)


def _table(path: Path, block: _Block, width: int) -> tuple[Array, list[int]]:
    """One row of `width` numbers for each frequency, and the line on which each starts."""
    values: list[float] = []
    lines = []
    for line, text in block.rows:
        if len(values) % width == 0:
            lines.append(line)
        values += numbers(path, line, text)
        if len(values) > len(lines) * width:
            break
    if not lines:
        raise fault(path, block.line, "this block holds no data. Export it again.")
    if len(values) != len(lines) * width:
        raise fault(path, lines[-1], f"a number is missing or extra: the % lines announce {width}. Export it again.")
    return np.reshape(values, (-1, width)), lines
