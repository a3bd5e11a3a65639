"""The files that go to the customer, and how to place the model in a deck."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from macromodel.errors import InputError
from macromodel.exporting import DIALECTS, check_options, file_names, render
from macromodel.exporting.circuit import port_branches
from macromodel.exporting.dialects import check_symbols, chosen_formats
from macromodel.exporting.naming import choose_names
from macromodel.model.model import Model
from macromodel.settings import options_for
from macromodel.simulation.device import prepare, prepare_module

#: What `verify` runs, and so what is written unless other formats are asked for.
SIMULATED_FORMATS = ("ngspice", "veriloga")
REPORT_FILES = ("report.json", "report.html")


@dataclass(frozen=True)
class Instance:
    """What a deck in one format needs to know."""

    format: str
    file: str
    circuit: str
    #: For each pin, its port's node, or None for a reference.
    nodes: list[str | None]
    #: The middle of the range, by each parameter's name in the file.
    values: dict[str, float]
    noisy: bool = False


@dataclass(frozen=True, eq=False)
class Delivery:
    name: str
    formats: list[str]
    export_options: dict[str, Any]
    #: The files that are written with the report, by name.
    texts: dict[str, str] = field(default_factory=dict)
    #: Files that were exported earlier, by format.
    existing: dict[str, Path] = field(default_factory=dict)

    @classmethod
    def of(cls, settings: Mapping[str, Any], name: str = "model") -> "Delivery":
        formats = chosen_formats(settings.get("format", SIMULATED_FORMATS))
        return cls(settings.get("name", name), formats, options_for("export", settings))

    @property
    def model_file(self) -> str:
        return f"{self.name}.json"

    def file_names(self) -> list[str]:
        """Of all that `build` writes."""
        # Some file systems do not tell Report.json from report.json.
        if self.model_file.lower() in REPORT_FILES:
            raise InputError(f"the name {self.name!r} would give the model the report's file. Choose another name.")
        symbols = self.export_options.get("symbols", False)
        check_symbols(self.formats, symbols)
        return [self.model_file, *file_names(self.formats, self.name, symbols), *REPORT_FILES]

    def file(self, format: str) -> str:
        return self.existing[format].name if format in self.existing else file_names(format, self.name)[0]

    def delivered(self, format: str) -> bool:
        return format in self.existing or self.file(format) in self.texts

    def to_simulate(self, model: Model, format: str, folder: Path) -> Path | None:
        """The very file that is delivered or, if none was given, an export with the same options."""
        if self.existing:
            return self.existing.get(format)
        text = self.texts.get(self.file(format)) or render(model, format=format, name=self.name, **self.export_options)
        draft = folder / f"draft{DIALECTS[format].suffix}"
        draft.write_bytes(text.encode(errors="backslashreplace"))
        return draft

    def instances(self, model: Model) -> list[Instance]:
        return [self._instance(model, format) for format in self.existing or self.formats]

    def _instance(self, model: Model, format: str) -> Instance:
        if format in self.existing:
            with tempfile.TemporaryDirectory() as folder:
                device = (prepare if format == "ngspice" else prepare_module)(
                    model, self.existing[format], Path(folder)
                )
            circuit, free, nodes = device.name, device.identifiers, [f"p{k}" if k else None for k in device.pins]
            noisy = device.noisy
        else:
            options = check_options(model.ports, model.parameters, **self.export_options)
            names = choose_names(self.name, model.parameters.names, options.pin_names(model.ports), DIALECTS[format])
            pins = list(names.pins.values())
            signals = {plus for plus, _ in port_branches(pins, model.ports)}
            circuit, nodes = names.circuit, [pin if pin in signals else None for pin in pins]
            free = {given: used for given, used in names.parameters.items() if given not in (options.at or {})}
            noisy = options.noise
        middle = model.parameters.values([0.0] * len(model.parameters))
        return Instance(
            format, self.file(format), circuit, nodes, {used: middle[given] for given, used in free.items()}, noisy
        )
