"""`macromodel fit`."""

import argparse

from macromodel.cli.common import Outcome, show_progress
from macromodel.cli.fit_options import add_fit_options, fit_options
from macromodel.cli.inputs import add_inputs, read_inputs
from macromodel.cli.saving import add_output, save_and_summarize


def configure(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    add_output(parser)
    add_fit_options(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    from macromodel.files import protect
    from macromodel.selection import fit

    protect([], [arguments.output])
    options, sweep = fit_options(arguments), read_inputs(arguments)
    protect(sweep.files, [arguments.output])
    return save_and_summarize(fit(sweep, progress=show_progress, **options), arguments.output, sweep.notes)
