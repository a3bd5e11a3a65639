"""Parameter values in file names, found by comparing the names or by a pattern that the user gives."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from macromodel.errors import InputError
from macromodel.reading.columns import COUNTER_WORD, Column, column_of
from macromodel.reading.part_codes import part_code_column
from macromodel.reading.quantities import known_unit
from macromodel.reading.text import quoted, shared_length

FILE_NAMES = "the file names"

_SIGNS = {"-": "-", "m": "-", "n": "-", "neg": "-", "minus": "-", "": "", "+": "", "p": "", "pos": "", "plus": ""}
_SIGN_AT_END = re.compile(r"(?:minus|plus|neg|pos|[mnp])+$")
_DIGITS = r"\d+(?:[.,pP]\d+)?(?:[eE][-+]?\d{1,2}(?!\d))?"
# 3V5 and 4k7 have their unit for a decimal point. After a single letter, as in L2V5, it names the next number.
_NUMBER = re.compile(rf"(?<!(?<![A-Za-z])[A-Za-z])(\d+)([VvRknu])(\d+)|({_DIGITS})")
_SPLIT_DECIMAL = re.compile(r"(?<![\d.])(\d+)_(\d+)(?![\d.]|_\d)")
_FIELD = re.compile(r"\{([^{}]*)\}")
_FIELD_NUMBER = rf"(?:[-+mnp]|neg|minus)?(?:\d+[_VvRknu]\d+|{_DIGITS})[A-Za-z\u00b5\u03bc%]*?"
# A date or a time of day.
_STAMP_DIGITS = 6


@dataclass(frozen=True)
class _Number:
    """A number in a name, with the text between it and the one before."""

    before: str
    digits: str
    unit: str


def family(stem: str) -> tuple[str, ...]:
    """What the names of one sweep have in common: their words, without numbers, units and signs."""
    numbers, tail = _split(stem)
    words = (re.findall(r"[^\W\d_]+", text.lower()) for text in [*(number.before for number in numbers), tail])
    return tuple(filter(None, (_SIGN_AT_END.sub("", "".join(part)) for part in words)))


def count_numbers(stem: str) -> int:
    return len(_split(stem)[0])


def name_columns(stems: Sequence[str]) -> list[Column]:
    """A column for each number that changes from name to name. There is none if the names are not built alike."""
    if len(stems) > 1 and (coded := part_code_column(stems, FILE_NAMES)):
        return [coded]
    rows = _aligned(stems) or _aligned([_SPLIT_DECIMAL.sub(r"\1.\2", stem) for stem in stems])
    columns: list[Column] = []
    for place in _with_decimals_joined(rows, stems):
        if len(set(_texts(place))) > 1:
            columns.append(_column(place, {column.name for column in columns}))
    return columns


def pattern_values(pattern: str, names: Sequence[str]) -> list[dict[str, str] | None]:
    """For each file, what stands for each {name} of a pattern such as stub_{length}mm_*; None if it does not match."""
    parts = _FIELD.split(pattern.replace("\\", "/"))
    fields = parts[1::2]
    if not fields or not all(fields) or len(set(fields)) < len(fields):
        raise InputError(f"the pattern {quoted(pattern)} must name each parameter once, as in stub_{{length}}mm.")
    literals = map(_wildcards, parts[::2])
    # A field takes a whole number, and never leaves some of its digits to a * beside it.
    field = rf"(?<!\d)({_FIELD_NUMBER})(?!\d|[.,p]\d)"
    form = re.compile(rf"(?:^|/){field.join(literals)}(?:\.[a-z]\w*)?$", re.IGNORECASE)
    found = (form.search(name) for name in names)
    return [match and dict(zip(fields, map(_spelled_out, match.groups()), strict=True)) for match in found]


def _wildcards(text: str) -> str:
    form = re.sub(r"(\\\*)+", "[^/]*?", re.escape(text)).replace(r"\?", "[^/]")
    # Before a field a * takes whole words, so that the n of run12 is no minus sign.
    return form + "(?!(?<=[a-z])[a-z])" * text.endswith("*")


def _spelled_out(text: str) -> str:
    (number, *_), tail = _split(_SPLIT_DECIMAL.sub(r"\1.\2", text))
    return f"{_SIGNS[number.before.lower()]}{number.digits}{number.unit}{tail}"


def _split(stem: str) -> tuple[list[_Number], str]:
    """The numbers of a name, and the text after the last."""
    numbers, start = [], 0
    while found := _NUMBER.search(stem, start):
        digits = re.sub("[,pP]", ".", found[4]) if found[4] else f"{found[1]}.{found[3]}"
        unit, end = _unit(stem, found.end())
        if found[2]:
            unit, end = (unit, end) if unit in ("F", "H", "ohm") else ("", found.end())
            unit = known_unit(found[2] + unit) or known_unit(found[2])
        numbers.append(_Number(stem[start : found.start()], digits, unit))
        start = end
    return numbers, stem[start:]


def _unit(stem: str, start: int) -> tuple[str, int]:
    """The unit of the number that ends at `start`, if it has one, and where that ends."""
    word = re.match(r"([_ ]?)((?:[^\W\d_]|%)*)", stem[start:])
    assert word
    for length in range(len(word[2]), 0, -1):
        end = start + len(word[1]) + length
        unit, after = known_unit(word[2][:length]), stem[end : end + 1]
        # A capital may start the next word. One letter before a digit, as in L200W4, names the next number.
        ends = not after.isalnum() or (after.isupper() and length > 1 and not word[2].isupper())
        # Set apart, as in 100_s_20, one letter is a unit only at the very end.
        if unit and ends and (length > 1 or not word[1] or not after):
            return unit, end
    return "", start


def _aligned(stems: Sequence[str]) -> list[list[_Number]]:
    """For each place in the names, the number that each name has there."""
    rows, tails = zip(*map(_split, stems), strict=True)
    if len(set(map(len, rows))) > 1 or len({tail.lower() for tail in tails}) > 1:
        return []
    places = [list(place) for place in zip(*rows, strict=True)]
    alike = all(number.before.lower()[len(_lead(place)) :] in _SIGNS for place in places for number in place)
    return places if alike else []


def _lead(place: Sequence[_Number]) -> str:
    """The text that all names have before the number, short of its sign."""
    lead = place[0].before.lower()[: shared_length([number.before.lower() for number in place])]
    return lead[:-1] if re.search(r"(?:^|[-_= (/])-$", lead) and lead != "-" else lead


def _texts(place: Sequence[_Number]) -> list[str]:
    length = len(_lead(place))
    return [_SIGNS[number.before.lower()[length:]] + number.digits + number.unit for number in place]


def _label(place: Sequence[_Number]) -> str:
    words = re.findall(r"[^\W\d_]+", place[0].before[: len(_lead(place))])
    return words[-1] if words else ""


def _with_decimals_joined(places: list[list[_Number]], stems: Sequence[str]) -> list[list[_Number]]:
    joined: list[list[_Number]] = []
    for place in places:
        if joined and _is_decimal(joined[-1], place, stems[-1]):
            pairs = zip(joined.pop(), place, strict=True)
            place = [replace(whole, digits=f"{whole.digits}.{part.digits}", unit=part.unit) for whole, part in pairs]
        joined.append(place)
    return joined


def _is_decimal(first: list[_Number], second: list[_Number], example: str) -> bool:
    """Whether 2_5 is 2.5, rather than a 2 and a 5."""
    pairs = list(zip(first, second, strict=True))
    if not all(b.before == "_" and not a.unit and (a.digits + b.digits).isdigit() for a, b in pairs):
        return False
    wholes, parts = {int(a.digits) for a in first}, {b.digits for b in second}
    unit, short = any(b.unit for b in second), all(len(part) == 1 for part in parts)
    if len(wholes) == len(parts) == 1 or COUNTER_WORD.fullmatch(_label(first)) or _stamped(first):
        return False
    steps = np.diff(sorted({float(f"{a.digits}.{b.digits}") for a, b in pairs}))
    even = 1 < len(wholes) <= len(steps) and np.allclose(steps, steps[0])
    if even or (unit and (wholes == {0} or (len(wholes) > 1 and not all(map(int, parts))))):
        return True
    if (unit and short) or (len(wholes) > 1 and len(parts) > 1 and (short or (unit and min(map(len, parts)) == 1))):
        a, b = pairs[-1]
        raise InputError(f"{example}: {a.digits}_{b.digits} may be one number or two. Say which with --pattern.")
    return False


def _column(place: Sequence[_Number], taken: set[str]) -> Column:
    label = _label(place)
    column = column_of(label or "x", _texts(place), FILE_NAMES)
    if column is None:
        raise InputError(f"a number in the file names, {quoted(place[0].digits)}, is too large. Use --pattern.")
    # One letter, as in N1 N2 N3, names a quantity; a word, as in filter_1 filter_2, names the thing that is numbered.
    numbered = column.counts_up and (not label or (len(label) > 1 and column.levels == len(place)))
    counter = numbered or (column.whole and (_stamped(place) or bool(COUNTER_WORD.fullmatch(label))))
    word = "index" if counter and not label else column.name
    names = (f"{word}{count if count > 1 else ''}" for count in itertools.count(1))
    return replace(column, name=next(name for name in names if name not in taken), counter=counter)


def _stamped(place: Sequence[_Number]) -> bool:
    return all(len(number.digits) >= _STAMP_DIGITS for number in place)
