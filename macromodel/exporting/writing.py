"""A model as the text, or the files, of one dialect or several."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from macromodel.errors import InputError
from macromodel.exporting.circuit import LOCAL_PREFIX
from macromodel.exporting.dialects import chosen_formats, dialect_of, file_names, format_of
from macromodel.exporting.naming import choose_names
from macromodel.exporting.options import check_options
from macromodel.exporting.lines import circuit_of
from macromodel.exporting.synthesis import DC_PATH_OHMS
from macromodel.exporting.text import fill_model
from macromodel.files import PathLike, write_together
from macromodel.model.bases import TRIGONOMETRIC_RATE
from macromodel.model.dc import dc_line
from macromodel.model.model import Model
from macromodel.version import __version__


def export(
    model: Model,
    path: PathLike,
    *,
    format: str | None = None,
    name: str | None = None,
    at: Mapping[str, float] | None = None,
    pins: Sequence[str] | None = None,
    port_references: bool = False,
    strict: bool = False,
    templates: PathLike | None = None,
) -> Path:
    """Write `model` as a subcircuit or module with the pins `p1 .. pN ref`, and return the path.

    `format` defaults to the one that has the file's suffix, or else ngspice. LTspice's symbol is written beside
    the file. `name` defaults to the file's name up to its first dot. Parameters named in `at` are frozen at those
    values; the others become instance parameters. `pins` names the ports' pins, or all pins. `port_references`
    gives the pins `p1 ref1 .. pN refN`. With `strict`, a value outside its range stops the run in place of being
    clamped. Files in the folder `templates` replace the built-in templates of the same name.
    """
    path = Path(path)
    format = format_of(path.name) if format is None else format
    name = default_name(path) if name is None else name
    options = {"at": at, "pins": pins, "port_references": port_references, "strict": strict, "templates": templates}
    write_together(dict(zip(export_paths(path, format), _texts(model, format, name, path.name, options), strict=True)))
    return path


def export_paths(path: Path, format: str) -> list[Path]:
    """The files that `export` writes."""
    dialect = dialect_of(format)
    if dialect.symbol is None:
        return [path]
    stem = path.name.removesuffix(dialect.suffix) if path.name.endswith(dialect.suffix) else path.stem
    symbol = path.parent / (stem + dialect.symbol[0])
    if symbol == path:
        raise InputError(f"{path}: is the name of the symbol. Give the subcircuit's, such as {stem}{dialect.suffix}.")
    return [path, symbol]


def render(model: Model, *, format: str, name: str, **export_options: Any) -> str:
    """The subcircuit or module that `export` writes."""
    return _texts(model, format, name, name + dialect_of(format).suffix, export_options)[0]


def render_files(model: Model, *, formats: str | Iterable[str], name: str, **export_options: Any) -> dict[str, str]:
    """The text of each file of several formats, or of "all", by file name. The options are those of `export`."""
    files: dict[str, str] = {}
    for format in chosen_formats(formats):
        names = file_names(format, name)
        files.update(zip(names, _texts(model, format, name, names[0], export_options), strict=True))
    return files


def default_name(path: PathLike) -> str:
    return Path(path).name.partition(".")[0] or "model"


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"a {type(model).__name__} is not a model. Give the result of `fit`, `enforce` or `load`.")


def _texts(model: Model, format: str, name: str, file_name: str, export_options: Mapping[str, Any]) -> list[str]:
    """The subcircuit or module, and its symbol if the dialect has one."""
    require_model(model)
    dialect = dialect_of(format)
    options = check_options(model.ports, model.parameters, **export_options)
    at = options.at or {}
    names = choose_names(name, model.parameters.names, options.pin_names(model.ports), dialect)
    # A netlist with every parameter frozen is meant for any SPICE.
    for_any_spice = format == "ngspice" and 0 < len(at) == len(model.parameters)
    circuit = circuit_of(model, at, list(names.pins.values()), dialect.dc_paths or for_any_spice)
    facts = {
        "model": model,
        "circuit": circuit,
        "format": format,
        "file_name": file_name,
        "name": names.circuit,
        "identifiers": names.parameters,
        "renamed": names.changed,
        # The middle of the range, without the digits that rounding adds to it.
        "defaults": {p.name: min(max(float(f"{p.denormalize(0.0):.12g}"), p.low), p.high) for p in circuit.parameters},
        "frozen": [(p, p.checked(at[p.name])) for p in model.parameters if p.name in at],
        "dc": dc_line(model, at),
        "strict": options.strict,
        "local": LOCAL_PREFIX,
        "dc_path_ohms": DC_PATH_OHMS,
        "trigonometric_rate": TRIGONOMETRIC_RATE,
        "version": __version__,
    }
    templates = [dialect.template, *([dialect.symbol[1]] if dialect.symbol else [])]
    return [fill_model(template, options.templates, **facts) for template in templates]
