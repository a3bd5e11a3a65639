"""The output formats. Each is a template and one row of this table."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from macromodel.errors import InputError
from macromodel.exporting import reserved
from macromodel.exporting.symbols import EDITORS


@dataclass(frozen=True)
class Dialect:
    suffix: str
    #: In templates/models.
    template: str
    #: Words that cannot name a parameter or a pin.
    reserved_parameters: frozenset[str]
    #: Words that cannot name the subcircuit or module.
    reserved_names: frozenset[str] = reserved.SUBCIRCUIT
    case_sensitive: bool = False
    #: Whether every node gets a resistor, because the simulator may not count a controlled source as a DC path.
    dc_paths: bool = True
    #: The suffix and the template of a schematic symbol.
    symbol: tuple[str, str] | None = None


DIALECTS = {
    "ngspice": Dialect(".ngspice.sp", "ngspice.sp.j2", reserved.NGSPICE, dc_paths=False),
    "hspice": Dialect(".hspice.sp", "hspice.sp.j2", reserved.HSPICE),
    "ltspice": Dialect(".ltspice.sub", "ltspice.sub.j2", reserved.LTSPICE, symbol=(".asy", "ltspice.asy.j2")),
    "pspice": Dialect(".pspice.lib", "pspice.lib.j2", reserved.PSPICE),
    "xyce": Dialect(".xyce.sp", "xyce.sp.j2", reserved.XYCE),
    "spectre": Dialect(
        ".scs", "spectre.scs.j2", reserved.SPECTRE, reserved.SPECTRE | reserved.PRIMITIVES, case_sensitive=True
    ),
    "veriloga": Dialect(
        ".va",
        "veriloga.va.j2",
        reserved.VERILOG_A | reserved.INSTANCE,
        reserved.VERILOG_A | reserved.PRIMITIVES,
        case_sensitive=True,
        dc_paths=False,
    ),
}


def dialect_of(format: str) -> Dialect:
    if format not in DIALECTS:
        raise InputError(f"unknown format {format!r}. Use one of: {', '.join(DIALECTS)}.")
    return DIALECTS[format]


def format_of(file_name: str) -> str:
    """The format that has this file's suffix, or else ngspice."""
    return next((format for format, row in DIALECTS.items() if file_name.lower().endswith(row.suffix)), "ngspice")


def chosen_formats(formats: str | Iterable[str]) -> list[str]:
    """Each of `formats` once, with "all" written out."""
    given = [formats] if isinstance(formats, str) else list(formats)
    if not given:
        raise InputError(f"no format was given. Use all, or some of: {', '.join(DIALECTS)}.")
    chosen = list(dict.fromkeys(format for word in given for format in (DIALECTS if word == "all" else [word])))
    for format in chosen:
        dialect_of(format)
    return chosen


def symbols_of(format: str, editors: bool) -> list[tuple[str, str]]:
    """The suffix and the template of each symbol that goes with a file. The `editors`' ones place the ngspice file."""
    own = dialect_of(format).symbol
    return [own] if own else list(EDITORS) if editors and format == "ngspice" else []


def check_symbols(formats: Iterable[str], editors: bool) -> None:
    if editors and "ngspice" not in formats:
        raise InputError("the symbols place the ngspice subcircuit. Ask for that format, or leave out --symbols.")


def file_names(formats: str | Iterable[str], name: str, symbols: bool = False) -> list[str]:
    """The names of the files that `render_files` makes."""
    if not name or Path(name).name != name or not name.isprintable():
        raise InputError(f"the name {name!r} cannot name a file. Leave out folders and control characters.")
    names = []
    for format in chosen_formats(formats):
        names += [name + DIALECTS[format].suffix, *(name + suffix for suffix, _ in symbols_of(format, symbols))]
    return names
