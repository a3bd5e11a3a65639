"""The part of `macromodel info` that tells of the data's health."""

from typing import Any

import numpy as np

from macromodel.inspection.dc import read_dc
from macromodel.inspection.diagnosis import NOISE_PEAKS, ROUNDED_GAIN, Activity
from macromodel.inspection.health import Health, Miss, outlier_notes
from macromodel.inspection.quality import Quality
from macromodel.inspection.screening import Screening
from macromodel.model.dc import dc_grounds
from macromodel.model.plain import plain
from macromodel.model.record import DEFAULT_AIM
from macromodel.model.resistances import dc_words
from macromodel.model.samples import Samples
from macromodel.model.sweep import Sweep
from macromodel.model.units import engineering


def health_of(sweep: Sweep) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """The findings for `--json`, and as labelled lines."""
    health, quality = Health.of(sweep), Quality.of(sweep)
    activity, floor = health.activity, NOISE_PEAKS * (health.noise or 0)
    screening, dc = _rows_and_dc(sweep)

    def miss(found: Miss) -> dict[str, Any]:
        return {"name": sweep.label(found.sample), "values": sweep.values(found.sample), "error": found.error}

    facts = {
        "passive": activity.gain <= 1 + ROUNDED_GAIN,
        "gain": activity.gain,
        "gain_frequency": activity.omega * sweep.band[1],
        "gain_sample": sweep.label(activity.sample),
        "least_passive_error": activity.distance,
        "reciprocal": health.asymmetry <= max(DEFAULT_AIM, health.noise or 0),
        "least_reciprocal_error": health.asymmetry,
        "noise": health.noise,
        "outliers": None if health.outliers is None else list(map(miss, health.outliers)),
        "spacing": health.spacing if sweep.parameters else None,
        "worst_predicted": health.worst and miss(health.worst),
        "ieee_370": quality,
        "wrong_rows": screening.notes(sweep.band),
        "dc": dc,
    }
    where = f"at {engineering(activity.omega * sweep.band[1], 'Hz')}"
    where += f" in {sweep.label(activity.sample)}" * (len(sweep) > 1)
    gain = f"{activity.gain:.{7 if abs(activity.gain - 1) < DEFAULT_AIM else 4}g} {where}"
    if facts["passive"]:
        passivity = f"the data is passive at its frequencies: the largest gain is {gain}"
    else:
        kind = "an active device" if activity.plain else "active"
        kind = "active within its noise" if activity.gain <= 1 + floor else kind
        passivity = f"the data is {kind}: gain {gain}; no passive model has an error under {activity.distance:.1e}"
    reciprocity = f"{'' if facts['reciprocal'] else 'NOT '}reciprocal: S is {health.asymmetry:.1e} from symmetric"
    lines = [
        ("passivity", passivity),
        *[("reciprocity", reciprocity)] * (sweep.ports > 1),
        ("noise", "too few frequencies to tell" if health.noise is None else f"about {health.noise:.1e} or less"),
        *(("IEEE 370", text) for text in _quality(sweep, quality)),
    ]
    lines += [("wrong row", note) for note in screening.notes(sweep.band)] + [("DC", dc)]
    if sweep.parameters:
        lines += [*(("trend", text) for text in _trend(sweep, health.outliers)), ("spacing", _spacing(sweep, health))]
    return plain(facts), lines


def _rows_and_dc(sweep: Sweep) -> tuple[Screening, str]:
    """The wrong rows, and what the others say of DC in the first sample."""
    screening = Screening.of(sweep)
    sound = screening.sweep
    first, where = sound.networks[0], f", in {sound.label(0)}" * (len(sound) > 1)
    if first.f[0] == 0:
        return screening, f"{dc_words(first.s[0].real, sound.z0)}{where} ({dc_grounds('data', 0)})"
    samples = Samples.of(np.empty((1, 0)), [first.f / first.f[-1]], [first.s])
    reading = None if Activity.of(samples).plain else read_dc(samples, sound.z0)
    if reading is None or reading.matrices is None:
        return screening, f"the data from {engineering(first.f[0], 'Hz')} up cannot tell; --dc states it for a fit"
    grounds = dc_grounds("trend" if reading.certain else "assumed", first.f[0])
    return screening, f"{dc_words(reading.matrices[0], sound.z0)}{where} ({grounds})"


def _quality(sweep: Sweep, quality: Quality) -> list[str]:
    lines = []
    for name, metric, percent, remark in quality.rows:
        where = f", at worst in {metric.sample}" * (len(sweep) > 1 and percent != "100 %")
        lines.append(f"{name} {percent}, {metric.grade}{where}" + f": {remark}" * bool(remark))
    return lines


def _trend(sweep: Sweep, outliers: tuple[Miss, ...] | None) -> list[str]:
    if outliers is None:
        return ["not judged: that takes five samples that differ in one parameter only"]
    lines = outlier_notes(sweep, outliers)
    if len(outliers) > len(lines):
        lines.append(f"so do {len(outliers) - len(lines)} more, which --json lists")
    return lines or ["no sample stands out from its neighbours"]


def _spacing(sweep: Sweep, health: Health) -> str:
    if health.worst is None:
        return "only a fit can tell: no sample lies between two others along a parameter"
    if health.spacing == "fine":
        return f"fine: each inner sample follows from its neighbours to {health.worst.error:.1e}"
    missed = f"its neighbours miss {health.worst.name(sweep)} by {health.worst.error:.1e}"
    if health.spacing == "coarse":
        return f"looks too coarse to interpolate: {missed}. Check that file, or add samples beside it; a fit decides."
    return f"only a fit can tell: {missed}"
