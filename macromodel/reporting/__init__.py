"""Presenting a result: as text, as JSON, and as a page with figures."""

from macromodel.reporting.result import Report

__all__ = ["Report"]
