"""Parameterized SPICE and Verilog-A models from S-parameter sweeps, proved stable and passive.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from macromodel.errors import CheckFailed, InputError, MacromodelError, ToolMissing
from macromodel.version import __version__

if TYPE_CHECKING:
    from macromodel import plot
    from macromodel.enforcement import enforce
    from macromodel.exporting import export
    from macromodel.library import build_library
    from macromodel.model.model import Model
    from macromodel.model.storage import load
    from macromodel.model.sweep import Sweep
    from macromodel.passivity import check
    from macromodel.pipeline import build, report
    from macromodel.reading import read_sweep
    from macromodel.sampling import sample
    from macromodel.selection import fit
    from macromodel.simulation import verify

# Imported on first use, so that `macromodel --help` does not wait for numpy.
_HOMES = {
    "Model": "model.model",
    "Sweep": "model.sweep",
    "build": "pipeline",
    "build_library": "library",
    "check": "passivity",
    "enforce": "enforcement",
    "export": "exporting",
    "fit": "selection",
    "load": "model.storage",
    "read_sweep": "reading",
    "report": "pipeline",
    "sample": "sampling",
    "verify": "simulation",
}

__all__ = [
    "CheckFailed",
    "InputError",
    "MacromodelError",
    "Model",
    "Sweep",
    "ToolMissing",
    "__version__",
    "build",
    "build_library",
    "check",
    "enforce",
    "export",
    "fit",
    "load",
    "plot",
    "read_sweep",
    "report",
    "sample",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("macromodel.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'macromodel' has no attribute {name!r}")
    return getattr(import_module(f"macromodel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
