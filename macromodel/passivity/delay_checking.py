"""From a model with delays to its certificate. Its poles are fixed and nothing is fed back, so it is stable."""

from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.optimize import brentq

from macromodel.model.arrays import Array
from macromodel.model.certificate import Certificate, Violation
from macromodel.model.delayed import Delayed
from macromodel.model.gain import gain
from macromodel.model.grids import frequencies_around
from macromodel.model.model import Model
from macromodel.model.parameters import lattice
from macromodel.monitor import Monitor
from macromodel.passivity.bands import GAIN_ROUNDING
from macromodel.passivity.delay_proof import prove_delayed
from macromodel.passivity.search import Spots

# Sampling takes this many frequencies for each turn of the longest delay, up to this multiple of the band's edge.
_PER_TURN, _REACH, _MOST_FREQUENCIES = 3, 1.3, 12_000
_RANDOM_POINTS = 8
_CLIMBERS, _CLIMBING_STEPS = 150, 10
_MARGIN_SHARE, _ATTEMPTS = 0.3, 6


def peaks_of(response: Delayed, random: np.random.Generator, ceiling: Array | None = None) -> Spots:
    """The peaks that sampling finds, highest first. With a `ceiling` (frequencies; gains), highest against that."""

    def excess(omega: Array, height: Array) -> Array:
        return height if ceiling is None else (height - 1) / (1 - np.interp(omega, *ceiling))

    count = int(min(_PER_TURN * _REACH * response.longest / (2 * np.pi), _MOST_FREQUENCIES)) + 50
    even = (np.arange(count) + random.random()) * _REACH / count
    around = frequencies_around(response.basis.poles, random.uniform(0.7, 1.4))[:-1]
    omega = np.union1d(np.append(even, even[1] * np.geomspace(1e-3, 10, 40)), around)
    corners = lattice([np.array([-1.0, 1.0])] * response.dimensions)
    points = np.vstack([corners, random.uniform(-1, 1, (_RANDOM_POINTS * response.dimensions, response.dimensions))])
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


def certify_delayed(model: Model, monitor: Monitor, *, prove: bool = True) -> tuple[Certificate, Spots]:
    """The answer, and the highest spots that were met."""
    assert isinstance(model.rational, Delayed)
    peaks = peaks_of(model.rational, np.random.default_rng(0)).highest(1)
    answer = Certificate(verdict="undecided", method="proof" if prove else "sampling", digest=model.digest, stable=True)
    reason = "the gain keeps rising towards 1"
    for _ in range(_ATTEMPTS):
        top = peaks.highest(1)
        answer = replace(answer, peak_gain=float(top.gain[0]))
        if top.gain[0] > 1 + GAIN_ROUNDING:
            return replace(answer, verdict="refuted", violations=(_violation(model, top),)), peaks
        if not prove:
            return replace(answer, verdict="no violation found"), peaks
        if top.gain[0] > 1 - GAIN_ROUNDING:
            reason = "the gain touches 1 within rounding; enforcing passivity adds a margin"
            break
        margin = float(f"{_MARGIN_SHARE * (1 - top.gain[0]):.1e}")
        outcome = prove_delayed(model.rational, 1 - margin, monitor)
        if outcome.witnesses:
            peaks = reduce(Spots.__add__, outcome.witnesses)
        elif outcome.reason:
            reason = outcome.reason
            break
        else:
            box = tuple((parameter.low, parameter.high) for parameter in model.parameters)
            return replace(answer, verdict="proved", margin=margin, cells=(box,)), peaks
    return replace(answer, reason=reason), peaks


def _violation(model: Model, peak: Spots) -> Violation:
    """With the nearest frequencies on either side at which the gain is back at 1."""

    def excess(omega: float) -> float:
        return float(gain(model.rational.response([omega], peak.points[0]))[0] - 1)

    def edge(sign: float) -> float:
        inner = centre
        for step in 1e-9 * max(centre, 1e-6) * 1.5 ** np.arange(80):
            outer = max(centre + sign * step, 0.0)
            if excess(outer) <= 0:
                return float(brentq(excess, inner, outer, xtol=1e-15))
            inner = outer
        return 0.0 if sign < 0 else np.inf

    centre, hertz = float(peak.omega[0]), model.band[1]
    values = model.parameters.values(peak.points[0])
    return Violation(values, centre * hertz, float(peak.gain[0]), (edge(-1) * hertz, edge(1) * hertz))
