"""Choosing parameter values, and running a solver at them until a model is accurate."""

from macromodel.sampling.entry import sample

__all__ = ["sample"]
