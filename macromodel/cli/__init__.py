"""The `macromodel` command. Each subcommand is a module here with `configure(parser)` and `run(arguments)`.

Those modules import the numerical packages inside `run`, so that `--help` answers at once.
"""

import argparse
import gc
import json
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from macromodel.cli.common import Outcome, clear_progress
from macromodel.cli.display import DISPLAY
from macromodel.cli.signals import Terminated, unwinding_on_sigterm
from macromodel.errors import InputError, MacromodelError
from macromodel.magnitudes import is_absurd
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

_EXAMPLES = {
    "build": "examples/folded_stub/sweep.csv -o out --tolerance 1e-3",
    "info": "examples/folded_stub/sweep.csv",
    "fit": "examples/folded_stub/sweep.csv -o fitted.json",
    "check": "fitted.json",
    "enforce": "fitted.json -o stub.json",
    "export": "stub.json -o stub.va",
    "verify": "stub.json --veriloga stub.va",
    "eval": "stub.json --at stub_mm=2.155 -o stub.s2p",
    "report": "stub.json examples/folded_stub/sweep.csv -o out",
    "sample": "--range w=1:2 -o runs --tolerance 1e-3 -- ./solver {w} {file}",
    "library": "examples/parts/coil.s2p examples/folded_stub/sweep.csv -o models",
}

_UNEXPECTED, _NO_MEMORY, _INTERRUPTED, _TERMINATED = 4, 5, 130, 143
_LONGEST_CAUSE = 200


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _parser(words).parse_args(words)
    try:
        _refuse_absurd(arguments)
        with unwinding_on_sigterm(), DISPLAY.pulsing(), _collecting_seldom():
            outcome: Outcome = arguments.run(arguments)
        answer = json.dumps({"status": outcome.status, **outcome.facts}, indent=1) if arguments.json else outcome.text
    except MacromodelError as error:
        return _fail(str(error), error.status, arguments.json)
    except Terminated:
        return _fail("terminated; earlier results are unchanged.", _TERMINATED, arguments.json)
    except KeyboardInterrupt:
        return _fail("interrupted; earlier results are unchanged.", _INTERRUPTED, arguments.json)
    except MemoryError:
        remedy = "Use fewer --ports or --poles, a narrower --band, or a larger machine."
        return _fail(f"the memory ran out; earlier results are unchanged. {remedy}", _NO_MEMORY, arguments.json)
    except Exception as error:
        return _fail(_unexpected(error), _UNEXPECTED, arguments.json)
    clear_progress()
    _answer(answer)
    return outcome.status


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Imports and netlists make many objects that stay. The search for garbage would go over them many times."""
    usual = gc.get_threshold()
    gc.set_threshold(100 * usual[0], *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _refuse_absurd(arguments: argparse.Namespace) -> None:
    for key, value in vars(arguments).items():
        if is_absurd(value):
            raise InputError(f"the argument {key.replace('_', '-')} has an absurdly large number. Give a smaller one.")


def _unexpected(error: Exception) -> str:
    if os.environ.get("MACROMODEL_TRACEBACK"):
        traceback.print_exception(error)
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_CAUSE]
    return (
        f"unexpected error ({cause}). It says nothing about your model. "
        "Run again with MACROMODEL_TRACEBACK=1, and report what is printed."
    )


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="macromodel",
        description="Turn S-parameter sweeps into parameterized circuit models that are proved stable and passive.",
        epilog="Exit status: 0 all held, 1 a check failed, 2 bad input or usage, 3 a tool or the time to simulate is "
        "missing, 4 an unexpected error, 5 out of memory.",
    )
    parser.add_argument("--version", action="version", version=f"macromodel {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Abbreviated flags would break as soon as a later release adds a similar one.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f"macromodel.cli.{name}")
            module.configure(command)
            # Not wrapped, so that it can be copied.
            command.formatter_class = argparse.RawDescriptionHelpFormatter
            command.epilog = f"example:\n  macromodel {name} {_EXAMPLES[name]}"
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
