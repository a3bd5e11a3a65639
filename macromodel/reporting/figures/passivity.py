"""Gain, margin, the proof's cells, psi and the poles."""

from dataclasses import replace

import numpy as np

from macromodel.judging.comparison import as_fitted
from macromodel.judging.places import box_points
from macromodel.model.arrays import Array
from macromodel.model.certificate import Certificate
from macromodel.model.model import Model
from macromodel.passivity import check
from macromodel.passivity.bands import GAIN_ROUNDING
from macromodel.reporting.figures.axes import colour_at, frequency_axis, parameter_axis, parameter_scale
from macromodel.reporting.figures.chart import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE_RED,
    RED,
    SHADES,
    Axis,
    Chart,
    Heat,
    Scale,
    Series,
    between,
    separate,
)
from macromodel.reporting.gains import BEYOND, GainSurvey

_GAIN = "Largest singular value (linear)"
_POLES_DRAWN = 1500


def envelope_chart(model: Model, after: GainSurvey, before: GainSurvey | None) -> Chart:
    versions = [(before, "before enforcement", ORANGE)] * (before is not None) + [(after, "this model", BLUE)]
    curves = [Series(gain.f_hz, gain.envelope, label, colour) for gain, label, colour in versions if gain]
    heights = np.concatenate([[1.0], *(np.asarray(curve.y) for curve in curves)])
    room = max(0.08 * np.ptp(heights), 1e-4)
    low, high, ends = heights.min() - room, heights.max() + room, (after.f_hz[0], after.f_hz[-1])
    series = []
    active = after if before is None or after.envelope.max() > 1 + GAIN_ROUNDING else before
    half_bin = np.sqrt(active.f_hz[1] / active.f_hz[0])
    for start, stop in np.flatnonzero(np.diff(_active(active.envelope), prepend=False, append=False)).reshape(-1, 2):
        band = active.f_hz[start] / half_bin, active.f_hz[stop - 1] * half_bin
        series.append(between(band, low, high, "active" if active is after else "was active", PALE_RED))
    series.append(between(np.clip(model.band, *ends), low, low + (high - low) / 30, "band of the data", GREY))
    series += [Series(ends, [1, 1], "limit", RED, "dashed"), *curves]
    title = "Gain, worst over the parameter range" if len(model.parameters) else "Gain"
    return Chart(title, Axis("Frequency (Hz)", True, ends), Axis(_GAIN, limits=(low, high)), series)


def map_charts(model: Model, after: GainSurvey, before: GainSurvey | None, axis: int) -> list[Chart]:
    """Over frequency and one parameter, at the worst values of the others: before enforcement, and after."""
    versions = [(before, "Gain before enforcement"), (after, "Gain of this model")]
    room = 1 - after.cells[after.cells < 1]
    limits = float(10 ** np.floor(np.log10(room.min(initial=0.1)))), 1.0
    scale = Scale(Axis("1 \N{MINUS SIGN} largest singular value", True, limits), SHADES[::-1])
    return [_map_chart(model, gain, axis, title, scale) for gain, title in versions if gain]


def _map_chart(model: Model, gain: GainSurvey, axis: int, title: str, scale: Scale) -> Chart:
    parameter, (x, hertz) = model.parameters.parameters[axis], frequency_axis(model, BEYOND)
    # Rows stand for the grid's values, so those at the range's ends are half as high.
    cells = np.repeat(gain.cells[axis], 2, axis=0)[1:-1]
    edges = separate([[edge / hertz] * 2 for edge in model.band]), separate([[parameter.low, parameter.high]] * 2)
    return Chart(
        title,
        x,
        parameter_axis(parameter, fitted=False),
        [Series(*edges, "edges of the data's band", ORANGE, "dashed")],
        scale,
        Heat(1 - cells, _active(cells), "active: gain above 1"),
    )


def proof_chart(model: Model, gain: GainSurvey, certificate: Certificate) -> Chart:
    """The cells of a proof: beside the margin for one parameter, and seen along the first two for more."""
    first, *others = model.parameters
    x, cells = parameter_axis(first, fitted=False), np.array(certificate.cells)
    if others:
        outline = Series(separate(cells[:, 0, [0, 1, 1, 0, 0]]), separate(cells[:, 1, [0, 0, 1, 1, 0]]), "", GREEN)
        series = [replace(outline, colour="#dff1ea", style="area"), replace(outline, label="proved cell")]
        if model.record is not None:
            series.append(Series(model.record.samples[:, 0], model.record.samples[:, 1], "fitted sample", INK, "dots"))
        title = "Cells of the proof" + ", seen along the other parameters" * (len(others) > 1)
        return Chart(title, parameter_axis(first), parameter_axis(others[0]), series)
    room, borders = 1 - gain.peaks[0], np.unique(cells)
    limits = min(certificate.margin or np.inf, room.min()) / 3, room.max() * 3
    series = [
        Series(
            separate(np.column_stack([borders] * 2)), separate([limits] * len(borders)), "cell border", GREY, "thin"
        ),
        Series([first.low, first.high], [certificate.margin] * 2, "proved margin", GREEN, "dashed"),
        Series(first.denormalize(np.linspace(-1, 1, len(room))), room, "found by sampling"),
    ]
    return Chart(
        "Margin and cells of the proof", x, Axis("1 \N{MINUS SIGN} largest singular value", True, limits), series
    )


def psi_chart(model: Model, *, before: bool) -> Chart:
    """From checks by sampling, which it runs, against the first parameter."""
    first = model.parameters.parameters[0]
    versions = [(as_fitted(model), "before enforcement", ORANGE)] * before
    series = [Series([first.low, first.high], [0, 0], "active", RED, "dashed")]
    for version, label, colour in [*versions, (model, "this model", BLUE)]:
        x, y = np.array([(values[0], psi) for values, psi in check(version, method="sampling").psi]).T
        series += [Series(x, y, "", colour, "thin")] * (len(model.parameters) == 1)
        series.append(Series(x, y, label, colour, "dots"))
    title = "\N{GREEK SMALL LETTER PSI} of the Hamiltonian test, at sampled values"
    return Chart(title, parameter_axis(first), Axis("Distance from the axis (relative)"), series)


def pole_chart(model: Model) -> Chart:
    """The upper half plane on its side: a pole is stable if it has damping."""
    space, (x, hertz) = model.parameters, frequency_axis(model, BEYOND)
    points = box_points(space, min(_POLES_DRAWN / max(model.order, 1), 81), 33)
    series = []
    for point, poles in zip(points, model.rational.poles(points) * model.band[1] / hertz, strict=True):
        upper = poles[poles.imag >= 0]
        # A real pole has no place on a logarithmic axis of Im p.
        along, damping = np.abs(upper) if x.log else upper.imag.clip(*x.span), -upper.real
        series.append(Series(along[damping > 0], damping[damping > 0], "", colour_at(space, point), "dots"))
        if (damping < 0).any():
            series.append(Series(along[damping < 0], -damping[damping < 0], "unstable: growth", RED, "diamonds"))
    unit = x.label.removeprefix("Frequency ")
    x, y = (
        Axis(f"Frequency, {'|p|' if x.log else 'Im p'} / 2π {unit}", x.log),
        Axis(f"Damping, -Re p / 2π {unit}", log=True),
    )
    return Chart("Paths of the poles" if len(space) else "Poles", x, y, series, parameter_scale(space))


def _active(gain: Array) -> Array:
    return gain > 1 + GAIN_ROUNDING
