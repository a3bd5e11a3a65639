"""The netlist or module under test, and what a bench needs to know to place it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from macromodel.errors import InputError
from macromodel.exporting import DIALECTS, render
from macromodel.exporting.circuit import port_branches
from macromodel.exporting.naming import parameter_identifiers
from macromodel.files import PathLike
from macromodel.model.model import Model

_REMEDY = "Give a file that was exported from this model."


@dataclass(frozen=True)
class Device:
    #: The file's name in the simulator's folder.
    include: str
    name: str
    #: The file's name for each of the model's parameters that an instance can set.
    identifiers: dict[str, str]
    z0: tuple[float, ...]
    #: For each pin, the number of its port from 1, or 0 for a reference.
    pins: tuple[int, ...]
    #: The values of the other parameters.
    frozen: dict[str, float]
    #: Whether the header promises that a value outside its range stops the run.
    strict: bool
    #: Whether it promises that of a value far outside, and whether it promises thermal noise.
    guarded: bool = False
    noisy: bool = False


def prepare(model: Model, netlist: PathLike | None, folder: Path, at: Mapping[str, float] | None = None) -> Device:
    """Put the subcircuit in `netlist`, or else a fresh export of `model`, into `folder`.

    `at` gives frozen values. Those that the file's header states need not be given.
    """
    text = _place(model, netlist, "ngspice", folder / "model.sp", at)
    found = re.search(r"(?im)^[ \t]*\.subckt[ \t]+([\w.-]+)(.*)", re.sub(r"\n[ \t]*\+", " ", text))
    if found is None:
        raise InputError(f"{netlist}: holds no SPICE subcircuit that ngspice reads. {_REMEDY}")
    words = re.sub(r"\s*=\s*", "=", found[2].lower().replace("params:", " ")).split()
    pins = [word for word in words if "=" not in word]
    parameters = [word.partition("=")[0] for word in words if "=" in word]
    format = next((format for format in _entries(text, "Format") if format in DIALECTS), "ngspice")
    return _device(model, netlist, text, format, "model.sp", found[1], pins, parameters, at)


def prepare_module(
    model: Model, veriloga: PathLike | None, folder: Path, at: Mapping[str, float] | None = None
) -> Device:
    """As `prepare`, for a Verilog-A module."""
    text = _place(model, veriloga, "veriloga", folder / "model.va", at)
    found = re.search(r"(?m)^\s*module\s+(\w+)\s*\(([^)]*)\)", text)
    if found is None:
        raise InputError(f"{veriloga}: holds no Verilog-A module. {_REMEDY}")
    parameters = [name.lower() for name in re.findall(r"\bparameter\s+real\s+(\w+)", text)]
    return _device(model, veriloga, text, "veriloga", "model.va", found[1], found[2].split(","), parameters, at)


def _place(model: Model, source: PathLike | None, format: str, copy: Path, at: Mapping[str, float] | None) -> str:
    """A copy has a name that any simulator can include, and keeps the benches whole wherever they are moved."""
    if source is None:
        content = render(model, format=format, name="model", at=at).encode()
    else:
        try:
            content = Path(source).read_bytes().removeprefix(b"\xef\xbb\xbf")
        except OSError as error:
            raise InputError(f"{source}: cannot be read ({error.strerror}). {_REMEDY}") from None
    copy.write_bytes(content)
    return content.decode("ascii", errors="replace").replace("\r", "")


def _device(
    model: Model,
    source: PathLike | None,
    text: str,
    format: str,
    include: str,
    name: str,
    pins: list[str],
    parameters: list[str],
    at: Mapping[str, float] | None,
) -> Device:
    if len(pins) not in (model.ports + 1, 2 * model.ports):
        raise InputError(f"{source}: has {len(pins)} pins, which do not fit a {model.ports}-port. {_REMEDY}")
    port_of = {plus: port for port, (plus, _) in enumerate(port_branches(pins, model.ports), 1)}

    model.parameters.reject_unknown(at or {})
    stated = dict(re.findall(r"(?m)^(\w+) = (\S+)", "\n".join(_entries(text, "Frozen"))))
    identifiers = parameter_identifiers(model.parameters.names, DIALECTS[format])
    free, frozen = {}, {}
    for parameter in model.parameters:
        identifier = identifiers[parameter.name]
        value = (at or {}).get(parameter.name, stated.get(identifier))
        if identifier.lower() in parameters:
            if parameter.name in (at or {}):
                raise InputError(f"{source}: {parameter.name} is not frozen in this file. Give no value for it.")
            free[parameter.name] = identifier
        elif value is not None:
            frozen[parameter.name] = parameter.checked(value)
        else:
            # A simulator may ignore the value of an unknown parameter without a word.
            raise InputError(f"{source}: has no parameter {identifier}. If it is frozen, give its value with --at.")
    strict = any(entry.startswith("strict") for entry in _entries(text, "Range"))
    wiring = tuple(port_of.get(pin, 0) for pin in pins)
    guarded = any(entry.startswith("guarded") for entry in _entries(text, "Range"))
    noisy = any(entry.startswith("thermal") for entry in _entries(text, "Noise"))
    return Device(include, name, free, tuple(model.z0.tolist()), wiring, frozen, strict, guarded, noisy)


def _entries(text: str, label: str) -> list[str]:
    """What the header says under `label`."""
    return re.findall(rf"(?m)^(?:\*|//) {label}: +(.*)", text)
