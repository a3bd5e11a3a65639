"""A column: one variable's value at every sample, which may become a parameter."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macromodel.errors import InputError
from macromodel.model.arrays import Array
from macromodel.reading.quantities import in_one_unit, parse_quantity
from macromodel.reading.text import some

MDIF_VARIABLES = "the MDIF variables"

COUNTER_WORD = re.compile(
    r"(?:(?:run|sample|param|case|sim|simulation|step|variation|dv|sweep|trial|iter|iteration|meas|measurement|test"
    r"|file|job|point|row|result|export|data)[ _]?(?:id|no|nr|num|number|index)?|id|idx|index|no|nr|num|number|#)\.?",
    re.IGNORECASE,
)
# Solvers write 0.3 and 0.30000000000000004 for one value.
_SIGNIFICANT_DIGITS = 13


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    values: Array
    unit: str
    origin: str
    #: Whether it is taken to number the runs and no more.
    counter: bool = False

    @cached_property
    def ranks(self) -> Array:
        """0 for the lowest value, 1 for the next, and so on."""
        rounded = [float(f"{value:.{_SIGNIFICANT_DIGITS}g}") for value in self.values]
        return np.unique(rounded, return_inverse=True)[1]

    @property
    def levels(self) -> int:
        return int(self.ranks.max()) + 1

    @property
    def whole(self) -> bool:
        """Whether the values are whole numbers from 0 up, without a unit."""
        return not self.unit and bool(((self.values % 1 == 0) & (self.values >= 0)).all())

    @property
    def counts_up(self) -> bool:
        """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..."""
        return self.whole and self.values.min() <= 1 and bool((self.values - self.values.min() == self.ranks).all())

    def __str__(self) -> str:
        return f"{self.name} ({self.values.min():g} to {self.values.max():g}{' ' * bool(self.unit)}{self.unit})"


def column_of(name: str, texts: Sequence[str], origin: str, unit: str = "") -> Column | None:
    """The column for `texts` such as 500um and 1mm, or None if one of them is not a number."""
    quantities = [quantity for quantity in map(parse_quantity, texts) if quantity]
    if len(quantities) < len(texts):
        return None
    try:
        values, unit = in_one_unit(quantities, unit)
    except ValueError as cause:
        raise InputError(f"{name} in {origin} {cause}. Give its values in one kind of unit.") from None
    if not np.isfinite(values).all():
        return None
    column = Column(name, np.array(values), unit, origin)
    return Column(name, column.values, unit, origin, column.whole and bool(COUNTER_WORD.fullmatch(name)))


def _number_among_words(name: str, texts: Sequence[str], origin: str) -> Column | None:
    """Vendors write "3. .40 PARTNO": a counter, the value and a part number."""
    rows = [text.split() for text in texts]
    if origin != MDIF_VARIABLES or len(set(map(len, rows))) > 1:
        return None
    columns = []
    for words in zip(*rows, strict=True):
        with suppress(InputError):
            columns.append(column_of(name, words, origin))
    changing = [column for column in columns if column and column.levels > 1 and not column.unit]
    values = changing[1:] if changing and changing[0].counts_up else changing
    return values[0] if len(values) == 1 else None


def stated_columns(
    variables: Sequence[Mapping[str, str]], origin: str, labels: Sequence[str]
) -> tuple[list[Column], list[str]]:
    """The columns that the samples' own `variables` make, and notes on those that change but make none."""
    columns, notes, words = [], [], []
    names = dict.fromkeys(name for own in variables for name in own)
    for name in names:
        texts = [own[name] for own in variables if name in own]
        if len(set(texts)) == 1:
            continue
        if len(texts) < len(variables):
            lacking = next(label for label, own in zip(labels, variables, strict=True) if name not in own)
            notes.append(f"{name} changes, but {lacking} does not state it, so it is not a parameter")
        # HFSS marks project variables with a $, which shells and simulators would take for their own.
        elif column := column_of(name if name.lstrip("$") in names else name.lstrip("$"), texts, origin):
            columns.append(column)
        elif column := _number_among_words(name, texts, origin):
            columns.append(column)
            example = f"{texts[-1]!r} is {column.values[-1]:g}"
            notes.append(f"{name} is text, and was read by its one number that is no counter: {example}")
        else:
            words.append(name)
    if words:
        notes.append(f"not a number, and so no parameter, although it changes: {some(words)}")
    return columns, notes
