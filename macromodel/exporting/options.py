"""The choices that shape an exported file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from macromodel.errors import InputError
from macromodel.exporting.text import check_templates
from macromodel.files import PathLike
from macromodel.model.parameters import ParameterSpace


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `export`, which describes them."""

    at: Mapping[str, float] | None = None
    pins: Sequence[str] | None = None
    port_references: bool = False
    strict: bool = False
    noise: bool = False
    symbols: bool = False
    templates: PathLike | None = None

    def pin_names(self, ports: int) -> list[str]:
        """Every pin, as the user would have it called. References that were given no name get one."""
        given = [f"p{port + 1}" for port in range(ports)] if self.pins is None else self.pins
        if isinstance(given, str) or not all(isinstance(pin, str) and pin for pin in given):
            raise InputError(f"the pins {given!r} are not a list of names. Give one name for each port.")
        total = 2 * ports if self.port_references else ports + 1
        if len(given) not in (ports, total):
            raise InputError(
                f"{len(given)} pin names do not fit a {ports}-port. Give {ports}, or {total} with the "
                f"{'reference after each port' if self.port_references else 'reference last'}."
            )
        names = list(given)
        if len(names) == ports and self.port_references:
            names = [name for port, pin in enumerate(given, 1) for name in (pin, f"ref{port}")]
        elif len(names) == ports:
            names.append("ref")
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"two pins are called {name!r}. Give each pin, references included, its own name.")
        return names


def check_options(ports: int, parameters: ParameterSpace, **export_options: Any) -> Options:
    """Refuse options that cannot suit a model of these ports and parameters, which need not be fitted yet."""
    known = [field.name for field in fields(Options)]
    for keyword in export_options:
        if keyword not in known:
            raise InputError(f"unknown export option {keyword!r}. Use: {', '.join(known)}.")
    options = Options(**export_options)
    options.pin_names(ports)
    parameters.reject_unknown(options.at or {})
    for parameter in parameters:
        if options.at and parameter.name in options.at:
            parameter.checked(options.at[parameter.name])
    if options.templates is not None:
        check_templates(options.templates)
    return options
