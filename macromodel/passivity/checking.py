"""`check`: from a model to its certificate."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Literal

import numpy as np

from macromodel.errors import InputError
from macromodel.files import PathLike
from macromodel.model.arrays import Array
from macromodel.model.certificate import Certificate, Method
from macromodel.model.delayed import Delayed, without_delays
from macromodel.model.grids import FEW_PARAMETERS, drawn_points
from macromodel.model.model import Model
from macromodel.model.rational import Rational
from macromodel.model.storage import model_of
from macromodel.monitor import Monitor, Progress, serial_blas
from macromodel.passivity.bands import GAIN_ROUNDING, Band, active_bands, sampled_crossings
from macromodel.passivity.bernstein import Cell
from macromodel.passivity.confirming import first_unstable, true_gain
from macromodel.passivity.deciding import TOUCHES, Decision, confirmed_outcome, decide_exactly, decide_fast, normalized
from macromodel.passivity.delay_checking import certify_delayed
from macromodel.passivity.exact import prove_exactly, seconds_per_cell
from macromodel.passivity.outcome import Outcome
from macromodel.passivity.polynomials import without_numerator
from macromodel.passivity.proof import MOST_CELLS, prove_stable
from macromodel.passivity.sampling import sample_adaptively
from macromodel.passivity.search import Spots, search_points
from macromodel.progress import Notice

# Forecasts of the exact test: what costs little beside a build, and what is worth waiting for instead of "undecided".
CHEAP_SECONDS = 2.0
_RESCUE_SECONDS = 60.0
# Rounding moves the gain by up to about this, times the Q of a pole. A smaller margin goes to the exact test.
_ROUNDING_PER_Q = 32 * np.finfo(float).eps
# With many parameters, a pole can cross the axis along a short stretch of one edge of the box.
_DRAWN = 4000
_SUSPECTS = 8


def check(
    model: Model | PathLike,
    *,
    method: Literal["proof", "exact", "sampling"] = "proof",
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Certificate:
    """Decide whether `model` is stable and passive at every frequency and every point of its parameter box.

    A certificate that the model already carries is not consulted.

    Args:
        model: A model, or the path of its file.
        method: The "proof" works in double precision, and hands what that cannot decide to the "exact" test, which
            works in integers, or with delays in ball arithmetic. "sampling" is Algorithm 1 of Grivet-Talocia 2017,
            and can miss a violation.
        time_limit: Seconds after which the answer is "undecided".
        progress: A function that is called with a line of text at each step.

    Returns:
        The certificate. Its `verdict` is "proved", "refuted" or "undecided"; by sampling, "refuted" or
        "no violation found".

    Raises:
        InputError: If the file or an option is not valid.

    Examples:
        >>> import macromodel
        >>> sweep = macromodel.read_sweep("examples/parts/coil.s2p")
        >>> fitted = macromodel.fit(sweep, poles=2, weights="absolute")
        >>> path = macromodel.enforce(fitted, sweep).save("coil.json")
        >>> macromodel.check(path).verdict
        'proved'
    """
    if method not in ("proof", "exact", "sampling"):
        raise InputError(f"unknown method {method!r}. Use proof, exact or sampling.")
    model, monitor = model_of(model), Monitor(progress, time_limit)
    with serial_blas():
        always, rescue = (math.inf, math.inf) if method == "exact" else (0.0, _RESCUE_SECONDS)
        if isinstance(model.rational, Delayed):
            return certify_delayed(model, monitor, always, rescue, prove=method != "sampling")[0]
        if method == "sampling":
            return _by_sampling(model, monitor)
        certificate, _ = certify(model, monitor, always, rescue)
        if certificate.stable is None:
            stability = _stability(without_delays(model.rational), monitor, method == "exact", rescue)
            certificate = replace(certificate, stable=stability.proved or None)
            if stability.unstable_at is not None:
                certificate = _unstable(model, stability.unstable_at)
        return replace(certificate, method="exact") if method == "exact" else certificate


def certify(model: Model, monitor: Monitor, always: float, rescue: float) -> tuple[Certificate, Spots | None]:
    """The answer, and the highest peak that was met.

    The exact test runs if its forecast is within `always` seconds, or within `rescue` where rounding leaves a doubt.
    """
    rational = without_delays(model.rational)
    unstable = instability(model)
    if unstable is not None:
        return unstable, None
    decision = fast = decide_fast(rational, monitor)
    if fast.proved or fast.undecided:
        allowed = rescue if fast.undecided or _is_doubtful(rational, fast) else always
        seconds = seconds_per_cell(rational) * max(len(fast.outcome.cells), 1)
        if seconds <= allowed and not (fast.undecided and monitor.expired):
            if seconds > 5 * CHEAP_SECONDS:
                monitor.say(Notice(f"the exact test is likely to take {_duration(seconds)}; --time-limit ends it"))
            decision = decide_exactly(rational, fast, monitor, _affordable_cells(rational, 2 * allowed))
        elif fast.undecided and not monitor.expired:
            reason = f"{fast.outcome.reason}; `check --method exact` would take {_duration(seconds)} or more"
            decision = replace(fast, outcome=replace(fast.outcome, reason=reason))
    if math.isfinite(always):
        # Unasked, the exact test neither undoes a proof by running out of time, nor refutes a lossless model for
        # the rounding of its coefficients.
        unfinished = fast.proved and decision.undecided and decision.peak.gain[0] < 1 - fast.margin
        lossless = fast.undecided and decision.active and decision.peak.gain[0] <= 1 + GAIN_ROUNDING
        if unfinished:
            decision = fast
        elif lossless:
            decision = Decision(Outcome(reason=TOUCHES), decision.peak, exact=True)
    certificate, peak = _certificate(model, decision), decision.peak
    for worst in certificate.violations[:1]:
        peak = (peak + Spots(peak.points, np.array([worst.frequency / model.band[1]]), np.array([worst.gain]))).highest(
            1
        )
    return certificate, peak


def stable_certificate(model: Model) -> Certificate:
    """For a model whose very denominator has passed `prove_stable`, or whose poles are fixed."""
    reason = "passivity not checked"
    return Certificate(verdict="undecided", method="stability", digest=model.digest, stable=True, reason=reason)


def instability(model: Model) -> Certificate | None:
    """A refutation, if sampling finds an unstable point and Routh's test confirms it."""
    point = first_unstable(
        without_delays(model.rational), unstable_points(normalized(without_delays(model.rational)))[:_SUSPECTS]
    )
    return None if point is None else _unstable(model, point)


