"""The checkers to hand over: each is one file that proves a model file again, without this package."""

from importlib.resources import files

from macromodel.model.delayed import Delayed
from macromodel.model.model import Model
from macromodel.templating import TEMPLATES

CHECKER_FILE, DELAY_CHECKER_FILE = "check_model.py", "check_delays.py"
CHECKER_FILES = (CHECKER_FILE, DELAY_CHECKER_FILE)


def checker_text() -> str:
    """The same for every model without delays."""
    return (TEMPLATES / "checker" / CHECKER_FILE).read_text(encoding="utf-8")


def checker_for(model: Model) -> dict[str, str]:
    """The name and the text of the file that covers `model`."""
    if isinstance(model.rational, Delayed):
        return {DELAY_CHECKER_FILE: (files("macromodel.passivity") / DELAY_CHECKER_FILE).read_text(encoding="utf-8")}
    return {CHECKER_FILE: checker_text()}
