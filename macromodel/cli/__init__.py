"""The `macromodel` command. Each subcommand is a module here with `configure(parser)` and `run(arguments)`.

Those modules import the numerical packages inside `run`, so that `--help` answers at once.
"""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from macromodel.cli.common import Outcome, clear_progress
from macromodel.errors import MacromodelError
from macromodel.version import __version__

COMMANDS = {
    "build": "fit, enforce, prove, export and simulate",
    "info": "show what was read: ports, band, parameters",
    "fit": "fit a stable model, without enforcing passivity",
    "check": "decide whether a model is stable and passive",
    "enforce": "make a model passive, and prove it",
    "export": "write a SPICE subcircuit or a Verilog-A module",
    "verify": "try a model's netlist in a simulator",
    "eval": "write a model's S-parameters as a Touchstone file",
    "report": "write a model's sign-off report",
    "sample": "choose parameter values, and run a solver at them",
    "library": "build many sweeps in parallel, with an index page",
}

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _parser(words).parse_args(words)
    try:
        outcome: Outcome = arguments.run(arguments)
    except MacromodelError as error:
        return _fail(str(error), error.status, arguments.json)
    except KeyboardInterrupt:
        return _fail("interrupted; earlier results are unchanged.", _INTERRUPTED, arguments.json)
    clear_progress()
    _answer(json.dumps({"status": outcome.status, **outcome.facts}, indent=1) if arguments.json else outcome.text)
    return outcome.status


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="macromodel",
        description="Turn S-parameter sweeps into parameterized circuit models that are proved stable and passive.",
        epilog="Exit status: 0 all held, 1 a check failed, 2 bad input or usage, 3 a needed tool is missing.",
    )
    parser.add_argument("--version", action="version", version=f"macromodel {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Abbreviated flags would break as soon as a later release adds a similar one.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f"macromodel.cli.{name}")
            module.configure(command)
            command.add_argument("--json", action="store_true", help="print the result as JSON")
            command.set_defaults(run=module.run)
    return parser


def _fail(message: str, status: int, as_json: bool) -> int:
    clear_progress()
    print(f"macromodel: {message}", file=sys.stderr)
    if as_json:
        _answer(json.dumps({"status": status, "message": message}))
    return status


def _answer(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. The status still stands, and the flush at exit must not fail.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
