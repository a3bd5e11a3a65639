"""Values in part numbers, where a letter is the decimal point and the prefix: 4N7, 10N and R10 are in nano."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from macromodel.reading.columns import Column
from macromodel.reading.text import shared_length

_CODE = re.compile(r"(\d*)([NRKMU])(\d*)")
# A code has three characters, or four for a third digit.
_LENGTHS = (3, 4)
_POWERS = {"N": -9, "U": -6, "R": 0, "K": 3, "M": 6}


def part_code_column(stems: Sequence[str], origin: str) -> Column | None:
    """The values, if the names differ first in such a code, and after it in no number."""
    shared = shared_length(stems)
    for length in _LENGTHS:
        for start in range(max(shared - length + 1, 0), shared + 1):
            codes = [_CODE.fullmatch(stem[start : start + length]) for stem in stems]
            found = [code for code in codes if code and len(code[0]) == length]
            tails = [stem[start + length :] for stem in stems]
            if len(found) < len(stems) or len({code[0] for code in found}) < len(stems):
                continue
            # A letter that stays in its place may be a unit, as in 10N, or name the next number, as in L2N5 and N10.
            before = stems[0][:start]
            inside = found[0][1] and found[0][3] and not re.search(r"(?:(?<![A-Za-z])[A-Za-z]|\d)$", before)
            named = len({code.start(2) for code in found}) == 1 and not inside
            same_numbers = len({tuple(re.findall(r"\d+", tail)) for tail in tails}) == 1
            if not named and same_numbers and not any(tail[:1].isdigit() for tail in tails):
                return _column(["x", *re.findall(r"[^\W\d_]+", before)][-1], found, origin)
    return None


def _column(name: str, codes: Sequence[re.Match[str]], origin: str) -> Column | None:
    letters = {code[2] for code in codes}
    # Among inductors, R marks microhenries; among resistors, ohms.
    powers = _POWERS | {"R": -6} if "N" in letters else _POWERS
    if letters & {"K", "M"} and letters & {"N", "U"}:
        return None
    least = min(powers[letter] for letter in letters)
    values = [float(Decimal(f"0{code[1]}.{code[3]}0").scaleb(powers[code[2]] - least)) for code in codes]
    unit = {-9: "n", -6: "u", 0: "ohm" if all(code[1] for code in codes) else "", 3: "k", 6: "M"}[least]
    return Column(name, np.array(values), unit, origin)
