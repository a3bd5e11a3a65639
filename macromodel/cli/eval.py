"""`macromodel eval`: a model's S-parameters at one parameter point, as a Touchstone file."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from macromodel.cli.common import Outcome, add_values, parse_values
from macromodel.cli.quantities import hertz
from macromodel.errors import CheckFailed, InputError
from macromodel.files import write_text
from macromodel.model.units import engineering
from macromodel.version import __version__

if TYPE_CHECKING:
    from macromodel.model.arrays import Array
    from macromodel.model.model import Model

_DEFAULT_POINTS = 1001
# About 1 GB of text. More is a slip of the finger, and would exhaust the memory.
_MOST_ENTRIES = 25_000_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a model file, NAME.json")
    add_values(parser, "the value of each parameter")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the .sNp or .ts to write")
    parser.add_argument(
        "--frequencies",
        type=hertz,
        nargs=3,
        metavar=("START", "STOP", "POINTS"),
        help="evenly spaced, as in 1GHz 2GHz 101 (default: those of the nearest fitted sample)",
    )
    parser.add_argument("--log", action="store_true", help="space --frequencies logarithmically")


def run(arguments: argparse.Namespace) -> Outcome:
    import numpy as np

    from macromodel.model.storage import load

    model, values, output = load(arguments.model), parse_values(arguments.at), arguments.output
    point = model.parameters.point(values)
    if output.suffix.lower() not in (f".s{model.ports}p", ".ts"):
        raise InputError(f"{output}: readers take the port count from the name. End it in .s{model.ports}p or .ts.")
    if arguments.frequencies:
        f = _spaced(model, *arguments.frequencies, logarithmic=arguments.log)
    elif arguments.log:
        raise InputError("--log has no frequencies to space. Add --frequencies START STOP POINTS.")
    else:
        f = _fitted_frequencies(model, point)
    with np.errstate(all="ignore"):
        s = model(f, **values)
    if not np.isfinite(s).all():
        where = engineering(f[np.isfinite(s).all(axis=(1, 2)).argmin()], "Hz")
        raise CheckFailed(f"the model has no finite value at {where}. Choose other frequencies, or check the model.")
    write_text(output, _touchstone(model, values, f, s, output.suffix.lower() == ".ts"), inputs=[arguments.model])

    notes = []
    if f[0] < model.band[0] or f[-1] > model.band[1]:
        notes.append(f"the data covered {_span(*model.band)}; outside that the model is an extrapolation")
    text = [f"wrote {output}: {len(f)} point{'s' * (len(f) != 1)}, {_span(f[0], f[-1])}"]
    facts = {"file": str(output), "values": values, "band": f[[0, -1]].tolist(), "frequencies": len(f), "notes": notes}
    return Outcome(0, "\n".join([*text, *(f"note: {note}" for note in notes)]), facts)


def _span(low: float, high: float) -> str:
    return f"{engineering(low, 'Hz')} to {engineering(high, 'Hz')}"


def _fitted_frequencies(model: "Model", point: "Array") -> "Array":
    import numpy as np

    if model.record is None:
        return np.unique(np.linspace(*model.band, _DEFAULT_POINTS))
    distances = np.linalg.norm(model.parameters.normalize(model.record.samples) - point, axis=1)
    return model.record.frequencies[distances.argmin()]


def _spaced(model: "Model", start: float, stop: float, points: float, *, logarithmic: bool) -> "Array":
    import numpy as np

    most = _MOST_ENTRIES // model.ports**2
    if not (points.is_integer() and 1 <= points <= most):
        raise InputError(f"--frequencies asks for {points:g} points. Give a whole number from 1 to {most}.")
    if not (0 <= start <= stop < math.inf and (start == stop) == (points == 1)):
        raise InputError("--frequencies must rise from 0 Hz or more. For one point give START and STOP alike, then 1.")
    if logarithmic and start == 0:
        raise InputError("--log cannot start at 0 Hz. Give a START above 0.")
    return np.unique((np.geomspace if logarithmic else np.linspace)(start, stop, int(points)))


def _touchstone(model: "Model", values: dict[str, float], f: "Array", s: "Array", version_2: bool) -> str:
    from macromodel.exporting.touchstone import touchstone_text

    comments = [
        f"Evaluated by macromodel {__version__}; {model.verdict}",
        *(f"{name} = {value!r}" for name, value in values.items()),
    ]
    return touchstone_text(f, s, model.z0, model.port_names, comments, version_2=version_2)
