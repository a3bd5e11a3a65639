"""The checker to hand over: one file that proves a model file again, without this package."""

from macromodel.templating import TEMPLATES

CHECKER_FILE = "check_model.py"


def checker_text() -> str:
    """The same for every model."""
    return (TEMPLATES / "checker" / CHECKER_FILE).read_text(encoding="utf-8")
