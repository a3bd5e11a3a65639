"""The report as one HTML page: which figures and tables it has, and their data in the form that its scripts read."""

from dataclasses import replace
from typing import Any

import numpy as np

from macromodel.judging.channel import ranked_entries
from macromodel.judging.comparison import Comparison, joined
from macromodel.judging.places import band_grid, showcase
from macromodel.model.arrays import Array
from macromodel.model.certificate import Certificate
from macromodel.model.model import Model
from macromodel.model.plain import plain
from macromodel.model.record import Errors
from macromodel.reporting.explorer import LEADING, explorer_facts, packed
from macromodel.reporting.figures import accuracy, passivity, signals
from macromodel.reporting.figures.chart import Chart
from macromodel.reporting.figures.effects import effect_charts
from macromodel.reporting.figures.impedance import impedance_charts
from macromodel.reporting.gains import survey_versions
from macromodel.reporting.impedance import ImpedanceView
from macromodel.reporting.markup import fill_page
from macromodel.reporting.result import Report

# The explorer has every sample. More than this in one figure cannot be told apart.
_OVERVIEW_SAMPLES = 6
_TABLE_ENTRIES = 9
# Poles times ports up to which the Hamiltonian test for psi takes under a second or so.
_PSI_STATES = 48
_BAR_PIXELS = 64
# A symmetric pair converts no mode, and a figure would show only rounding.
_ROUNDING = 1e-10


def page(report: Report) -> str:
    model, comparison, channel = report.model, report.comparison, report.channel
    entries = ranked_entries(model, channel, [margin.mask.entry for margin in report.masks])
    overview = accuracy.spread_samples(comparison.samples, _OVERVIEW_SAMPLES)
    shown = dict.fromkeys([str(channel.main()), str(channel.reflection())])
    explorer = explorer_facts(model, comparison.samples, entries)
    impedance = ImpedanceView.of([(sample.f_hz, sample.data) for sample in overview], model.z0)
    return fill_page(
        "report.html.j2",
        report=report,
        model=model,
        drawable=_drawable,
        explorer=plain(explorer),
        leading=LEADING,
        entries=len(entries),
        overview=overview,
        overview_charts=[
            accuracy.response_chart(model, overview, entry, phase=phase)
            for entry in entries[: len(shown)]
            for phase in (False, True)
        ],
        effects=[effect_charts(model, entry) for entry in entries[: len(shown)] if len(model.parameters) > 1],
        impedance=impedance,
        impedance_charts=impedance_charts(model, impedance, overview, comparison.samples) if impedance else [],
        error_charts=[accuracy.error_chart(model, comparison, parameter) for parameter in model.parameters]
        + [accuracy.spectrum_error_chart(model, comparison)]
        + [accuracy.entry_error_chart(comparison)] * (model.ports**2 > _TABLE_ENTRIES),
        error_table=_error_table(report),
        waveform_charts=[signals.waveform_chart(waveform) for waveform in report.verification.waveforms],
        signal_charts=_signal_charts(report),
        eye_charts=[signals.eye_chart(eye) for eye in report.eyes],
        mask_charts=[
            chart
            for margin in report.masks
            for chart in (signals.mask_chart(model, margin), signals.margin_chart(model, margin))
            if chart
        ],
        **_passivity(model),
    )


def brief_page(report: Report) -> str:
    """The verdict alone, without figures."""
    return fill_page("brief.html.j2", report=report)


def _passivity(model: Model) -> dict[str, Any]:
    (after, before), certificate = survey_versions(model), model.certificate
    charts = [passivity.envelope_chart(model, after, before)]
    if certificate and certificate.proved and len(model.parameters):
        charts.append(passivity.proof_chart(model, after, certificate))
    for axis in range(len(model.parameters)):
        charts += passivity.map_charts(model, after, before, axis)
    earlier = before.certificate if before else None
    small = model.order * model.ports <= _PSI_STATES and not model.longest_delay
    if len(model.parameters) == 1 and small and _decided(certificate):
        charts.append(passivity.psi_chart(model, before=_decided(earlier)))
    return {
        "passivity_charts": charts + [passivity.pole_chart(model)] * bool(model.order),
        "earlier": earlier,
    }


