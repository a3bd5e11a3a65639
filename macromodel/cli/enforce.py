"""`macromodel enforce`."""

import argparse

from macromodel.cli.common import Outcome, show_progress
from macromodel.cli.inputs import add_reading_options, reading_options
from macromodel.cli.saving import add_output, save_and_summarize
from macromodel.errors import CheckFailed, InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file")
    add_output(parser)
    parser.add_argument(
        "--method", choices=["norm", "cuts"], default="norm", help="exact bounds, or the paper's linear cuts first"
    )
    parser.add_argument(
        "--data", nargs="+", metavar="INPUT", help="the fitted data, for exact errors instead of bounds"
    )
    add_reading_options(parser)
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="fail if there is no proof by then")


def run(arguments: argparse.Namespace) -> Outcome:
    from macromodel.enforcement import enforce
    from macromodel.files import protect
    from macromodel.model.storage import load
    from macromodel.reading import read_sweep

    reading = reading_options(arguments)
    if reading and not arguments.data:
        raise InputError("--pattern, --select, --ports and the like say how to read the data. Give it with --data.")
    model = load(arguments.model)
    sweep = read_sweep(arguments.data, progress=show_progress, **reading) if arguments.data else None
    protect([arguments.model, *(sweep.files if sweep else ())], [arguments.output])
    try:
        model = enforce(model, sweep, method=arguments.method, time_limit=arguments.time_limit, progress=show_progress)
    except CheckFailed as failure:
        raise CheckFailed(f"{arguments.model}: {failure}") from None
    return save_and_summarize(model, arguments.output, sweep.notes if sweep else ())
