"""Progress on stderr. A terminal gets one line that is kept up to date; a log gets notices and signs of life."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from macromodel.progress import Notice

# Seconds between two signs of life.
_PULSE = 30.0


class Display:
    def __init__(self) -> None:
        self._step = ""
        self._lock = threading.Lock()

    def show(self, step: str) -> None:
        with self._lock:
            if isinstance(step, Notice):
                _overwrite("")
                print(f"macromodel: {step}", file=sys.stderr, flush=True)
            else:
                self._step = step
                _overwrite(step)

    @contextmanager
    def pulsing(self) -> Iterator[None]:
        """From a thread, since one factorization can take minutes."""
        done, start = threading.Event(), time.monotonic()

        def pulse() -> None:
            while not done.wait(_PULSE):
                line = f"still working after {time.monotonic() - start:.0f} s" + f": {self._step}" * bool(self._step)
                # A closed log is no reason to disturb the work.
                with self._lock, suppress(OSError):
                    if sys.stderr.isatty():
                        _overwrite(line)
                    else:
                        print(f"macromodel: {line}", file=sys.stderr, flush=True)

        thread = threading.Thread(target=pulse, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


def _overwrite(line: str) -> None:
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{line[:width]:<{width}}\r", end="", file=sys.stderr, flush=True)


DISPLAY = Display()
