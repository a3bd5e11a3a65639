"""The model against its data as an impedance: L and Q, C and ESR, and the magnitude."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from macromodel.judging.comparison import Sample
from macromodel.judging.places import along, curve_grid
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.model.units import engineering
from macromodel.reporting.figures.accuracy import ROLE_COLOURS, ROLE_STYLES
from macromodel.reporting.figures.axes import (
    POSITION,
    frequency_axis,
    parameter_axis,
    position_curves,
    sample_styles,
    unit_for,
)
from macromodel.reporting.figures.chart import BLUE, INK, Axis, Chart, Series
from macromodel.reporting.impedance import Element, ImpedanceView, below_resonance

_CURVE_POINTS = 600
_PARAMETER_POINTS = 101
_MARKERS_PER_CURVE = 40
# Frequencies or values that span this ratio get a logarithmic axis.
_WIDE = 10.0
# L and C grow without bound towards a resonance. The axis leaves room for this factor around their usual values.
_VALUE_ROOM = 2.0
# Noise can bring Re Z near 0, and Q near infinity. The axis leaves room for this factor over nine tenths of the values.
_Q_ROOM = 3.0
# Over more than this ratio no prefix suits all the values.
_PREFIX_SPAN = 1e3


@dataclass(frozen=True)
class _Quantity:
    title: str
    symbol: str
    unit: str
    #: Of the impedance and the angular frequency.
    formula: Callable[[Array, Array], Array]
    #: Whether it has a meaning above the first resonance.
    whole_band: bool

    def of(self, z: Array, f_hz: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self.formula(z, 2 * np.pi * f_hz)
        return np.where(np.isfinite(values), values, np.nan)


_MAGNITUDE = _Quantity("Impedance", "|Z|", "ohm", lambda z, _: np.abs(z), True)
_QUANTITIES: dict[Element, list[_Quantity]] = {
    "inductor": [
        _Quantity("Inductance", "L", "H", lambda z, omega: z.imag / omega, False),
        _Quantity("Quality factor", "Q", "", lambda z, _: z.imag / z.real, False),
    ],
    "capacitor": [
        _Quantity("Capacitance", "C", "F", lambda z, omega: -1 / (omega * z.imag), False),
        _Quantity("Series resistance", "ESR", "ohm", lambda z, _: z.real, True),
    ],
    "other": [],
}


@dataclass(frozen=True, eq=False)
class _Trace:
    """One sample's impedances, each of shape (frequency, entry)."""

    sample: Sample
    f_model: Array
    model: Array
    f_data: Array
    data: Array
    #: The data's last frequency below its first resonance.
    f_plain: float

    @classmethod
    def of(cls, model: Model, view: ImpedanceView, sample: Sample) -> "_Trace":
        f_data, data = sample.f_hz[sample.f_hz > 0], view.impedances(sample.data[sample.f_hz > 0])
        f_model = np.union1d(np.geomspace(f_data[0], f_data[-1], _CURVE_POINTS), curve_grid(model, sample.point))
        f_model = f_model[(f_model >= f_data[0]) & (f_model <= f_data[-1])]
        plain = f_data[below_resonance(data[:, 0], view.element)]
        curve = view.impedances(model(f_model, **sample.values))
        return cls(sample, f_model, curve, f_data, data, float(plain.max(initial=0)))


def impedance_charts(model: Model, view: ImpedanceView, shown: list[Sample], samples: list[Sample]) -> list[Chart]:
    """The samples `shown` against frequency and, at one frequency, the element's values against the parameters."""
    traces = [_Trace.of(model, view, sample) for sample in shown if sample.f_hz.any()]
    quantities = _QUANTITIES[view.element]
    charts = [_frequency_chart(model, traces, quantity, 0) for quantity in quantities]
    if len(model.parameters) and quantities and (f_hz := _test_frequency(traces, samples)):
        charts += [
            _parameter_chart(model, view, samples, quantity, f_hz)
            if len(model.parameters) == 1
            else _effects_chart(model, view, quantity, f_hz)
            for quantity in quantities
        ]
    for entry, name in enumerate(view.names):
        quantity = replace(_MAGNITUDE, title=f"Impedance {name}".removesuffix(" Z"), symbol=f"|{name}|")
        charts.append(_frequency_chart(model, traces, quantity, entry))
    return charts


