"""`macromodel build`."""

import argparse
from typing import Any

from macromodel.cli.common import Outcome, show_progress
from macromodel.cli.export_options import FORMATS, add_export_options, export_options
from macromodel.cli.fit_options import add_fit_options, fit_options
from macromodel.cli.inputs import add_inputs
from macromodel.cli.report import add_report_options, outcome_of, report_options


def configure(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    add_report_options(parser)
    parser.add_argument(
        "--format",
        action="extend",
        nargs="+",
        help=f"all, or some of {FORMATS} (default: ngspice veriloga)",
    )
    parser.add_argument(
        "--checker",
        action=argparse.BooleanOptionalAction,
        help="also write a Python file that proves the model again",
    )
    add_export_options(parser)
    add_fit_options(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    from macromodel.pipeline import build

    return outcome_of(build(arguments.inputs, arguments.output, progress=show_progress, **build_options(arguments)))


def build_options(arguments: argparse.Namespace) -> dict[str, Any]:
    # A flag that was not given must not override the TOML file.
    exporting = {key: value for key, value in export_options(arguments).items() if value}
    formats = arguments.format and ",".join(arguments.format).split(",")
    return {
        **report_options(arguments),
        **exporting,
        **fit_options(arguments),
        "format": formats,
        "checker": arguments.checker,
    }
