"""`macromodel export`."""

import argparse
from pathlib import Path

from macromodel.cli.common import Outcome
from macromodel.cli.export_options import FORMATS, add_export_options, export_options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the file to write")
    parser.add_argument("--format", help=f"one of {FORMATS} (default: by FILE's suffix, or else ngspice)")
    parser.add_argument("--name", help="of the subcircuit or module (default: FILE's name up to its first dot)")
    add_export_options(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    from macromodel.exporting import check_options, export
    from macromodel.exporting.dialects import dialect_of, format_of
    from macromodel.exporting.naming import choose_names
    from macromodel.exporting.writing import default_name, export_paths
    from macromodel.files import protect
    from macromodel.model.storage import load

    model, options = load(arguments.model), export_options(arguments)
    format = arguments.format or format_of(arguments.output)
    name = arguments.name or default_name(arguments.output)
    pins = check_options(model.ports, model.parameters, **options).pin_names(model.ports)
    paths = export_paths(Path(arguments.output), format, arguments.symbols)
    protect([arguments.model], paths)
    export(model, paths[0], format=format, name=name, **options)

    names = choose_names(name, model.parameters.names, pins, dialect_of(format))
    lines = [f"wrote {' and '.join(map(str, paths))} ({format}): {model.verdict}"]
    lines += [f"{given!r} is called {used} there" for given, used in names.changed]
    lines += [f"warning: {shortcoming}" for shortcoming in (model.record.shortcomings if model.record else ())]
    lines += [f"approximate: {model.record.approximate}"] if model.record and model.record.approximate else []
    facts = {
        "file": str(paths[0]),
        "files": [str(path) for path in paths],
        "format": format,
        "name": names.circuit,
        "pins": list(names.pins.values()),
        "parameters": {given: used for given, used in names.parameters.items() if given not in options["at"]},
        "verdict": model.verdict,
    }
    return Outcome(0, "\n".join(lines), facts)
