"""The flags that shape an exported file, shared by the commands that write one."""

import argparse
from typing import Any

from macromodel.cli.common import add_values, parse_values

FORMATS = "ngspice, hspice, ltspice, pspice, xyce, spectre, veriloga"


def add_export_options(parser: argparse.ArgumentParser) -> None:
    add_values(parser, "freeze a parameter at a value")
    parser.add_argument(
        "--pins",
        action="extend",
        nargs="+",
        metavar="NAME",
        help="names for the ports' pins, or for all pins, apart by spaces or commas (default: p1 .. pN ref)",
    )
    parser.add_argument("--port-references", action="store_true", help="a reference for each port: p1 ref1 .. pN refN")
    parser.add_argument("--strict", action="store_true", help="stop a SPICE run at any value outside the range")
    parser.add_argument("--noise", action="store_true", help="add the thermal noise of the part's losses")
    parser.add_argument("--symbols", action="store_true", help="also write symbols for Xschem, KiCad and Qucs-S")
    parser.add_argument("--templates", metavar="DIR", help="a folder of templates that replace the built-in ones")


def export_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `export` and `render_files`. `exporting.check_options` tries them before there is a model."""
    return {
        "at": parse_values(arguments.at),
        "pins": arguments.pins and [pin.strip() for word in arguments.pins for pin in word.split(",") if pin.strip()],
        "port_references": arguments.port_references,
        "strict": arguments.strict,
        "noise": arguments.noise,
        "symbols": arguments.symbols,
        "templates": arguments.templates,
    }
