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
# The error in a circuit adds the singular vectors and the allowance, on the rows and between them.
_COPIES_IN_CIRCUIT = 18
# Left-out refits are compared at every corner of the parameter box.
_COPIES_AT_CORNERS = 4
_GROUP_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def require_memory(sweep: Sweep, band: tuple[float, float], delays: bool | None, weights: object) -> None:
    """For a fit of `sweep` in `band`, with these options of `fit`."""
    counts = [int(((network.f >= band[0]) & (network.f <= band[1])).sum()) for network in sweep.networks]
    rows, matrix, count = sum(counts), _COMPLEX * sweep.ports**2, len(sweep.parameters)
    copies = _COPIES_IN_CIRCUIT if isinstance(weights, str) and weights == "circuit" and not delays else _COPIES
    needs = {"Fit a narrower --band, fewer samples or fewer --ports": copies * rows * matrix}
    if not delays:
        needs["Sweep fewer parameters"] = _COPIES_AT_CORNERS * (2**count - len(sweep)) * counts[0] * matrix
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
