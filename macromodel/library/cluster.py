"""Running jobs on a Dask cluster."""

from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from macromodel.cluster import cancellation, client_of
from macromodel.library.job import Answer, Answers, Job, Runner
from macromodel.library.processes import Worker
from macromodel.monitor import Progress


@contextmanager
def connect(address: str) -> Iterator[Runner]:
    with client_of(address) as client:
        yield partial(_run_all, client)


def _run_all(client: Any, jobs: Sequence[Job], progress: Progress) -> Answers:
    from distributed import as_completed

    waiting = {client.submit(build_sweep, job, pure=False, priority=job.size): job for job in jobs}
    threads = sum(client.nthreads().values())
    progress(f"building on the cluster, {threads} at a time" if threads else "waiting for the cluster to get a worker")
    for future in as_completed(list(waiting), loop=client.loop):
        try:
            answer = future.result()
        except Exception as error:
            remedy = "Check that the cluster is running and has this version of macromodel, and build again."
            answer = Answer(message=f"the cluster gave no result ({type(error).__name__}). {remedy}", log=str(error))
        yield waiting.pop(future), answer
        future.release()


def build_sweep(job: Job) -> Answer:
    """The task. It takes one of a Dask worker's threads, and in a process of its own cannot bring that worker down."""
    cancelled = cancellation()

    def stop_if_cancelled(step: str) -> None:
        if cancelled():
            raise CancelledError

    with Worker(threads=1) as worker:
        return worker.run(job, stop_if_cancelled)
