"""From a model with delays to its certificate. Its poles are fixed and nothing is fed back, so it is stable."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.optimize import brentq, minimize

from macromodel.model.arrays import Array
from macromodel.model.certificate import Certificate, Method, Violation
from macromodel.model.delayed import Delayed
from macromodel.model.gain import gain
from macromodel.model.grids import frequencies_around
from macromodel.model.model import Model
from macromodel.model.parameters import lattice
from macromodel.monitor import Monitor
from macromodel.passivity.bands import GAIN_ROUNDING
from macromodel.passivity.delay_exact import prove_in_balls, true_gain
from macromodel.passivity.delay_proof import DelayOutcome, prove_delayed
from macromodel.passivity.search import Spots

# Sampling takes this many frequencies for each turn of the longest delay, up to this multiple of the band's edge.
_PER_TURN, _REACH, _MOST_FREQUENCIES = 3, 1.3, 12_000
_RANDOM_POINTS = 8
_CLIMBERS, _CLIMBING_STEPS = 150, 10
_MARGIN_SHARE, _ATTEMPTS = 0.3, 6


def peaks_of(
    response: Delayed, random: np.random.Generator, ceiling: Array | None = None, watched: Sequence[Array] = ()
) -> Spots:
    """The peaks that sampling finds, highest first. With a `ceiling` (frequencies; gains), highest against that.

    It looks at the corners, at random points, and at the `watched` ones.
    """

    def excess(omega: Array, height: Array) -> Array:
        return height if ceiling is None else (height - 1) / (1 - np.interp(omega, *ceiling))

    count = int(min(_PER_TURN * _REACH * response.longest / (2 * np.pi), _MOST_FREQUENCIES)) + 50
    even = (np.arange(count) + random.random()) * _REACH / count
    around = frequencies_around(response.basis.poles, random.uniform(0.7, 1.4))[:-1]
    omega = np.union1d(np.append(even, even[1] * np.geomspace(1e-3, 10, 40)), around)
    corners = lattice([np.array([-1.0, 1.0])] * response.dimensions)
    fresh = random.uniform(-1, 1, (_RANDOM_POINTS * response.dimensions, response.dimensions))
    points = np.vstack([corners, fresh, *watched])
    heights = excess(omega, np.array([gain(response.response(omega, point)) for point in points]))
    best = heights.max(axis=0)
    rows = np.flatnonzero(best >= maximum_filter1d(best, 3))
    rows = rows[np.argsort(-best[rows])[:_CLIMBERS]]
    places = np.column_stack([omega[rows], points[heights.argmax(axis=0)[rows]]])

    rate = np.abs(response.delays[1:]).sum(axis=0).max()
    steps = np.column_stack([np.gradient(omega)[rows], *[1 / (4 + omega[rows] * rate)] * response.dimensions])
    moves = np.vstack([np.zeros(places.shape[1]), np.eye(places.shape[1]), -np.eye(places.shape[1])])
    for _ in range(_CLIMBING_STEPS):
        trials = places[:, None] + steps[:, None] * moves
        trials = np.concatenate([np.abs(trials[..., :1]), trials[..., 1:].clip(-1, 1)], axis=-1)
        gains = gain(response.response(trials[..., :1], trials[..., 1:]))[..., 0]
        chosen = np.arange(len(rows)), excess(trials[..., 0], gains).argmax(axis=1)
        places, height, steps = trials[chosen], gains[chosen], 0.6 * steps
    return Spots(places[:, 1:], places[:, 0], height)[np.argsort(-excess(places[:, 0], height))]


def certify_delayed(
    model: Model, monitor: Monitor, always: float = 0.0, rescue: float = 0.0, *, prove: bool = True
) -> tuple[Certificate, Spots]:
    """The answer, and the highest spots that were met.

    The exact test runs if its forecast is within `always` seconds, or within `rescue` if the fast proof cannot decide.
    """
    response, asked = model.rational, math.isinf(always)
    assert isinstance(response, Delayed)
    peaks = peaks_of(response, np.random.default_rng(0)).highest(1)
    method: Method = "exact" if asked else "proof" if prove else "sampling"
    answer = Certificate(verdict="undecided", method=method, digest=model.digest, stable=True)
    reason = "the gain keeps rising towards 1"
    for _ in range(_ATTEMPTS):
        top = _summit(response, peaks.highest(1))
        peaks, answer = top + peaks, replace(answer, peak_gain=float(top.gain[0]))
        # Unasked, a lossless model is not refuted for the rounding of its coefficients.
        if top.gain[0] > 1 + GAIN_ROUNDING * (not asked):
            return replace(answer, verdict="refuted", violations=(_violation(model, top),)), peaks
        if not prove:
            return replace(answer, verdict="no violation found"), peaks
        if top.gain[0] > 1 - GAIN_ROUNDING:
            reason = "the gain touches 1 within rounding; enforcing passivity adds a margin"
            break
        margin = float(f"{_MARGIN_SHARE * (1 - top.gain[0]):.1e}")
        outcome = _outcome(response, margin, monitor, always, rescue)
        if outcome.witnesses:
            peaks = reduce(Spots.__add__, outcome.witnesses)
        elif outcome.reason:
            reason = outcome.reason
            break
        else:
            box = tuple((parameter.low, parameter.high) for parameter in model.parameters)
            method = "exact" if outcome.exact else "proof"
            return replace(answer, verdict="proved", method=method, margin=margin, cells=(box,)), peaks
    return replace(answer, reason=reason), peaks


def _outcome(response: Delayed, margin: float, monitor: Monitor, always: float, rescue: float) -> DelayOutcome:
    if math.isinf(always):
        return prove_in_balls(response, margin, monitor, always)
    fast = prove_delayed(response, 1 - margin, monitor)
    allowed = rescue if fast.reason else always
    if fast.witnesses or not allowed or monitor.expired:
        return fast
    exact = prove_in_balls(response, margin, monitor, allowed)
    # Unasked, the exact test does not undo a proof by giving up.
    return fast if exact.reason and not fast.reason else exact


def _summit(response: Delayed, spot: Spots) -> Spots:
    """The top of the peak that `spot` is on. A gain near 1 or above is taken in ball arithmetic."""
    start = np.append(spot.omega, spot.points)
    width = np.abs(1j * start[0] - response.basis.poles).min(initial=1 / (1 + response.longest))
    scales = np.append(width, np.full(response.dimensions, 1 / (1 + start[0] * response.longest)))

    def place(move: Array) -> tuple[Array, Array]:
        moved = start + scales * move
        return np.abs(moved[:1]), moved[None, 1:].clip(-1, 1)

    options = {"initial_simplex": 0.3 * np.eye(len(start) + 1, len(start), -1), "xatol": 1e-7, "fatol": np.inf}
    found = minimize(
        lambda m: -gain(response.response(*place(m))).item(), 0 * start, method="Nelder-Mead", options=options
    )
    (omega, points), height = place(found.x), -float(found.fun)
    if height > 1 - GAIN_ROUNDING:
        height = true_gain(response, points[0], float(omega[0]))
    return Spots(points, omega, np.array([height]))


def _violation(model: Model, peak: Spots) -> Violation:
    """With the nearest frequencies on either side at which the gain is back at 1."""

    def excess(omega: float) -> float:
        return float(gain(model.rational.response([omega], peak.points[0]))[0] - 1)

    def edge(sign: float) -> float:
        inner = centre
        for step in 1e-9 * max(centre, 1e-6) * 1.5 ** np.arange(80):
            outer = max(centre + sign * step, 0.0)
            if excess(outer) <= 0:
                # Ball arithmetic may have found a gain above 1 where double precision sees none.
                return float(brentq(excess, inner, outer, xtol=1e-15)) if excess(inner) > 0 else inner
            inner = outer
        return 0.0 if sign < 0 else np.inf

    centre, hertz = float(peak.omega[0]), model.band[1]
    values = model.parameters.values(peak.points[0])
    return Violation(values, centre * hertz, float(peak.gain[0]), (edge(-1) * hertz, edge(1) * hertz))
