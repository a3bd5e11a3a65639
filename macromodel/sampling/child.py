"""Calls a solver that is a Python function in a process of its own: CALL FILE, where CALL holds it and its values."""

import pickle
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from skrf import Network

from macromodel.errors import InputError
from macromodel.sampling.touchstone import one_network, write_network


def call(solver: Callable[..., Any], values: Mapping[str, float], stem: Path) -> None:
    network = solver(**values)
    if not isinstance(network, Network):
        raise InputError(f"the solver returned {type(network).__name__}. Return a scikit-rf Network.")
    write_network(stem, one_network(network))


def main() -> None:
    paths, solver, values = pickle.loads(Path(sys.argv[1]).read_bytes())
    # The solver's module is found where the parent found it.
    sys.path[:0] = paths
    call(pickle.loads(solver), values, Path(sys.argv[2]))