def _decided(certificate: Certificate | None) -> bool:
    """For a lossless model, whose gain cannot be told from 1, psi is rounding noise and slow to sample."""
    return certificate is not None and certificate.verdict != "undecided"


def _signal_charts(report: Report) -> list[Chart]:
    model, channel, rise_time = report.model, report.channel, report.request.rise_time
    modes = ["dd", "cc"] if channel.ports.pairs else ["ss"]
    losses = [entry for mode in modes for entry in (channel.transmission(mode), channel.reflection(mode))]
    for mode in ("cd", "dc") if channel.ports.pairs else ():
        conversion = channel.main(mode).response(model, band_grid(model), showcase(model.parameters))
        losses += [channel.main(mode)] * bool(np.abs(conversion).max() > _ROUNDING)
    charts = [signals.loss_chart(model, entry) for entry in losses if entry]
    charts += [
        signals.loss_chart(model, entry, f"{end}-end crosstalk") for end, entry in channel.crosstalk(model).items()
    ]
    # The step response of an unstable model has no Laplace transform on the line that is used.
    for mode in modes if model.certificate and model.certificate.stable else ():
        charts.append(signals.step_chart(model, channel.reflection(mode), rise_time, tdr=True))
        charts.append(signals.step_chart(model, channel.main(mode), rise_time))
        if mode != "cc" and (report.request.bit_rate or model.longest_delay):
            # Without a bit rate, one whose third harmonic is at the band's edge.
            bit = 1 / (report.request.bit_rate or model.band[1] * 2 / 3)
            charts.append(signals.pulse_chart(model, channel.main(mode), min(rise_time, bit / 2), bit))
    return charts


def _error_table(report: Report) -> dict[str, Any]:
    """The worst entries' absolute and relative errors, for each kind of sample."""
    columns = _error_columns(report.model, report.comparison)
    worst = report.comparison.record.errors.absolute.max(axis=0)
    places = sorted(sorted(np.ndindex(worst.shape), key=lambda place: -worst[place])[:_TABLE_ENTRIES])
    rows: dict[str, tuple[Any, ...]] = {str(report.request.ports.entry(i + 1, j + 1)): (..., i, j) for i, j in places}
    return {
        "columns": list(columns),
        "complete": len(rows) == worst.size,
        "rows": {
            name: [(errors.absolute[place].max(), errors.relative[place].max()) for errors in columns.values()]
            for name, place in (rows | {"All": (...,)}).items()
        },
    }


def _error_columns(model: Model, comparison: Comparison) -> dict[tuple[str, str], Errors]:
    columns = {}
    for title, samples in [
        ("Fitted", comparison.having("fitted", "left out")),
        ("Unseen", comparison.having("unseen")),
    ]:
        if samples and model.fitted_numerator is not None:
            columns[title, "before enforcement"] = joined([sample.before for sample in samples])
        if samples:
            columns[title, "this model"] = joined([sample.errors for sample in samples])
    if refits := [sample.left_out for sample in comparison.samples if sample.left_out]:
        columns["Predicted", "by a refit without them"] = joined(refits)
    return columns


def _drawable(chart: Chart) -> dict[str, Any]:
    facts = {
        "title": chart.title,
        "x": chart.x,
        "y": chart.y,
        "series": [{**vars(one), "x": packed(one.x, "<f4"), "y": packed(one.y, "<f4")} for one in chart.series],
        "legend": [replace(one, x=(), y=()) for one in chart.legend],
    }
    if chart.scale:
        facts["scale"] = {"axis": chart.scale.axis, "bar": _picture(chart.scale.bar(_BAR_PIXELS)[:, None])}
        facts["heat"] = chart.heat and _picture(chart.heat.pixels(chart.scale))
    return dict(plain(facts))


def _picture(pixels: Array) -> dict[str, Any]:
    """A canvas has its first row on top, and an opacity."""
    rgba = np.pad(pixels[::-1], ((0, 0), (0, 0), (0, 1)), constant_values=255)
    return {"width": pixels.shape[1], "height": len(pixels), "rgba": packed(rgba, "u1")}
