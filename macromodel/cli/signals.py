"""SIGTERM ends a command as Ctrl-C does: simulators are stopped, and temporary files removed."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Terminated(KeyboardInterrupt):
    """SIGTERM has arrived."""


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    # Only the main thread may set a handler, and a program that calls `main` keeps its own.
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, _unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _unwind(*_: object) -> None:
    # A second signal must not cut the cleaning up short.
    signal.signal(signal.SIGTERM, lambda *_: None)
    raise Terminated
