"""Telling the samples in a folder from the files that only lie beside them, such as calibration standards."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from pathlib import Path

import numpy as np

from macromodel.errors import InputError
from macromodel.reading.formats import read_samples
from macromodel.reading.names import count_numbers, family
from macromodel.reading.part_codes import part_code_column
from macromodel.reading.quantities import parse_quantity
from macromodel.reading.sample import Sample
from macromodel.reading.text import some

#: The networks of each file.
Contents = dict[Path, list[Sample]]
#: Why each file is left out, in words that follow "ignored, as".
Reasons = dict[Path, str]

# A majority is clear if it has this many times as many files as the rest.
_MAJORITY = 4
_STANDARD = re.compile(r"(?<![a-z])(?:cal|open|short|load|match|reflect|thru|through)(?![a-z])", re.IGNORECASE)
# How browsers and file managers name a second file of one name.
_SECOND_COPY = re.compile(r" ?\(\d+\)$")
_LISTED = 20


def named_alike(stems: Mapping[Path, str]) -> list[Path]:
    """The files that are named as most are; or all, if the names show no single sweep."""
    names = set(stems.values())
    # Part codes make the words of the names differ, so these are known by their values.
    others = {path: stem for path, stem in stems.items() if not _STANDARD.search(stem) and count_numbers(stem)}
    if len(others) > 1 and part_code_column(list(others.values()), ""):
        return list(others)

    def form(stem: str) -> tuple[bool, bool]:
        original = _SECOND_COPY.sub("", stem)
        return count_numbers(stem) > 0, original != stem and original in names

    return list(_largest_group(_largest_group(stems, family), form))


def _largest_group(stems: Mapping[Path, str], key: Callable[[str], Hashable]) -> Mapping[Path, str]:
    groups: dict[Hashable, dict[Path, str]] = {}
    for path, stem in stems.items():
        groups.setdefault(key(stem), {})[path] = stem
    main, *rest = sorted(groups.values(), key=len, reverse=True)
    return stems if len(main) == 1 or any(_is_rival(group, main) for group in rest) else main


def _is_rival(group: Mapping[Path, str], main: Mapping[Path, str]) -> bool:
    """Whether the group could be the sweep that is meant, or a part of it."""
    if len(group) == 1 or len(group) * _MAJORITY <= len(main):
        return False
    standards = all(map(_STANDARD.search, group.values())) and not any(map(_STANDARD.search, main.values()))
    return not standards or len(group) == len(main)


def misfits(contents: Contents, stems: Mapping[Path, str]) -> Reasons:
    """The files that lack what a clear majority has: its port count, or any value of its variables."""
    ports = {path: _ports(own) for path, own in contents.items()}
    ((usual, count),) = Counter(ports.values()).most_common(1)
    reasons = {}
    if _is_clear(count, len(ports)):
        reasons = {path: f"not a {usual}-port like the rest" for path in ports if ports[path] != usual}
    stated = {path: _numbers(own[0]) for path, own in contents.items() if path not in reasons}
    counts = Counter(name for own in stated.values() for name in own)
    changing = [name for name in counts if len({own[name] for own in stated.values() if name in own}) > 1]
    lacking = [path for path, own in stated.items() if own.keys().isdisjoint(changing)]
    if lacking and _is_clear(len(stated) - len(lacking), len(stated)):
        # A file that is named like another is a sample that has lost its header.
        families = Counter(family(stems[path]) for path in stated)
        reasons |= {path: f"not stating {some(changing)}" for path in lacking if families[family(stems[path])] == 1}
    return reasons


def judge_strays(strays: Sequence[Path], contents: Contents, swept: Collection[str]) -> tuple[Contents, Reasons]:
    """Of the files that are named unlike the rest: those whose headers give the `swept` variables, and the others."""
    first, members = next(iter(contents)), {}
    reasons = dict.fromkeys(strays, f"named unlike {first.name} and the rest")
    for path in strays if swept else []:
        with contextlib.suppress(InputError):
            own = read_samples(path)
            if _ports(own) != _ports(contents[first]) or not all(set(swept) <= _numbers(s).keys() for s in own):
                continue
            if original := next((other for other in contents if _are_equal(own, contents[other])), None):
                reasons[path] = f"a copy of {original.name}"
            else:
                members[path] = own
                del reasons[path]
    return members, reasons


def notes_on(reasons: Reasons, names: Mapping[Path, str]) -> list[str]:
    return [
        f"ignored, as {reason}: {some((names[path] for path in reasons if reasons[path] == reason), _LISTED)}"
        for reason in dict.fromkeys(reasons.values())
    ]


def odd_names(stems: Mapping[str, str]) -> list[str]:
    """For a refusal: which files keep the names from being compared. `stems` are by the files' labels."""
    forms = {label: (family(stem), count_numbers(stem)) for label, stem in stems.items()}
    usual = [form for form, count in Counter(forms.values()).most_common(1) if count > 1]
    odd = [label for label, form in forms.items() if [form] != usual]
    if not usual or not odd:
        return []
    example = next(label for label in forms if label not in odd)
    return [f"Named unlike {example}: {some(odd)}. Leave out what is no sample, or choose with --pattern."]


def _is_clear(majority: int, total: int) -> bool:
    return majority >= _MAJORITY * (total - majority)


def _ports(samples: Sequence[Sample]) -> int:
    return int(samples[0].s.shape[1])


def _numbers(sample: Sample) -> dict[str, str]:
    """The variables that are numbers. Dates and titles change from file to file too, but say nothing of the sweep."""
    return {name.lstrip("$"): text for name, text in sample.variables.items() if parse_quantity(text)}


def _are_equal(first: Sequence[Sample], second: Sequence[Sample]) -> bool:
    return len(first) == len(second) and all(
        a.variables == b.variables and np.array_equal(a.f, b.f) and np.array_equal(a.s, b.s)
        for a, b in zip(first, second, strict=True)
    )
