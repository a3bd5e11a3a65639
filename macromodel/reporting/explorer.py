"""The model and its data, packed so that the page can evaluate one and draw the other."""

import base64
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from macromodel.judging.comparison import Sample
from macromodel.judging.entries import Entry
from macromodel.judging.places import band_grid
from macromodel.model.bases import TRIGONOMETRIC_RATE
from macromodel.model.delayed import Delayed, Response
from macromodel.model.model import Model
from macromodel.reporting.figures.accuracy import ROLE_COLOURS, ROLE_STYLES
from macromodel.reporting.figures.axes import DECIBEL_SPAN, frequency_axis
from macromodel.reporting.figures.chart import BLUE

#: Entries that get a button, and more of the page's room than the others.
LEADING = 8

# Bytes for the leading entries and for the others, so that a page can be sent by mail.
_LEADING_ROOM, _OTHER_ROOM = 1_200_000, 7_500_000
_MOST_FREQUENCIES, _FEWEST_FREQUENCIES = 600, 24
_DATA, _EXACT = "<c8", "<f8"


def packed(values: ArrayLike, kind: str) -> str:
    return base64.b64encode(np.asarray(values, dtype=kind).tobytes()).decode()


def explorer_facts(model: Model, samples: list[Sample], entries: list[Entry]) -> dict[str, Any]:
    """`entries` in order of importance. The data of the later ones is thinned, and the last may find no room."""
    rational, (axis, hertz) = model.rational, frequency_axis(model)
    longest = max(len(sample.f_hz) for sample in samples)
    fixed = entries[0].rational(model).numerator.nbytes
    per_frequency = len(samples) * np.dtype(_DATA).itemsize
    kept = []
    for group, room in [(entries[:LEADING], _LEADING_ROOM), (entries[LEADING:], _OTHER_ROOM)]:
        count = (room / max(len(group), 1) - fixed) // per_frequency
        stride = math.ceil(longest / np.clip(count, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES))
        fitting = max(1, room // (fixed + per_frequency * math.ceil(longest / stride)))
        thinned = np.concatenate([sample.data[::stride] for sample in samples])
        kept += [
            {
                "name": str(entry),
                "stride": stride,
                **_coefficients(entry.rational(model)),
                "data": packed(entry.of(thinned), _DATA),
            }
            for entry in group[:fitting]
        ]
    grids = {packed(sample.f_hz, _EXACT): None for sample in samples}
    return {
        "top": model.band[1],
        "axis": axis,
        "hertz": hertz,
        "span": DECIBEL_SPAN,
        "even": packed(band_grid(model), _EXACT),
        "parameters": model.parameters.parameters,
        "realPoles": rational.basis.real,
        "pairPoles": np.column_stack([rational.basis.pairs.real, rational.basis.pairs.imag]),
        "kind": rational.numerator_basis.kind,
        "rate": TRIGONOMETRIC_RATE,
        "numeratorTerms": rational.numerator_basis.terms,
        "denominatorTerms": rational.numerator_basis.terms[:1]
        if isinstance(rational, Delayed)
        else rational.denominator_basis.terms,
        "denominator": packed(
            np.eye(1, model.order + 1) if isinstance(rational, Delayed) else rational.denominator, _EXACT
        ),
        "grids": list(grids),
        "samples": [
            {"point": sample.point, "role": sample.mark, "grid": list(grids).index(packed(sample.f_hz, _EXACT))}
            for sample in samples
        ],
        "entries": kept,
        "roles": {role: _look(role, ROLE_COLOURS[role], style) for role, style in ROLE_STYLES.items()},
        "looks": {"model": _look("model", BLUE, "line"), "others": _look("data of other samples", "#c9d1db", "thin")},
    }


def _coefficients(response: Response) -> dict[str, Any]:
    """Of a one-port, path by path. Without delays it is one path."""
    if isinstance(response, Delayed):
        return {
            "numerator": packed(response.numerator.swapaxes(1, 2), _EXACT),
            "delays": packed(response.delays, _EXACT),
        }
    return {"numerator": packed(response.numerator, _EXACT), "delays": packed(0 * response.numerator[:, 0], _EXACT)}


def _look(label: str, colour: str, style: str) -> dict[str, str]:
    return {"label": label, "colour": colour, "style": style}
