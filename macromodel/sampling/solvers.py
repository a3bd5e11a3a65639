"""Running a batch: a function in this process, or commands on threads or on a Dask cluster."""

import os
import pickle
import re
import secrets
import shutil
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from macromodel.cluster import cancellation, client_of
from macromodel.errors import CheckFailed, InputError, ToolMissing
from macromodel.reading.formats import is_data_name
from macromodel.sampling.child import call
from macromodel.sampling.folder import Run
from macromodel.sampling.process import Job, execute

#: Each run as it ends, with why it failed, or "", and its seconds.
Ended = Generator[tuple[Run, str, float], None, None]

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
# Its first argument is where this very package lies, installed or not.
_CHILD = "import sys; sys.path.insert(0, sys.argv.pop(1)); from macromodel.sampling.child import main; main()"


@dataclass(frozen=True)
class Solver:
    target: Callable[..., Any] | Sequence[str]
    jobs: int = 1
    timeout: float | None = None
    scheduler: str | None = None
    suffix: str = ".s2p"

    def check(self, names: Sequence[str]) -> None:
        """Refuse what could only fail, before anything is written."""
        if self.timeout is not None and not self.timeout > 0:
            raise InputError(f"a time limit of {self.timeout} s leaves no time. Give a positive number of seconds.")
        if callable(self.target):
            return
        if isinstance(self.target, str) or not isinstance(self.target, Sequence) or not self.target:
            raise InputError(
                'the solver is not a function or a list of words. Give one like ["solve", "{w}", "{file}"].'
            )
        used = {name for word in self.target for name in _PLACEHOLDER.findall(str(word))}
        for name in (*names, "file"):
            if name not in used:
                raise InputError(f"the solver's command does not use {{{name}}}. Put it among the arguments.")
        if self.scheduler is None and not shutil.which(self.target[0]):
            raise ToolMissing(f"{self.target[0]}: there is no such program. Install it, or give its full path.")

    def run(self, runs: list[Run], folder: Path) -> Ended:
        if callable(self.target) and (self.jobs, self.timeout, self.scheduler) == (1, None, None):
            return _in_this_process(self.target, runs, folder)
        jobs = [(run, self._job(run, folder.absolute())) for run in runs]
        return _on_threads(jobs, self.jobs) if self.scheduler is None else _on_cluster(jobs, self.scheduler)

    def _job(self, run: Run, folder: Path) -> Job:
        # A new place for each attempt, since the solver of a killed loop may still be writing.
        draft = folder / ".running" / f"{run.name}-{secrets.token_hex(4)}" / (run.name + self.suffix)
        if callable(self.target):
            request = draft.parent.with_suffix(".call")
            request.parent.mkdir(exist_ok=True)
            request.write_bytes(pickle.dumps((list(map(os.path.abspath, sys.path)), _packed(self.target), run.values)))
            words = [sys.executable, "-P", "-c", _CHILD, str(Path(__file__).parents[2]), str(request), str(draft)]
        else:
            texts = {name: repr(value) for name, value in run.values.items()} | {"file": str(draft)}
            words = [_PLACEHOLDER.sub(lambda found: texts.get(found[1], found[0]), str(word)) for word in self.target]
        return Job(tuple(words), Path.cwd(), draft, folder, folder / "logs" / f"{run.name}.log", self.timeout)


def check_suffix(suffix: str) -> None:
    if not (re.fullmatch(r"\.\w+", suffix) and is_data_name(suffix)):
        raise InputError(f"{suffix!r} is not the suffix of network data. Give one like .s4p.")


def _packed(function: Callable[..., Any]) -> bytes:
    remedy = "Define it at the top of a module that you import, or pip install cloudpickle."
    by_value = find_spec("cloudpickle") is not None
    if not by_value and getattr(function, "__module__", "") == "__main__":
        raise InputError(f"the solver cannot be sent to another process. {remedy}")
    try:
        return bytes((import_module("cloudpickle") if by_value else pickle).dumps(function))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"the solver cannot be sent to another process ({error}). {remedy}") from None


def _in_this_process(function: Callable[..., Any], runs: list[Run], folder: Path) -> Ended:
    for run in runs:
        start, failure = time.monotonic(), ""
        try:
            call(function, run.values, folder / run.name)
        except Exception as error:
            failure = f"{type(error).__name__}: {error}".rstrip(".")
        yield run, failure, time.monotonic() - start


def _on_threads(jobs: list[tuple[Run, Job]], at_once: int) -> Ended:
    stop, pool = threading.Event(), ThreadPoolExecutor(at_once)
    waiting: dict[Future[tuple[str, float]], Run] = {}
    try:
        waiting = {pool.submit(execute, job, stop.is_set): run for run, job in jobs}
        for future in as_completed(waiting):
            yield waiting[future], *future.result()
    finally:
        stop.set()
        # After a second Ctrl-C in a join, Python would exit without those threads, and leave their solvers running.
        pool.shutdown(wait=False, cancel_futures=True)
        wait(future for future in waiting if not future.cancelled())


def _on_cluster(jobs: list[tuple[Run, Job]], address: str) -> Ended:
    with client_of(address) as client:
        import distributed

        waiting = {client.submit(_task, job, pure=False): run for run, job in jobs}
        for future in distributed.as_completed(list(waiting), loop=client.loop):
            try:
                failure, seconds = future.result()
            except Exception as error:
                # This says nothing about the point, so it stays waiting.
                remedy = "Check that it is running and has this version of macromodel, and start again."
                raise CheckFailed(f"{address}: the cluster gave no result ({type(error).__name__}). {remedy}") from None
            yield waiting[future], failure, seconds


def _task(job: Job) -> tuple[str, float]:
    return execute(job, cancellation())
