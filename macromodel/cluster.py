"""Reaching a Dask cluster, whose machines see the data under the same paths. Dask is optional."""

from collections.abc import Callable
from typing import Any

from macromodel.errors import InputError, ToolMissing

_EXAMPLE = "Give the address that `dask scheduler` printed, as in tcp://HOST:8786."


def client_of(address: str) -> Any:
    """Use it as a context: the scheduler cancels the tasks of a client that has gone."""
    try:
        from distributed import Client
    except ImportError:
        raise ToolMissing(
            'a scheduler needs Dask, which is not installed. Run pip install ".[dask]" in a clone of macromodel, '
            "or pip install distributed; or leave out the scheduler to work on this machine."
        ) from None
    if not address.strip():
        raise InputError(f"the scheduler's address is empty. {_EXAMPLE}")
    try:
        return Client(address, set_as_default=False)
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error}). {_EXAMPLE}") from None


def cancellation() -> Callable[[], bool]:
    """Inside a task: a test of whether it has been cancelled. Dask cannot stop a task that is running."""
    from distributed import get_worker

    host = get_worker()
    task = host.state.tasks[host.get_current_task()]
    return lambda: bool(task.state == "cancelled")
