"""The model against its data."""

from collections.abc import Callable

import numpy as np

from macromodel.judging.comparison import Comparison, Sample, as_fitted
from macromodel.judging.entries import Entry, decibels
from macromodel.judging.places import band_grid, curve_grid
from macromodel.model.model import Model
from macromodel.model.parameters import Parameter
from macromodel.model.record import Errors
from macromodel.reporting.figures.axes import decibel_axis, frequency_axis, parameter_axis, sample_styles
from macromodel.reporting.figures.chart import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SHADES,
    Axis,
    Chart,
    Heat,
    Scale,
    Series,
    Style,
)

ROLE_STYLES: dict[str, Style] = {"fitted": "dots", "unseen": "diamonds"}
ROLE_COLOURS = {"fitted": INK, "unseen": PURPLE}

_MARKERS_PER_CURVE = 16
_POINTS_PER_BIN = 2
# An exact fit has no place on a logarithmic axis.
_LEAST_ERROR = 1e-16
# A frequency that is matched exactly, such as DC, is drawn this far under the largest error.
_ERROR_SPAN = 1e4


def spread_samples(samples: list[Sample], most: int) -> list[Sample]:
    """Up to `most` samples from the first to the last, with one of every role among them."""
    chosen = set(np.linspace(0, len(samples) - 1, min(most, len(samples))).round().astype(int).tolist())
    for role in ROLE_STYLES.keys() - {samples[index].mark for index in chosen}:
        chosen.update([index for index, sample in enumerate(samples) if sample.mark == role][:1])
    return [samples[index] for index in sorted(chosen)]


def response_chart(model: Model, samples: list[Sample], entry: Entry, *, phase: bool = False) -> Chart:
    """Lines for the model and markers for the data."""
    styles, scale = sample_styles(model.parameters, [sample.point for sample in samples])
    x, hertz = frequency_axis(model)
    series, roles = [Series([], [], "model", INK, "thin")], {sample.mark for sample in samples}
    series += [Series([], [], f"data, {role}", INK, style) for role, style in ROLE_STYLES.items() if role in roles]
    heights = []
    for number, sample in enumerate(samples):
        # Staggered, so that the markers of neighbouring samples do not hide each other.
        stride = max(1, len(sample.f_hz) // _MARKERS_PER_CURVE)
        marked = slice(number * stride // len(samples), None, stride)
        f_data, data = sample.f_hz[marked], entry.of(sample.data[marked])
        f_hz = np.union1d(curve_grid(model, sample.point), f_data)
        curve, at_data = entry.response(model, f_hz, sample.point), np.searchsorted(f_hz, f_data)
        if phase:
            line = np.unwrap(np.angle(curve, deg=True), period=360)
            markers = line[at_data] + np.angle(data * curve[at_data].conj(), deg=True)
        else:
            line, markers = decibels(curve), decibels(data)
        label, colour = styles[number]
        series += [Series(f_hz / hertz, line, label, colour, "thin")]
        series += [Series(f_data / hertz, markers, "", colour, ROLE_STYLES[sample.mark])]
        heights += [line, markers]
    y = Axis("Unwrapped phase (degrees)") if phase else decibel_axis(f"|{entry}|", np.concatenate(heights))
    return Chart(f"{entry}, {'phase' if phase else 'magnitude'}", x, y, series, scale)


def error_chart(model: Model, comparison: Comparison, parameter: Parameter) -> Chart:
    """The worst entry's error at each sample."""

    def errors(samples: list[Sample], kind: Callable[[Sample], Errors | None], *look: str) -> list[Series]:
        found = [(s.values[parameter.name], max(e.worst, _LEAST_ERROR)) for s in samples if (e := kind(s))]
        return [Series(*np.transpose(found), *look)] if found else []

    series = errors(comparison.samples, lambda s: s.left_out, "refit without the sample", ORANGE, "rings")
    if model.fitted_numerator is not None:
        series += errors(comparison.samples, lambda s: s.before, "before enforcement", GREY, "rings")
    series += errors(comparison.having("fitted", "left out"), lambda s: s.errors, "fitted samples", BLUE, "dots")
    series += errors(comparison.having("unseen"), lambda s: s.errors, "unseen samples", PURPLE, "diamonds")
    if tolerance := comparison.record.tolerance:
        series.append(Series([parameter.low, parameter.high], [tolerance] * 2, "tolerance", RED, "dashed"))
    y = Axis("RMS error, worst entry (linear |S|)", log=True)
    return Chart(f"Error against {parameter.name}", parameter_axis(parameter), y, series)


def spectrum_error_chart(model: Model, comparison: Comparison) -> Chart:
    """The largest error of any entry and sample, in bins of frequency."""
    x, hertz = frequency_axis(model)
    bins = band_grid(model)[::_POINTS_PER_BIN]
    versions = [(as_fitted(model), "before enforcement", ORANGE)] * (model.fitted_numerator is not None)
    series = []
    for version, label, colour in [*versions, (model, "this model", BLUE)]:
        worst = np.full(len(bins), -1.0)
        for sample in comparison.samples:
            errors = np.abs(version(sample.f_hz, **sample.values) - sample.data).max(axis=(1, 2))
            np.maximum.at(worst, np.searchsorted((bins[:-1] + bins[1:]) / 2, sample.f_hz), errors)
        floor = max(worst.max() / _ERROR_SPAN, _LEAST_ERROR)
        series.append(Series(bins[worst >= 0] / hertz, worst[worst >= 0].clip(floor), label, colour))
    return Chart("Error against frequency", x, Axis("Largest error, any entry (linear |S|)", log=True), series)


def entry_error_chart(comparison: Comparison) -> Chart:
    """The worst sample's error in each entry."""
    errors, tolerance = comparison.record.errors.absolute.max(axis=0).clip(_LEAST_ERROR), comparison.record.tolerance
    ends = 0.5, len(errors) + 0.5
    limits = 10 ** np.floor(np.log10(errors.min())), 10 ** (np.floor(np.log10(errors.max())) + 1)
    return Chart(
        "Error by entry",
        Axis("Column (port driven)", limits=ends, whole=True),
        Axis("Row (port measured)", limits=ends[::-1], whole=True),
        scale=Scale(Axis("RMS error (linear |S|)", log=True, limits=limits), SHADES),
        heat=Heat(errors[::-1], errors[::-1] > (tolerance or np.inf), "above the tolerance"),
    )
