"""Refusing work that cannot fit into the memory. The estimate is a low one, so that nothing is refused that could."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from macromodel.errors import InputError
from macromodel.model.sweep import Sweep

_COMPLEX = 16
# Arrays of the data's size that a fit holds at once: weighted, symmetrized, the targets, the responses.
_COPIES = 6
# For each pair of entries of S: the tables of `distinct_entries`.
_PER_PAIR_OF_ENTRIES = 16
# The proof holds 3^parameters Bernstein coefficients at degree 1, in three forms, for two basis functions or more.
_PER_COEFFICIENT = 3 * 2 * _COMPLEX
_GROUP_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def require_memory(sweep: Sweep, band: tuple[float, float], delays: bool | None, *, passive: bool = False) -> None:
    """For a fit of `sweep` in `band` and, with `passive`, for the proof of its passivity."""
    rows = sum(int(((network.f >= band[0]) & (network.f <= band[1])).sum()) for network in sweep.networks)
    entries, count = sweep.ports**2, len(sweep.parameters)
    needs = {"Fit a narrower --band, fewer samples or fewer --ports": _COPIES * _COMPLEX * rows * entries}
    if not delays:
        needs["Keep fewer ports with --ports"] = _PER_PAIR_OF_ENTRIES * entries**2
    if passive and not delays:
        needs["Sweep fewer parameters"] = _PER_COEFFICIENT * 3**count * entries
    remedy = max(needs, key=needs.__getitem__)
    if needs[remedy] > (there := usable_bytes()):
        raise InputError(
            f"{sweep.label(0)}: {sweep.ports} ports, {count} parameters and {rows:,} frequencies in all need at least "
            f"{needs[remedy] / 1e9:,.1f} GB of memory, and there are {there / 1e9:,.1f} GB. "
            f"{remedy}, or use a larger machine."
        )


def usable_bytes() -> float:
    """The least of the machine's memory, the container's and the process's. Infinite if none is known."""
    limits = [math.inf]
    for file in _GROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    if sys.platform != "win32":
        import resource

        limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
        with suppress(OSError, ValueError):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min(limit for limit in limits if limit > 0)
