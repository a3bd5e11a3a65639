"""The options that `fit` and `build` share."""

import argparse
from typing import Any

from macromodel.cli.common import parse_values
from macromodel.cli.quantities import hertz, seconds, weight_rule
from macromodel.errors import InputError


def add_fit_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("fit", "What is not given is chosen from the data.")
    degrees: dict[str, Any] = {"action": "append", "metavar": "[NAME=]D"}
    group.add_argument("--tolerance", type=float, metavar="E", help="required error (default: aim for 1e-3)")
    group.add_argument("--poles", type=int, metavar="N", help="a complex pair counts as two")
    group.add_argument("--degree", **degrees, help="in all parameters, or repeated with names")
    group.add_argument("--denominator-degree", **degrees, help="if it is to differ from the numerator's")
    group.add_argument("--basis", choices=["chebyshev", "polynomial", "trigonometric"], help="in the parameters")
    group.add_argument("--scale", action="append", metavar="NAME=log|linear", help="of a parameter")
    group.add_argument("--band", type=hertz, nargs=2, metavar=("LOW", "HIGH"), help="fit only this band, as in 0 5GHz")
    group.add_argument(
        "--weights",
        choices=["circuit", "absolute", "relative"],
        help="circuit (default): loss and small entries are right too; absolute: the RMS error of S alone",
    )
    group.add_argument(
        "--weight",
        type=weight_rule,
        action="append",
        metavar="[Si,j][@LOW:HIGH]=W",
        help="ask for W times less error in an entry or a band, as in S2,1@1GHz:5GHz=10",
    )
    group.add_argument(
        "--dc",
        action="append",
        metavar="PORTS=OHMS",
        help="at 0 Hz, as in open, 1-2=0.31, 3-gnd=short; or free",
    )
    group.add_argument("--keep-rows", action=argparse.BooleanOptionalAction, help="fit rows that look wrong too")
    group.add_argument("--delays", action=argparse.BooleanOptionalAction, help="explicit ones (default: if long)")
    group.add_argument("--time-limit", type=seconds, metavar="SECONDS", help="end with the best result so far")


def fit_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `macromodel.fit` that were given."""
    if arguments.weights and arguments.weight:
        raise InputError("--weights and --weight are two ways to weigh the error. Give one.")
    options = {
        "tolerance": arguments.tolerance,
        "poles": arguments.poles,
        "degree": _degrees(arguments.degree),
        "denominator_degree": _degrees(arguments.denominator_degree),
        "basis": arguments.basis,
        "scales": arguments.scale and dict(word.rpartition("=")[::2] for word in arguments.scale),
        "band": arguments.band and tuple(arguments.band),
        "weights": arguments.weights or (arguments.weight and parse_values(arguments.weight)),
        "dc": arguments.dc,
        "keep_rows": arguments.keep_rows,
        "delays": arguments.delays,
        "time_limit": arguments.time_limit,
    }
    return {name: value for name, value in options.items() if value is not None}


def _degrees(words: list[str] | None) -> int | dict[str, float] | None:
    if words is None:
        return None
    if len(words) == 1 and "=" not in words[0]:
        if not words[0].isdecimal():
            raise InputError(f"{words[0]!r} is not a degree. Give a whole number from 0 up, or NAME=NUMBER.")
        return int(words[0])
    return {name: int(value) if value.is_integer() else value for name, value in parse_values(words).items()}
