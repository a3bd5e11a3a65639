"""Signal integrity across the parameter range: loss, TDR, step response, the eye, and masks."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from macromodel.judging.entries import Entry, decibels
from macromodel.judging.margins import Margin
from macromodel.judging.places import band_grid, box_points, curve_grid, showcase
from macromodel.judging.steps import impedance, step_response, until_settled
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.model.parameters import describe
from macromodel.model.units import engineering
from macromodel.reporting.figures.axes import (
    POSITION,
    decibel_axis,
    frequency_axis,
    parameter_axis,
    position_curves,
    showcase_styles,
    time_axis,
    unit_for,
)
from macromodel.reporting.figures.chart import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PALE_RED,
    PURPLE,
    RED,
    REDS,
    SHADES,
    Axis,
    Chart,
    Heat,
    Scale,
    Series,
    Style,
    between,
    separate,
)
from macromodel.simulation import Waveform
from macromodel.simulation.eye import Eye

_SPREAD = "spread over the range"
_QUANTITIES = {"V": "Voltage", "A": "Current", "J": "Energy"}
# A trace with more turning points than this is drawn thin.
_BUSY = 40
# In dB, of a colour bar.
_LEAST_SPAN = 0.01
_SPREAD_POINTS, _MOST_STEPS = 125, 81
_MODES = {"ss": "", "dd": "differential ", "cc": "common-mode "}
# A TDR shows this many times the reference at most: the rest is an open end.
_HIGHEST_IMPEDANCE = 10


def loss_chart(model: Model, entry: Entry, name: str = "") -> Chart:
    modes = entry.out.mode + entry.into.mode
    kind = "return loss" if entry.out.number == entry.into.number else "insertion loss"
    kind = _MODES[modes] + kind if modes in _MODES else "mode conversion loss"
    x, hertz = frequency_axis(model)
    points, f_hz = showcase(model.parameters), band_grid(model)
    series = _spread(model, f_hz / hertz, -decibels(entry.response(model, f_hz, _spread_points(model))))
    for point, style in zip(points, showcase_styles(model.parameters, points), strict=True):
        f_hz = curve_grid(model, point)
        series.append(Series(f_hz / hertz, -decibels(entry.response(model, f_hz, point)), *style))
    y = decibel_axis("Loss", np.concatenate([curve.y for curve in series]), loss=True)
    return Chart(f"{(name or kind).capitalize()}, {entry}", x, y, series)


def step_chart(model: Model, entry: Entry, rise_time: float, *, tdr: bool = False) -> Chart:
    points = showcase(model.parameters)
    time, waves = until_settled(*step_response(model, entry, np.vstack([points, _spread_points(model)]), rise_time))
    mode = _MODES.get(entry.out.mode + entry.into.mode, "")
    if tdr:
        waves, top = impedance(entry, waves), _HIGHEST_IMPEDANCE * entry.into.z0
        limits = (0, top) if waves.max() > top else None
        title, y = f"{mode.capitalize()}TDR impedance, {entry}", Axis("Impedance (Ω)", limits=limits)
    else:
        waves = waves * np.sqrt(entry.out.z0 / entry.into.z0)
        title, y = f"{(mode + 'step response').capitalize()}, {entry}", Axis("Outgoing wave for a 1 V step (V)")
    x, seconds = time_axis(time[0], time[-1])
    series = _spread(model, time / seconds, waves)
    series += [
        Series(time / seconds, w, *s) for w, s in zip(waves, showcase_styles(model.parameters, points), strict=False)
    ]
    return Chart(title, x, y, series)


def pulse_chart(model: Model, entry: Entry, rise_time: float, bit: float) -> Chart:
    """The response to one bit that lasts `bit` seconds."""
    points = showcase(model.parameters)
    time, edges = step_response(model, entry, points, rise_time)
    waves = (edges - [np.interp(time - bit, time, edge) for edge in edges]) * np.sqrt(entry.out.z0 / entry.into.z0)
    time, waves = until_settled(time, waves)
    x, seconds = time_axis(time[0], time[-1])
    styles = showcase_styles(model.parameters, points)
    series = [Series(time / seconds, wave, *style) for wave, style in zip(waves, styles, strict=True)]
    return Chart(
        f"Pulse response, {entry}", x, Axis(f"Outgoing wave for 1 V over {engineering(bit, 's', 3)} (V)"), series
    )


def waveform_chart(waveform: Waveform) -> Chart:
    """A trace of the model itself is dashed, over the simulator's."""
    time, traces = until_settled(waveform.time, np.array(list(waveform.traces.values())), least=0.3)
    x, seconds = time_axis(0, time[-1])
    unit, colours = unit_for(np.abs(traces).max() or 1.0, waveform.unit), cycle((BLUE, ORANGE, GREEN, PURPLE))
    style: Style = "thin" if np.count_nonzero(np.diff(np.sign(np.diff(traces)))) / len(traces) > _BUSY else "line"
    series = [
        Series(time / seconds, trace / unit.size, "model", INK, "dashed")
        if name.endswith("model")
        else Series(time / seconds, trace / unit.size, name, next(colours), style)
        for name, trace in zip(waveform.traces, traces, strict=True)
    ]
    return Chart(waveform.title, x, Axis(f"{_QUANTITIES.get(waveform.unit, 'Value')} ({unit.name})"), series)