def _frequency_chart(model: Model, traces: Sequence[_Trace], quantity: _Quantity, entry: int) -> Chart:
    low, high = min(trace.f_data[0] for trace in traces), max(trace.f_data[-1] for trace in traces)
    x, hertz = (Axis("Frequency (Hz)", True, (low, high)), 1.0) if high > _WIDE * low else frequency_axis(model)
    if x.log and not quantity.whole_band:
        x = replace(x, limits=(low, min(high, max(_WIDE * low, *(trace.f_plain for trace in traces)))))
    series = []
    styles, scale = sample_styles(model.parameters, [trace.sample.point for trace in traces])
    for trace, (label, colour) in zip(traces, styles, strict=True):
        top = np.inf if quantity.whole_band else trace.f_plain
        drawn, marked = trace.f_model <= top, _marked(trace.f_data[trace.f_data <= top], x.log)
        f_model, f_data = trace.f_model[drawn], trace.f_data[marked]
        line, markers = quantity.of(trace.model[drawn, entry], f_model), quantity.of(trace.data[marked, entry], f_data)
        series.append(Series(f_model / hertz, line, label, colour, "thin"))
        series.append(Series(f_data / hertz, markers, "", colour, ROLE_STYLES[trace.sample.mark]))
    y, series = _in_units(quantity, series, clipped=not quantity.whole_band)
    roles = {trace.sample.mark for trace in traces}
    legend = [Series([], [], "model", INK, "thin")]
    legend += [Series([], [], f"data, {role}", INK, style) for role, style in ROLE_STYLES.items() if role in roles]
    return Chart(quantity.title, x, y, [*legend, *series], scale)


def _marked(f_hz: Array, log: bool) -> Array:
    """Indices of frequencies that lie about evenly along the axis."""
    x = np.log(f_hz) if log else f_hz
    if len(x) <= _MARKERS_PER_CURVE:
        return np.arange(len(x))
    return np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], _MARKERS_PER_CURVE)))


def _test_frequency(traces: Sequence[_Trace], samples: Sequence[Sample]) -> float | None:
    """The highest frequency that all samples have, up to a third of the lowest resonance or of the band's end."""
    shared = traces[0].f_data
    for sample in samples:
        shared = np.intersect1d(shared, sample.f_hz)
    return float(shared[shared <= min(trace.f_plain for trace in traces) / 3].max(initial=0)) or None


def _parameter_chart(
    model: Model, view: ImpedanceView, samples: Sequence[Sample], quantity: _Quantity, f_hz: float
) -> Chart:
    def measure(matrices: list[Array]) -> Array:
        return quantity.of(view.impedances(np.concatenate(matrices))[:, 0], np.array(f_hz))

    (parameter,), space = model.parameters, model.parameters
    values = [space.values(point) for point in along(space, 0, _PARAMETER_POINTS)]
    curve = measure([model([f_hz], **own) for own in values])
    series = [Series([own[parameter.name] for own in values], curve, "model", BLUE)]
    for role, style in ROLE_STYLES.items():
        if own := [sample for sample in samples if sample.mark == role]:
            x, y = [s.values[parameter.name] for s in own], measure([s.data[s.f_hz == f_hz] for s in own])
            series.append(Series(x, y, f"data, {role}", ROLE_COLOURS[role], style))
    axis, series = _in_units(quantity, series, clipped=False)
    return Chart(f"{quantity.title} at {engineering(f_hz, 'Hz')}", parameter_axis(parameter), axis, series)


def _effects_chart(model: Model, view: ImpedanceView, quantity: _Quantity, f_hz: float) -> Chart:
    space, curves = model.parameters, {}
    for axis, name in enumerate(space.names):
        matrices = model.rational.response([f_hz / model.band[1]], along(space, axis, _PARAMETER_POINTS))[:, 0]
        curves[name] = quantity.of(view.impedances(matrices)[:, 0], np.array(f_hz))
    y, series = _in_units(quantity, position_curves(curves), clipped=False)
    return Chart(f"{quantity.title} at {engineering(f_hz, 'Hz')}, one parameter at a time", POSITION, y, series)


def _in_units(quantity: _Quantity, series: list[Series], *, clipped: bool) -> tuple[Axis, list[Series]]:
    """An axis that suits the values, and the series in its unit."""
    if not quantity.unit:
        return _q_axis(np.concatenate([np.asarray(one.y) for one in series])), series
    curves = [values[values > 0] for values in (np.asarray(one.y) for one in series) if (values > 0).any()]
    if not curves:
        return Axis(f"{quantity.symbol} ({quantity.unit})"), series
    if clipped:
        curves = [curve[np.abs(np.log(curve / np.median(curve))) <= np.log(_VALUE_ROOM)] for curve in curves]
    values = np.concatenate(curves)
    low, high = (values.min(), values.max()) if len(values) else (1.0, 1.0)
    plain = quantity.unit == "ohm" and high > _PREFIX_SPAN * low
    unit, log = unit_for(1.0 if plain else float(np.sqrt(low * high)), quantity.unit), bool(high > _WIDE * low)
    limits = (0.95 * low / unit.size, 1.05 * high / unit.size) if clipped else None
    scaled = [replace(one, y=np.asarray(one.y) / unit.size) for one in series]
    return Axis(f"{quantity.symbol} ({unit.name})", log, limits), scaled


def _q_axis(values: Array) -> Axis:
    sizes = np.abs(values[np.isfinite(values)])
    top = _Q_ROOM * float(np.quantile(sizes, 0.9)) if len(sizes) else 0.0
    return Axis("Q (Im Z / Re Z)", limits=(0.0, top) if 0 < top < sizes.max(initial=0) else None)
