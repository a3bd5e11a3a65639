"""What long steps share: a place to report progress, a deadline, and the processor."""

import math
import os
import time
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from macromodel.errors import InputError
from macromodel.progress import Progress


class Monitor:
    def __init__(self, progress: Progress | None = None, time_limit: float | None = None) -> None:
        if time_limit is not None and not time_limit > 0:
            raise InputError(f"a time limit of {time_limit} s leaves no time. Give a positive number of seconds.")
        self._progress = progress
        self._deadline = math.inf if time_limit is None else time.monotonic() + time_limit

    def say(self, step: str) -> None:
        if self._progress is not None:
            self._progress(step)

    def without_limit(self) -> "Monitor":
        return Monitor(self._progress)

    def silent(self) -> "Monitor":
        """With the same deadline, for work on another thread."""
        other = Monitor()
        other._deadline = self._deadline
        return other

    @property
    def left(self) -> float:
        """Seconds; negative once they are spent."""
        return self._deadline - time.monotonic()

    @property
    def expired(self) -> bool:
        return time.monotonic() > self._deadline


def cores() -> int:
    """How many threads to run: as many as BLAS was allowed, or as there are cores."""
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(int(wanted), available) if wanted.isdecimal() and int(wanted) else available


def serial_blas() -> AbstractContextManager[Any]:
    """One BLAS thread: the matrices are too small to share, and results should not depend on the core count."""
    return _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> ThreadpoolController:
    # It finds only libraries that are loaded, and SciPy brings a BLAS of its own.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()
