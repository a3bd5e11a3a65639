"""Masks: limits on the size of an entry, read from sentences such as "S21 above -3 dB from 1 to 5 GHz"."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from macromodel.errors import InputError
from macromodel.judging.entries import Entry, Ports, decibels
from macromodel.model.arrays import Array
from macromodel.model.units import engineering

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_NUMBER, _UNIT = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", "|".join(_HERTZ)
_MASK = re.compile(
    rf"(?i)(?P<entry>\S+) (?P<side>above|below) (?:(?P<first>{_NUMBER})(?: ?dB)? to )?(?P<level>{_NUMBER}) ?dB"
    rf"(?: (?:at|from (?P<low>{_NUMBER}) ?(?P<low_unit>{_UNIT})? to) (?P<high>{_NUMBER}) ?(?P<unit>{_UNIT}))?"
    r"(?: for (?P<ranges>.+))?"
)
_RANGE = re.compile(rf"(?i)(?P<name>.+?)(?: ?= ?| from (?P<low>{_NUMBER}) to )(?P<high>{_NUMBER})")

# A band edge or a range's end that is written with few digits still counts as that edge.
_EDGE_ROUNDING = 1e-6

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Mask:
    text: str
    entry: Entry
    above: bool
    #: In dB, at the two ends of `band`.
    levels: Range
    #: In Hz.
    band: Range
    #: The values of every parameter for which it must hold.
    ranges: dict[str, Range]

    def level(self, f_hz: Array) -> Array:
        return np.interp(f_hz, self.band, self.levels)

    def margins(self, f_hz: Array, values: Array) -> Array:
        """In dB, negative where the entry's `values` break the mask."""
        return (decibels(values) - self.level(f_hz)) * (1 if self.above else -1)


def read_masks(texts: str | Sequence[str], ports: Ports, band: Range, ranges: Mapping[str, Range]) -> list[Mask]:
    """Masks that lie within the `band` and the parameters' `ranges`, outside which a model says nothing."""
    masks = []
    for text in [texts] if isinstance(texts, str) else texts:
        try:
            masks.append(_mask(" ".join(str(text).replace("\N{MINUS SIGN}", "-").split()), ports, band, ranges))
        except InputError as error:
            raise InputError(f"mask {text!r}: {error}") from None
    return masks


def _mask(text: str, ports: Ports, band: Range, ranges: Mapping[str, Range]) -> Mask:
    match = _MASK.fullmatch(text)
    if match is None:
        raise InputError('cannot be read. Write it as in "S21 above -3 dB from 1 to 5 GHz", with above or below.')
    if match["high"]:
        low = float(match["low"] or match["high"]) * _HERTZ[(match["low_unit"] or match["unit"]).lower()]
        edges = " to ".join(engineering(edge, "Hz", 7) for edge in band)
        band = _within((low, float(match["high"]) * _HERTZ[match["unit"].lower()]), band, "the frequencies", edges)
    levels = float(match["first"] or match["level"]), float(match["level"])
    if not np.isfinite(levels).all() or (levels[0] != levels[1] and band[0] == band[1]):
        raise InputError("has no single, finite level at each frequency. Give one level, or a band for the slope.")
    narrowed = _ranges(match["ranges"], ranges) if match["ranges"] else {}
    return Mask(
        text, ports.named(match["entry"]), match["side"].lower() == "above", levels, band, {**ranges, **narrowed}
    )


def _ranges(text: str, known: Mapping[str, Range]) -> dict[str, Range]:
    ranges = {}
    for part in re.split(r",? and |, ", text):
        match = _RANGE.fullmatch(part)
        if match is None:
            raise InputError(f'{part!r} is not a range. Write it as in "for width from 1 to 2 and length = 5".')
        name = match["name"]
        if name not in known or name in ranges:
            raise InputError(
                f"{name!r} is no parameter, or comes twice. The parameters are: {', '.join(known) or 'none'}."
            )
        wanted = float(match["low"] or match["high"]), float(match["high"])
        ranges[name] = _within(wanted, known[name], name, "{:.7g} to {:.7g}".format(*known[name]))
    return ranges


def _within(wanted: Range, known: Range, what: str, edges: str) -> Range:
    low, high = (edge + sign * _EDGE_ROUNDING * abs(edge) for edge, sign in zip(known, (-1, 1), strict=True))
    if not low <= wanted[0] <= wanted[1] <= high:
        raise InputError(f"reaches beyond the data, or runs backwards. Keep {what} within {edges}, the lower first.")
    return min(max(wanted[0], known[0]), known[1]), min(max(wanted[1], known[0]), known[1])
