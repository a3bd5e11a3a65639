"""One time limit, shared out among the steps of a build.

A step looks at the clock only between two factorizations, and one of those can take minutes. So under a limit each
step runs in a forked process, which can be ended at any moment. Without a limit, steps are plain calls.
"""

import math
import os
import pickle
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable, Iterable
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import NoReturn, TypeVar

from macromodel.errors import CheckFailed
from macromodel.monitor import Monitor, Progress

T = TypeVar("T")

#: Seconds past the limit for what a build should not end without: a first model, and the report's figures.
GRACE = 5.0
# Seconds for a stopped step to end its simulators.
_TO_UNWIND = 0.3
# The system's timers take no more.
_LONGEST = 1e6
# The libraries of macOS do not survive a fork, and Windows has none.
_CAN_FORK = sys.platform == "linux"


class OutOfTime(CheckFailed):
    """A step had no result when its time was spent."""


class Budget:
    """The clock starts when it is made."""

    def __init__(self, time_limit: float | None = None, progress: Progress | None = None) -> None:
        self._monitor = Monitor(progress, time_limit)
        self.progress: Progress = self._monitor.say

    def share(self, part: float) -> float | None:
        """That part of the seconds that are left, as a step's `time_limit`."""
        left = self._monitor.left
        return None if left == math.inf else max(part * left, sys.float_info.min)

    def run(self, step: Callable[[Progress], T], part: float = 1.0, grace: float = 0.0) -> T:
        """The result of `step`, or `OutOfTime` after that `part` of what is left with the `grace`."""
        return self.last_of(lambda progress: [step(progress)], part, grace)

    def last_of(self, step: Callable[[Progress], Iterable[T]], part: float = 1.0, grace: float = 0.0) -> T:
        """The same for a step that gives ever fuller results: the last that came in time."""
        seconds = part * (self._monitor.left + grace)
        results: list[T] = []
        if seconds > _LONGEST or (seconds > 0 and not _CAN_FORK):
            results += step(self.progress)
        elif seconds > 0:
            results += _forked(step, seconds, self.progress)
        if not results:
            raise OutOfTime("the time limit was reached")
        return results[-1]


def _forked(step: Callable[[Progress], Iterable[T]], seconds: float, progress: Progress) -> list[T]:
    deadline, results = time.monotonic() + seconds, list[T]()
    reader, writer = Pipe(duplex=False)
    with reader, writer, tempfile.TemporaryDirectory(prefix="macromodel-", ignore_cleanup_errors=True) as folder:
        with warnings.catch_warnings():
            # About the locks of other threads. The child only computes, and writes to its own pipe.
            warnings.simplefilter("ignore", DeprecationWarning)
            child = os.fork()
        if not child:
            _serve(step, seconds, reader, writer, folder)
        try:
            writer.close()
            while (left := deadline - time.monotonic()) > 0 and reader.poll(left):
                try:
                    kind, content = pickle.loads(reader.recv_bytes())
                except (EOFError, OSError):
                    break
                if kind == "progress":
                    progress(content)
                elif kind == "result":
                    results.append(content)
                elif kind == "error":
                    raise content
                else:
                    return results
            else:
                return results
        finally:
            status = _end(child)
    if status == -signal.SIGKILL:
        # That is how the system takes its memory back.
        raise MemoryError
    raise RuntimeError(f"a step's process ended with status {status}")


def _serve(
    step: Callable[[Progress], Iterable[object]], seconds: float, reader: Connection, writer: Connection, folder: str
) -> NoReturn:
    def send(kind: str, content: object = None) -> None:
        # This protocol keeps arrays read-only.
        writer.send_bytes(pickle.dumps((kind, content), protocol=5))

    try:
        reader.close()
        # Ctrl-C is for the parent. The alarm ends this process even if the parent has been killed.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(math.ceil(seconds + GRACE))
        tempfile.tempdir = folder
        for result in step(lambda line: send("progress", line)):
            send("result", result)
        send("done")
    except Exception as error:
        error.add_note(traceback.format_exc())
        send("error", error)
    finally:
        os._exit(0)


def _end(child: int) -> int:
    """Ask it to end, then make it. Returns its exit status."""
    ended, status = 0, 0
    try:
        os.kill(child, signal.SIGTERM)
        deadline = time.monotonic() + _TO_UNWIND
        while not ended and time.monotonic() < deadline:
            time.sleep(0.005)
            ended, status = os.waitpid(child, os.WNOHANG)
    finally:
        if not ended:
            os.kill(child, signal.SIGKILL)
            status = os.waitpid(child, 0)[1]
    return os.waitstatus_to_exitcode(status)
