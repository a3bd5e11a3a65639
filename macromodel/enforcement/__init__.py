"""Making a stable model passive, by the least change of its numerator."""

from macromodel.enforcement.enforcing import enforce

__all__ = ["enforce"]