def eye_chart(eye: Eye) -> Chart:
    x, seconds = time_axis(eye.time[0], eye.time[-1])
    series = [Series(separate([eye.time / seconds] * len(eye.traces)), separate(eye.traces), "", BLUE, "thin")]
    if eye.height > 0:
        times = separate([[eye.sampled, eye.sampled], [-eye.width / 2, eye.width / 2]])
        volts = separate([[eye.floor, eye.floor + eye.height], [0.0, 0.0]])
        series.append(Series(times / seconds, volts, str(eye), ORANGE))
    else:
        series.append(Series([], [], str(eye), RED))
    return Chart(f"Eye{eye.place}", x, Axis("Voltage at the load (V)"), series)


def mask_chart(model: Model, margin: Margin) -> Chart:
    """The entry over frequency where its margin is least, its spread, and the region that the mask forbids."""
    mask, space, (x, hertz) = margin.mask, model.parameters, frequency_axis(model)
    ends = np.reshape([parameter.normalize(mask.ranges[parameter.name]) for parameter in space], (-1, 2))
    points = ends.mean(axis=1) + _spread_points(model) * np.ptp(ends, axis=1) / 2
    even, worst = band_grid(model), space.point(margin.values)
    f_hz = np.union1d(curve_grid(model, worst), [margin.frequency])
    spread, curve = (
        decibels(mask.entry.response(model, even, points)),
        decibels(mask.entry.response(model, f_hz, worst)),
    )
    y = decibel_axis(f"|{mask.entry}|", np.concatenate([spread.ravel(), curve, mask.levels]))
    y = Axis(y.label, limits=(min(y.span[0], min(mask.levels) - 0.05 * np.ptp(y.span)), y.span[1]))
    limit = np.union1d(even[(even > mask.band[0]) & (even < mask.band[1])], mask.band)
    forbidden = between(limit / hertz, mask.level(limit), y.span[not mask.above], "forbidden", PALE_RED)
    series = [
        forbidden if len(limit) > 1 else replace(forbidden, colour=RED, style="line"),
        *_spread(model, even / hertz, spread),
        Series(limit / hertz, mask.level(limit), "", RED),
        Series(f_hz / hertz, curve, describe(margin.values)),
        Series([margin.frequency / hertz], curve[f_hz == margin.frequency], "least margin", INK, "rings"),
    ]
    return Chart(mask.text, x, y, series)


def margin_chart(model: Model, margin: Margin) -> Chart | None:
    """The margin over the parameters that the mask lets vary: a map for two, and a curve for each of more."""
    varied = [parameter for parameter in model.parameters if len(margin.axes[parameter.name]) > 1]
    if not varied:
        return None
    if len(varied) > 2:
        series = position_curves({p.name: margin.along(p.name) for p in varied})
        series.append(Series([0, 100], [0, 0], "limit", RED, "dashed"))
        return Chart("Margin, at the worst values of the other parameters", POSITION, Axis("Margin (dB)"), series)
    least, title = margin.along(*(parameter.name for parameter in varied)), "Where it holds"
    x, *y = (Axis(parameter_axis(p).label, p.logarithmic, margin.mask.ranges[p.name]) for p in varied)
    if y:
        cells = np.repeat(np.repeat(least.T, 2, axis=0), 2, axis=1)[1:-1, 1:-1]
        if least.max() <= 0:
            scale = Scale(Axis("Margin (dB)", limits=(min(float(least.min()), -_LEAST_SPAN), 0)), REDS)
            return Chart("Margin: it holds nowhere", x, y[0], scale=scale, heat=Heat(cells))
        scale = Scale(Axis("Margin (dB)", limits=(0, max(float(least.max()), _LEAST_SPAN))), SHADES)
        return Chart(title, x, y[0], scale=scale, heat=Heat(cells, cells < 0, "mask broken"))
    values = margin.axes[varied[0].name]
    series = [between(values, least.clip(max=0), 0, "mask broken", PALE_RED)] * (not margin.passed)
    series += [Series(values[[0, -1]], [0, 0], "limit", RED, "dashed"), Series(values, least, "least over frequency")]
    return Chart(title, x, Axis("Margin (dB)"), series)


def _spread_points(model: Model) -> Array:
    return box_points(model.parameters, _SPREAD_POINTS, _MOST_STEPS)


def _spread(model: Model, x: Array, curves: Array) -> list[Series]:
    return [between(x, curves.min(axis=0), curves.max(axis=0), _SPREAD)] if len(model.parameters) else []
