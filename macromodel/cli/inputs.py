"""The INPUT arguments of the commands that read data."""

import argparse
from typing import TYPE_CHECKING, Any

from macromodel.cli.common import show_progress

if TYPE_CHECKING:
    from macromodel.model.sweep import Sweep


def add_inputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a folder, a manifest (a .csv of file,<parameter>,...), or Touchstone, MDIF or CITI files",
    )
    add_reading_options(parser)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pattern", help="where the file names hold the values, as in 'stub_{length}mm_*'")
    parser.add_argument(
        "--select",
        action="extend",
        type=lambda names: names.split(","),
        metavar="NAME,...",
        help="which of the variables that change are the parameters",
    )
    parser.add_argument(
        "--fill-symmetric",
        action=argparse.BooleanOptionalAction,
        help="complete one-way data of a reciprocal, symmetric part: S12 = S21 and S22 = S11",
    )
    parser.add_argument(
        "--ports",
        action="extend",
        nargs="+",
        metavar="PORT",
        help="the ports to keep, in order; the others are matched, or ended as in 2=open or rest=short",
    )
    parser.add_argument(
        "--single-ended", action=argparse.BooleanOptionalAction, help="turn mixed-mode data into its physical ports"
    )


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `read_sweep` that were given."""
    keys = "pattern", "select", "fill_symmetric", "ports", "single_ended"
    options = {key: getattr(arguments, key) for key in keys}
    return {key: value for key, value in options.items() if value is not None}


def read_inputs(arguments: argparse.Namespace) -> "Sweep":
    from macromodel.reading import read_sweep

    return read_sweep(arguments.inputs, progress=show_progress, **reading_options(arguments))
