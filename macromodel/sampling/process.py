"""One run of a command, with a time limit."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from macromodel.errors import InputError
from macromodel.reading.formats import is_data_name
from macromodel.sampling.touchstone import one_network

_POLL_SECONDS = 0.1
# Between asking a solver to end, so that it can give back its licence, and killing it.
_GRACE = 2.0
_LAST_WORDS = 200


@dataclass(frozen=True)
class Job:
    words: tuple[str, ...]
    directory: Path
    #: What the command writes, in a folder of its own. Any suffix of network data is accepted.
    draft: Path
    #: Where the file goes once it is seen to be whole.
    folder: Path
    log: Path
    timeout: float | None


def execute(job: Job, stopped: Callable[[], bool]) -> tuple[str, float]:
    """Why the run failed, or "" if its file is now in the folder; and the seconds that it took."""
    start = time.monotonic()
    try:
        job.draft.parent.mkdir(parents=True)
        job.log.parent.mkdir(exist_ok=True)
        failure = _run(job, stopped) or _deliver(job)
    except OSError as error:
        failure = f"{error.filename}: {error.strerror}"
    if not failure:
        shutil.rmtree(job.draft.parent, ignore_errors=True)
    return failure, time.monotonic() - start


def _run(job: Job, stopped: Callable[[], bool]) -> str:
    with job.log.open("wb") as log:
        child = subprocess.Popen(
            job.words, cwd=job.directory, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        )
    start = time.monotonic()
    try:
        while child.poll() is None:
            if stopped():
                return "stopped"
            if job.timeout is not None and time.monotonic() - start > job.timeout:
                return f"no result within the time limit of {job.timeout:g} s"
            with suppress(subprocess.TimeoutExpired):
                child.wait(_POLL_SECONDS)
    finally:
        if child.poll() is None:
            _end(child)
    if not child.returncode:
        return ""
    with job.log.open("rb") as printed:
        printed.seek(max(0, job.log.stat().st_size - _LAST_WORDS))
        last = printed.read().decode(errors="replace").strip().rpartition("\n")[2]
    return f"the solver ended with status {child.returncode}" + (f" ({last})" if last else "")


def _end(child: "subprocess.Popen[bytes]") -> None:
    """With all that it has started, since a solver is often a script around the real one."""
    if sys.platform == "win32":
        child.kill()
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                child.wait(_GRACE)
            os.killpg(child.pid, signal.SIGKILL)
    child.wait()


def _deliver(job: Job) -> str:
    written = [path for path in job.draft.parent.glob(f"{job.draft.stem}.*") if is_data_name(path.name)]
    if not written:
        return "the solver did not write {file}"
    file = job.draft if job.draft in written else min(written)
    try:
        one_network(file)
    except InputError as error:
        kept = file.replace(job.log.with_name(file.name))
        return str(error).replace(str(file), str(kept)).rstrip(".")
    file.replace(job.folder / (job.draft.stem + file.suffix))
    return ""
