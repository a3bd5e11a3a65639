"""Filling netlist templates, and the filters that keep numbers exact and users' words inert."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import BaseLoader, ChoiceLoader, Environment, FileSystemLoader, PrefixLoader, StrictUndefined
from jinja2.exceptions import TemplateSyntaxError
from jinja2.sandbox import SandboxedEnvironment

from macromodel.errors import InputError
from macromodel.files import PathLike
from macromodel.model.units import engineering
from macromodel.templating import TEMPLATES

_MODELS = "models"


def fill(template: str, /, **facts: Any) -> str:
    return _built_in().get_template(template).render(facts)


def fill_model(template: str, folder: PathLike | None, /, **facts: Any) -> str:
    """Fill a template of templates/models. Files in the user's `folder` replace those of the same name."""
    if folder is None:
        return fill(f"{_MODELS}/{template}", **facts)
    try:
        return _with_folder(folder).get_template(f"{_MODELS}/{template}").render(facts)
    except Exception as error:  # A template can raise anything.
        raise InputError(f"{folder}: {template} cannot be filled ({error}). Correct the template.") from None


def check_templates(folder: PathLike) -> None:
    """Refuse a folder that would change nothing, or whose templates do not parse."""
    known = sorted(path.name for path in (TEMPLATES / _MODELS).iterdir())
    own = [name for name in known if Path(folder, name).is_file()]
    if not own:
        raise InputError(f"{folder}: is not a folder of templates. Give one that holds any of: {', '.join(known)}.")
    for name in own:
        try:
            _with_folder(folder).get_template(f"{_MODELS}/{name}")
        except TemplateSyntaxError as error:
            raise InputError(f"{Path(folder, name)}, line {error.lineno}: {error.message} Correct it.") from None
        except (OSError, UnicodeError) as error:
            raise InputError(f"{Path(folder, name)}: cannot be read ({error}). Give UTF-8 text.") from None


def number(value: float) -> str:
    """The shortest text that reads back exactly. Always with an exponent: a bare 50 is an integer in Verilog-A."""
    return np.format_float_scientific(value, unique=True, trim="0")


def inert(text: str) -> str:
    """`text` without any character that could end or continue a comment or a string."""
    return re.sub(r"[^A-Za-z0-9 _.,:=%/()\[\]<>+-]", "?", text)


@cache
def _built_in() -> Environment:
    return _environment(Environment, FileSystemLoader(TEMPLATES))


def _with_folder(folder: PathLike) -> Environment:
    own = PrefixLoader({_MODELS: FileSystemLoader(folder, encoding="utf-8-sig")})
    return _environment(SandboxedEnvironment, ChoiceLoader([own, FileSystemLoader(TEMPLATES)]))


def _environment(kind: type[Environment], loader: BaseLoader) -> Environment:
    environment = kind(
        loader=loader,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        # Folding constants takes longer than it saves.
        optimized=False,
    )
    environment.filters.update(number=number, inert=inert, engineering=engineering)
    return environment
