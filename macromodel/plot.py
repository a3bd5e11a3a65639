"""The report's figures in matplotlib. Each function draws on `ax`, or on a new figure, and returns the axes.

An entry is named as in "S21", "S12,3" or, with `pairs` such as [(1, 3), (2, 4)], "Sdd21".
"""

from collections.abc import Mapping

from matplotlib.axes import Axes

from macromodel.errors import InputError
from macromodel.judging.comparison import compare
from macromodel.judging.entries import Entry, Pairs, Ports
from macromodel.judging.margins import Margin, margin_of
from macromodel.judging.request import Request
from macromodel.judging.steps import rise_time_of
from macromodel.judging.trials import eyes_of
from macromodel.model.model import Model
from macromodel.model.sweep import Sweep
from macromodel.reporting.figures import accuracy, effects, passivity, signals
from macromodel.reporting.figures.drawing import draw
from macromodel.reporting.gains import survey_gain, survey_versions
from macromodel.simulation import Waveform

__all__ = [
    "effect",
    "entry_errors",
    "errors",
    "eye",
    "frequency_errors",
    "gain",
    "gain_map",
    "loss",
    "margin",
    "mask",
    "poles",
    "proof",
    "psi",
    "response",
    "step",
    "tdr",
    "waveform",
]


def response(
    model: Model, sweep: Sweep, entry: str, *, phase: bool = False, pairs: Pairs | None = None, ax: Axes | None = None
) -> Axes:
    """The model against every sample, in magnitude or in phase."""
    samples = compare(model, sweep).samples
    return draw(accuracy.response_chart(model, samples, _entry(model, entry, pairs), phase=phase), ax)


def effect(
    model: Model,
    entry: str = "S21",
    *,
    parameter: str | None = None,
    pairs: Pairs | None = None,
    ax: Axes | None = None,
) -> Axes:
    """An entry at five values of a parameter, by default the first, with the others in the middle of their range."""
    axis = _axis(model, parameter)
    return draw(effects.effect_charts(model, _entry(model, entry, pairs))[axis], ax)


def errors(model: Model, sweep: Sweep, *, parameter: str | None = None, ax: Axes | None = None) -> Axes:
    """The error at each sample against a parameter, by default the first."""
    chosen = model.parameters.parameters[_axis(model, parameter)]
    return draw(accuracy.error_chart(model, compare(model, sweep), chosen), ax)


def frequency_errors(model: Model, sweep: Sweep, *, ax: Axes | None = None) -> Axes:
    """The largest error of any entry and sample against frequency."""
    return draw(accuracy.spectrum_error_chart(model, compare(model, sweep)), ax)


def entry_errors(model: Model, sweep: Sweep, *, ax: Axes | None = None) -> Axes:
    """The error in each entry of the matrix."""
    return draw(accuracy.entry_error_chart(compare(model, sweep)), ax)


def gain(model: Model, *, ax: Axes | None = None) -> Axes:
    """The largest singular value over frequency, before and after enforcement."""
    return draw(passivity.envelope_chart(model, *survey_versions(model)), ax)


def gain_map(model: Model, *, parameter: str | None = None, before: bool = False, ax: Axes | None = None) -> Axes:
    """The largest singular value over frequency and a parameter, of this model or `before` enforcement."""
    axis = _axis(model, parameter)
    return draw(passivity.map_charts(model, *survey_versions(model), axis)[0 if before else -1], ax)


def proof(model: Model, *, ax: Axes | None = None) -> Axes:
    """The cells and the margin of the model's proof."""
    _axis(model, None)
    if model.certificate is None or not model.certificate.proved:
        raise InputError(f"the model has no proof to draw ({model.verdict}). Give the result of `enforce`.")
    return draw(passivity.proof_chart(model, survey_gain(model, None), model.certificate), ax)


def psi(model: Model, *, ax: Axes | None = None) -> Axes:
    """Run the adaptive Hamiltonian test, before and after enforcement, and draw its psi."""
    _axis(model, None)
    return draw(passivity.psi_chart(model, before=model.fitted_numerator is not None), ax)


def poles(model: Model, *, ax: Axes | None = None) -> Axes:
    """The poles across the parameter range."""
    return draw(passivity.pole_chart(model), ax)


def loss(model: Model, entry: str = "S21", *, pairs: Pairs | None = None, ax: Axes | None = None) -> Axes:
    """Insertion, return or conversion loss across the parameter range."""
    return draw(signals.loss_chart(model, _entry(model, entry, pairs)), ax)


def step(
    model: Model,
    entry: str = "S21",
    *,
    rise_time: float | None = None,
    pairs: Pairs | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The response to a Gaussian edge, whose 10 to 90 % time is by default a period of the band's edge."""
    return draw(signals.step_chart(model, _entry(model, entry, pairs), rise_time_of(model.band[1], rise_time)), ax)


def tdr(
    model: Model,
    entry: str = "S11",
    *,
    rise_time: float | None = None,
    pairs: Pairs | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The impedance that a reflection shows over time, for the edge of `step`."""
    chosen = _entry(model, entry, pairs)
    if (chosen.out.mode, chosen.out.number) != (chosen.into.mode, chosen.into.number):
        raise InputError(f"{entry} is not a reflection, so it has no impedance. Give one such as S11 or Sdd11.")
    return draw(signals.step_chart(model, chosen, rise_time_of(model.band[1], rise_time), tdr=True), ax)


def eye(
    model: Model,
    bit_rate: float,
    entry: str = "S21",
    *,
    at: Mapping[str, float] | None = None,
    pairs: Pairs | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Simulate an eye in ngspice. Parameters that `at` does not give are in the middle of their range."""
    values = model.parameters.values([0.0] * len(model.parameters)) | dict(at or {})
    point = model.parameters.point(values)
    return draw(signals.eye_chart(eyes_of(model, _entry(model, entry, pairs), bit_rate, point[None])[0]), ax)


def mask(model: Model, mask: str, *, pairs: Pairs | None = None, ax: Axes | None = None) -> Axes:
    """An entry against a mask such as "S21 above -3 dB from 1 to 5 GHz"."""
    return draw(signals.mask_chart(model, _margin(model, mask, pairs)), ax)


def margin(model: Model, mask: str, *, pairs: Pairs | None = None, ax: Axes | None = None) -> Axes:
    """Where in the parameter range a mask holds."""
    chart = signals.margin_chart(model, _margin(model, mask, pairs))
    if chart is None:
        raise InputError(f"mask {mask!r}: leaves no parameter free to draw its margin against. Use plot.mask.")
    return draw(chart, ax)


def waveform(waveform: Waveform, *, ax: Axes | None = None) -> Axes:
    """One of the `waveforms` that `verify` gives."""
    return draw(signals.waveform_chart(waveform), ax)


def _entry(model: Model, name: str, pairs: Pairs | None) -> Entry:
    return Ports(model.z0, pairs).named(name)


def _margin(model: Model, mask: str, pairs: Pairs | None) -> Margin:
    request = Request.of({"masks": [mask], "pairs": pairs}, model.z0, model.band, model.parameters)
    return margin_of(model, request.masks[0])


def _axis(model: Model, parameter: str | None) -> int:
    if not len(model.parameters):
        raise InputError("this figure is drawn against a parameter, and the model has none. Fit a sweep.")
    model.parameters.reject_unknown([parameter] if parameter else [])
    return model.parameters.names.index(parameter) if parameter else 0
