"""Flags that take a number with its unit, such as 5GHz or 35ps."""

import argparse
import re
from collections.abc import Callable
from decimal import Decimal

_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "\u00b5": -6, "\u03bc": -6, "m": -3, "": 0}
_POWERS |= {"k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6, "G": 9, "g": 9, "T": 12}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"


def _quantity(units: str, example: str, large: bool) -> Callable[[str], float]:
    """`large` quantities have no milli: 5mhz is far likelier a slip for 5MHz, so it is refused."""
    prefixes = "|".join(prefix for prefix, power in _POWERS.items() if (power >= 0 if large else power <= 0))
    form = re.compile(rf"({_NUMBER})\s*({prefixes})(?i:{units})?")

    def parse(text: str) -> float:
        if found := form.fullmatch(text.strip()):
            return float(Decimal(found[1]).scaleb(_POWERS[found[2]]))
        try:
            return float(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not understood. Write it as in {example}.") from None

    return parse


hertz = _quantity("Hz", "5GHz, 100MHz or 5e9", large=True)
seconds = _quantity("s", "35ps, 60s or 35e-12", large=False)
bits_per_second = _quantity("bps|b/s|bit/s", "10Gbps or 10e9", large=True)


def weight_rule(text: str) -> str:
    """`S2,1@1GHz:5GHz=10`, with its band in Hz."""

    def plain(band: re.Match[str]) -> str:
        return "@" + ":".join(repr(hertz(edge)) if edge[-1:].isalpha() else edge for edge in band.groups())

    return re.sub(r"@([^:=]*):([^:=]*)(?==)", plain, text)
