"""What the subcommands share: their result, progress on a terminal, and NAME=VALUE arguments."""

import argparse
from typing import Any, NamedTuple

from macromodel.cli.display import DISPLAY
from macromodel.errors import InputError


class Outcome(NamedTuple):
    """A subcommand's answer: `text` for people, `facts` for `--json`."""

    status: int
    text: str
    facts: dict[str, Any]


def show_progress(step: str) -> None:
    DISPLAY.show(step)


def clear_progress() -> None:
    show_progress("")


def add_values(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--at", action="extend", nargs="+", default=[], metavar="NAME=VALUE", help=purpose)


def parse_values(assignments: list[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for assignment in assignments:
        name, _, text = assignment.rpartition("=")
        try:
            value = float(text)
        except ValueError:
            name = ""
        if not name:
            raise InputError(f"{assignment!r} is not NAME=VALUE. Give a plain number, as in width=1.5.")
        if values.setdefault(name, value) != value:
            raise InputError(f"{name} is given two values. Give one.")
    return values
