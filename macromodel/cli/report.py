"""`macromodel report`, and the options that `build` shares with it."""

import argparse
from typing import TYPE_CHECKING, Any

from macromodel.cli.common import Outcome, show_progress
from macromodel.cli.inputs import add_inputs, reading_options
from macromodel.cli.quantities import bits_per_second, seconds

if TYPE_CHECKING:
    from macromodel.reporting import Report

_SHARED = ("config", "name", "allow_active", "masks", "pairs", "path", "bit_rate", "rise_time")
_TITLE = ("part_number", "revision", "author")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file")
    add_inputs(parser)
    add_report_options(parser)
    parser.add_argument("--tolerance", type=float, metavar="E", help="required error (default: that of the fit)")
    parser.add_argument("--netlist", metavar="FILE", help="the ngspice file to simulate (default: a fresh export)")
    parser.add_argument("--veriloga", metavar="FILE", help="the Verilog-A file to simulate (default: a fresh export)")


def run(arguments: argparse.Namespace) -> Outcome:
    from macromodel.pipeline import report

    own = {"tolerance": arguments.tolerance, "netlist": arguments.netlist, "veriloga": arguments.veriloga}
    options = {**own, **report_options(arguments)}
    return outcome_of(report(arguments.model, arguments.inputs, arguments.output, progress=show_progress, **options))


def add_report_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write into")
    parser.add_argument("--config", metavar="FILE", help="a TOML file of options and masks; flags win over it")
    parser.add_argument("--name", help="of the subcircuit and its files")
    parser.add_argument(
        "--allow-active", action=argparse.BooleanOptionalAction, help="accept a stable model that is not passive"
    )
    group = parser.add_argument_group("report")
    group.add_argument(
        "--mask", dest="masks", action="append", metavar="MASK", help="as in 'S21 above -3 dB from 1 to 5 GHz'"
    )
    group.add_argument(
        "--pair", dest="pairs", action="append", type=_two_numbers, metavar="P,N", help="a differential pair's ports"
    )
    group.add_argument("--path", type=_two_numbers, metavar="FROM,TO", help="the signal's ports, or pairs if any")
    group.add_argument("--bit-rate", type=bits_per_second, metavar="RATE", help="simulate an eye, as in 10Gbps")
    group.add_argument("--rise-time", type=seconds, metavar="TIME", help="of the TDR and step, 10 to 90 %%, as in 35ps")
    for key in _TITLE:
        group.add_argument(f"--{key.replace('_', '-')}", metavar="TEXT", help="for the head of the report")


def report_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {key: getattr(arguments, key) for key in (*_SHARED, *_TITLE)} | reading_options(arguments)


def outcome_of(result: "Report") -> Outcome:
    return Outcome(result.status, str(result), {**result.facts, "files": [str(path) for path in result.files]})


def _two_numbers(text: str) -> list[int]:
    numbers = [word.strip() for word in text.split(",")]
    if len(numbers) != 2 or not all(map(str.isdecimal, numbers)):
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers. Write them as in 1,3.")
    return list(map(int, numbers))