def unstable_points(rational: Rational) -> Array:
    """The sampled points with a pole in the closed right half plane, the worst first."""
    points = search_points(rational)
    if rational.dimensions > FEW_PARAMETERS:
        points = np.vstack([points, drawn_points(rational.dimensions, _DRAWN, np.random.default_rng(0))])
    growth = rational.poles(points).real.max(axis=1, initial=-np.inf)
    return points[np.argsort(-growth)[: int((growth >= 0).sum())]]


def _is_doubtful(rational: Rational, fast: Decision) -> bool:
    poles = normalized(rational).poles(fast.peak.points[0])
    return bool((2 * fast.margin * -poles.real < _ROUNDING_PER_Q * np.abs(poles)).any())


def _stability(rational: Rational, monitor: Monitor, exactly: bool, seconds: float) -> Outcome:
    fast = confirmed_outcome(rational, prove_stable(normalized(rational), monitor))
    silent = without_numerator(rational)
    if fast.unstable_at is not None or (fast.proved and not exactly) or seconds_per_cell(silent) > seconds:
        return fast
    return prove_exactly(silent, Fraction(1), monitor, _affordable_cells(silent, seconds), fast)


def _affordable_cells(rational: Rational, seconds: float) -> int:
    return int(min(seconds / seconds_per_cell(rational), MOST_CELLS))


def _duration(seconds: float) -> str:
    size, unit = (3600, "hours") if seconds > 7200 else (60, "minutes") if seconds > 120 else (1, "seconds")
    return f"{seconds / size:.0f} {unit}"


def _certificate(model: Model, decision: Decision) -> Certificate:
    outcome = decision.outcome
    method: Method = "exact" if decision.exact else "proof"
    if outcome.unstable_at is not None:
        return replace(_unstable(model, outcome.unstable_at), method=method)
    if decision.active:
        bands = _bands_around(without_delays(model.rational), decision.peak)
        violations = tuple(band.violation(model) for band in bands)
        return Certificate(
            verdict="refuted", method=method, digest=model.digest, peak_gain=bands[0].gain, violations=violations
        )
    certificate = Certificate(
        verdict="undecided",
        method=method,
        digest=model.digest,
        peak_gain=float(decision.peak.gain[0]),
        eigenproblems=outcome.eigenproblems,
        reason=outcome.reason,
    )
    if not outcome.proved:
        return certificate
    proved = [Cell.whole(outcome.cells[0].kind, len(model.parameters))] if outcome.enclosed else outcome.cells
    ends = [[model.parameters.values(cell.point(share)).values() for share in (0, 1)] for cell in proved]
    cells = tuple(tuple(zip(low, high, strict=True)) for low, high in ends)
    return replace(certificate, verdict="proved", stable=True, margin=decision.margin, cells=cells)


def _unstable(model: Model, point: Array) -> Certificate:
    values = model.parameters.values(point)
    return Certificate(verdict="refuted", method="proof", digest=model.digest, stable=False, unstable_at=values)


def _bands_around(rational: Rational, peak: Spots) -> list[Band]:
    """The active bands at the parameter point of a confirmed peak."""
    point, omega, scaled = peak.points[0], float(peak.omega[0]), normalized(rational)
    bands = _confirmed(rational, active_bands(scaled, point, sampled_crossings(scaled, point, omega)))
    return bands or [Band(point, omega, omega, omega, float(peak.gain[0]))]


def _confirmed(rational: Rational, bands: list[Band]) -> list[Band]:
    """Those that really are active, the worst first."""
    measured = [replace(band, gain=true_gain(rational, band.point, band.omega)) for band in bands]
    return sorted((band for band in measured if band.gain > 1), key=lambda band: -band.gain)


def _by_sampling(model: Model, monitor: Monitor) -> Certificate:
    probes = sample_adaptively(normalized(without_delays(model.rational)), monitor)
    bands = _confirmed(without_delays(model.rational), [band for probe in probes for band in probe.bands])
    point = first_unstable(
        without_delays(model.rational), np.array([probe.point for probe in probes if not probe.stable])
    )
    unstable = [] if point is None else [model.parameters.values(point)]
    return Certificate(
        verdict="refuted" if bands or unstable else "no violation found",
        method="sampling",
        digest=model.digest,
        stable=False if unstable else None,
        unstable_at=unstable[0] if unstable else None,
        peak_gain=bands[0].gain if bands else None,
        violations=tuple(band.violation(model) for band in bands),
        eigenproblems=len(probes),
        psi=tuple((tuple(model.parameters.values(probe.point).values()), probe.psi) for probe in probes),
    )
