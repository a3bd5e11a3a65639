"""Whether a model is stable and passive: the Hamiltonian test, adaptive sampling, the proof, and the exact test."""

from macromodel.passivity.checking import check

__all__ = ["check"]
