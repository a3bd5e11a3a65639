"""A model as the text, or the files, of one dialect or several."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from macromodel.errors import InputError
from macromodel.exporting.circuit import LOCAL_PREFIX, Circuit
from macromodel.exporting.dialects import check_symbols, chosen_formats, dialect_of, file_names, format_of, symbols_of
from macromodel.exporting.lines import circuit_of
from macromodel.exporting.naming import choose_names
from macromodel.exporting.options import Options, check_options
from macromodel.exporting.ranges import clamped_range
from macromodel.exporting.shunts import inner_factor, scale_inner_nodes
from macromodel.exporting.symbols import outline
from macromodel.exporting.synthesis import DC_PATH_OHMS
from macromodel.exporting.text import fill_model
from macromodel.files import PathLike, write_together
from macromodel.model.bases import TRIGONOMETRIC_RATE
from macromodel.model.dc import dc_line
from macromodel.model.model import Model
from macromodel.model.storage import model_of
from macromodel.version import __version__

# By the pins, and by whether there are DC paths.
_Circuits = dict[tuple[tuple[str, ...], bool], Circuit]


def export(
    model: Model | PathLike,
    path: PathLike,
    *,
    format: str | None = None,
    name: str | None = None,
    at: Mapping[str, float] | None = None,
    pins: Sequence[str] | None = None,
    port_references: bool = False,
    strict: bool = False,
    noise: bool = False,
    symbols: bool = False,
    templates: PathLike | None = None,
) -> Path:
    """Write `model` as a subcircuit or module with the pins `p1 .. pN ref`.

    Args:
        model: A model, or the path of its file.
        path: The file to write. LTspice's symbol is written beside it.
        format: The dialect; by default the one that has the file's suffix, or else ngspice.
        name: Of the subcircuit or module; by default the file's name up to its first dot.
        at: Values at which parameters are frozen. The others become instance parameters.
        pins: Names for the ports' pins, or for all pins.
        port_references: Whether each port has its own reference, as in `p1 ref1 .. pN refN`.
        strict: Whether any value outside its range stops the run. Otherwise a near one is clamped.
        noise: Whether to add the thermal noise of the part's losses.
        symbols: Whether to write those of Xschem, KiCad and Qucs-S beside an ngspice file.
        templates: A folder whose files replace the built-in templates of the same name.

    Returns:
        The path that was written.

    Raises:
        InputError: If the model's file or an option is not valid, or `path` cannot be written.

    Examples:
        >>> import macromodel
        >>> sweep = macromodel.read_sweep("examples/parts/coil.s2p")
        >>> fitted = macromodel.fit(sweep, poles=2, weights="absolute")
        >>> path = macromodel.export(macromodel.enforce(fitted, sweep), "coil.va")
        >>> "module coil" in path.read_text()
        True
    """
    source, model, path = model, model_of(model), Path(path)
    format = format_of(path.name) if format is None else format
    name = default_name(path) if name is None else name
    options: dict[str, Any]
    options = {"at": at, "pins": pins, "port_references": port_references, "strict": strict, "templates": templates}
    options |= {"noise": noise, "symbols": symbols}
    texts = dict(zip(export_paths(path, format, symbols), _texts(model, format, name, path.name, options), strict=True))
    write_together(texts, inputs=[] if isinstance(source, Model) else [source])
    return path


def export_paths(path: Path, format: str, symbols: bool = False) -> list[Path]:
    """The files that `export` writes."""
    dialect = dialect_of(format)
    check_symbols([format], symbols)
    stem = path.name.removesuffix(dialect.suffix) if path.name.endswith(dialect.suffix) else path.stem
    beside = [path.parent / (stem + suffix) for suffix, _ in symbols_of(format, symbols)]
    if path in beside:
        raise InputError(f"{path}: is the name of the symbol. Give the subcircuit's, such as {stem}{dialect.suffix}.")
    return [path, *beside]


def render(model: Model, *, format: str, name: str, **export_options: Any) -> str:
    """The subcircuit or module that `export` writes."""
    return _texts(model, format, name, name + dialect_of(format).suffix, export_options)[0]


def render_files(model: Model, *, formats: str | Iterable[str], name: str, **export_options: Any) -> dict[str, str]:
    """The text of each file of several formats, or of "all", by file name. The options are those of `export`."""
    files: dict[str, str] = {}
    circuits: _Circuits = {}
    for format in chosen_formats(formats):
        names = file_names(format, name, export_options.get("symbols", False))
        files.update(zip(names, _texts(model, format, name, names[0], export_options, circuits), strict=True))
    return files


def default_name(path: PathLike) -> str:
    return Path(path).name.partition(".")[0] or "model"


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"a {type(model).__name__} is not a model. Give the result of `fit`, `enforce` or `load`.")


def _texts(
    model: Model,
    format: str,
    name: str,
    file_name: str,
    export_options: Mapping[str, Any],
    circuits: _Circuits | None = None,
) -> list[str]:
    """The subcircuit or module, and its symbols. `circuits` keeps what other formats of this model can use again."""
    require_model(model)
    dialect = dialect_of(format)
    options = check_options(model.ports, model.parameters, **export_options)
    at = options.at or {}
    names = choose_names(name, model.parameters.names, options.pin_names(model.ports), dialect)
    # A netlist with every parameter frozen is meant for any SPICE.
    for_any_spice = format == "ngspice" and 0 < len(at) == len(model.parameters)
    circuits = {} if circuits is None else circuits
    key = tuple(names.pins.values()), dialect.dc_paths or for_any_spice
    if key not in circuits:
        circuits[key] = _circuit(model, options, *key)
    circuit = circuits[key]
    facts = {
        "model": model,
        "circuit": circuit,
        "outline": outline(model, circuit),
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
        "clamped": {p.name: clamped_range(p) for p in circuit.parameters},
        "local": LOCAL_PREFIX,
        "dc_path_ohms": DC_PATH_OHMS,
        "trigonometric_rate": TRIGONOMETRIC_RATE,
        "version": __version__,
    }
    text = fill_model(dialect.template, options.templates, **facts)
    symbols = symbols_of(format, options.symbols)
    return [text, *(fill_model(template, options.templates, **facts, netlist=text) for _, template in symbols)]


def _circuit(model: Model, options: Options, pins: tuple[str, ...], dc_paths: bool) -> Circuit:
    at = options.at or {}
    circuit = circuit_of(model, at, pins, dc_paths)
    if options.noise:
        # Slow to import, and seldom needed.
        from macromodel.exporting.noise import add_noise

        circuit = add_noise(circuit, model, at)
    return scale_inner_nodes(circuit, inner_factor(model))
