"""The options of `build` and `report`: from a TOML file, and from arguments, which win over it."""

import difflib
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from macromodel.errors import InputError
from macromodel.files import PathLike
from macromodel.magnitudes import is_absurd

Step = Literal["build", "read", "fit", "export", "report"]
Test = Callable[[Any], bool]

_MOST_BYTES = 1_000_000
# The parser's time and memory grow with the square of a dotted key's length.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")
_MOST_QUOTED = 80


def _of(*types: type) -> Test:
    # By type and not by isinstance, for which true is a number.
    return lambda value: type(value) in types


def _list(item: Test, length: int | None = None) -> Test:
    return lambda value: type(value) is list and all(map(item, value)) and length in (None, len(value))


def _table(item: Test) -> Test:
    return lambda value: type(value) is dict and all(map(item, value.values()))


def _either(first: Test, second: Test) -> Test:
    return lambda value: first(value) or second(value)


_TEXT, _WHOLE, _NUMBER, _SWITCH = _of(str), _of(int), _of(int, float), _of(bool)


class Option(NamedTuple):
    step: Step
    #: Whether a value from the file has the right form. Its step judges the value itself.
    accepts: Test
    example: str


OPTIONS = {
    "name": Option("build", _TEXT, '"filter"'),
    "checker": Option("build", _SWITCH, "true"),
    "allow_active": Option("build", _SWITCH, "true"),
    "pattern": Option("read", _TEXT, '"stub_{length}mm"'),
    "select": Option("read", _list(_TEXT), '["width"]'),
    "fill_symmetric": Option("read", _SWITCH, "true"),
    "ports": Option("read", _list(_either(_WHOLE, _TEXT)), '[1, 3, "2=open"]'),
    "single_ended": Option("read", _SWITCH, "true"),
    "tolerance": Option("fit", _NUMBER, "1e-3"),
    "poles": Option("fit", _WHOLE, "12"),
    "degree": Option("fit", _either(_WHOLE, _table(_WHOLE)), "3, or { width = 3 }"),
    "denominator_degree": Option("fit", _either(_WHOLE, _table(_WHOLE)), "2, or { width = 2 }"),
    "basis": Option("fit", _TEXT, '"chebyshev"'),
    "scales": Option("fit", _table(_TEXT), '{ width = "log" }'),
    "band": Option("fit", _list(_NUMBER, 2), "[1e9, 5e9]"),
    "weights": Option("fit", _either(_TEXT, _table(_NUMBER)), '"relative", or { "S2,1" = 10 }'),
    "dc": Option("fit", _either(_TEXT, _list(_TEXT)), '"open", or ["1-2=0.31", "3-gnd=50"]'),
    "keep_rows": Option("fit", _SWITCH, "true"),
    "delays": Option("fit", _SWITCH, "false"),
    "time_limit": Option("fit", _NUMBER, "60"),
    "format": Option("build", _either(_TEXT, _list(_TEXT)), '["ngspice", "spectre"], or "all"'),
    "at": Option("export", _table(_NUMBER), "{ width = 1.5 }"),
    "pins": Option("export", _list(_TEXT), '["in", "out"]'),
    "port_references": Option("export", _SWITCH, "true"),
    "strict": Option("export", _SWITCH, "true"),
    "noise": Option("export", _SWITCH, "true"),
    "symbols": Option("export", _SWITCH, "true"),
    "templates": Option("export", _TEXT, '"my_templates"'),
    "masks": Option("report", _list(_TEXT), '["S21 above -3 dB from 1 to 5 GHz"]'),
    "pairs": Option("report", _list(_list(_WHOLE, 2)), "[[1, 3], [2, 4]]"),
    "path": Option("report", _list(_WHOLE, 2), "[1, 2]"),
    "bit_rate": Option("report", _NUMBER, "10e9"),
    "rise_time": Option("report", _NUMBER, "35e-12"),
    "part_number": Option("report", _TEXT, '"LPF-2400"'),
    "revision": Option("report", _TEXT, '"B"'),
    "author": Option("report", _TEXT, '"A. Engineer"'),
}


def read_settings(config: PathLike | None, **given: Any) -> dict[str, Any]:
    """The options in the file `config`, overridden by those `given` that are not None."""
    for key, value in given.items():
        if key not in OPTIONS:
            raise InputError(_unknown(key))
        if is_absurd(value):
            raise InputError(_absurd(key))
    settings = {} if config is None else _read(Path(config))
    # Options are read twice, and masks that a generator gave only once would be lost.
    given = {key: list(value) if isinstance(value, Iterator) else value for key, value in given.items()}
    return settings | {key: value for key, value in given.items() if value is not None}


def options_for(step: Step, settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if OPTIONS[key].step == step}


def refuse_reshaping(settings: Mapping[str, Any]) -> None:
    """For an input that is a `Sweep` already. To pass over these would give a model with other pins."""
    for key in ("ports", "single_ended"):
        if key in settings and settings[key] is not False:
            raise InputError(f"{key} applies when files are read, and the input is a Sweep. Give it to read_sweep.")


def _parse(path: Path) -> dict[str, Any]:
    too_deep = InputError(f"{path}: is nested too deeply. Write lines such as tolerance = 1e-3.")
    try:
        with path.open("rb") as stream:
            content = stream.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise InputError(f"{path}: is past the limit of {_MOST_BYTES:,} bytes. Give a TOML file of options.")
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        if _LONG_KEY.search(text):
            raise too_deep
        return tomllib.loads(text)
    except InputError:
        raise
    except RecursionError:
        raise too_deep from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Give a TOML file of options.") from None
    except UnicodeError:
        raise InputError(f"{path}: is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not TOML: {error}. Write lines such as tolerance = 1e-3.") from None
    except ValueError:
        raise InputError(f"{path}: has an absurdly large number. Give a smaller one.") from None


def _read(path: Path) -> dict[str, Any]:
    settings = _parse(path)
    for key, value in settings.items():
        if key not in OPTIONS:
            raise InputError(f"{path}: {_unknown(key[:_MOST_QUOTED])}")
        if is_absurd(value):
            raise InputError(f"{path}: {_absurd(key)}")
        if not OPTIONS[key].accepts(value):
            raise InputError(f"{path}: {key} cannot be {_quoted(value)}. {_remedy(key)}")
    if "templates" in settings:
        settings["templates"] = path.parent / settings["templates"]
    return settings


def _quoted(value: object) -> str:
    try:
        text = repr(value)
    except RecursionError:
        return "nested so deeply"
    return text if len(text) <= _MOST_QUOTED else f"{text[:_MOST_QUOTED]}..."


def _absurd(key: str) -> str:
    return f"{key} has an absurdly large number. {_remedy(key)}"


def _remedy(key: str) -> str:
    return f"Write it as in {key} = {OPTIONS[key].example}."


def _unknown(key: str) -> str:
    near = difflib.get_close_matches(key.lower(), OPTIONS, 1)
    return f"unknown option {key!r}. " + (f"Did you mean {near[0]}?" if near else f"Use: {', '.join(OPTIONS)}.")
