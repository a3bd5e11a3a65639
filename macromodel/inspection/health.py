"""The health of a sweep, as far as it shows without a fit.

Samples are tested by leave-one-out interpolation. On a line of samples that differ in one parameter `x`, sample `k` is
predicted from its neighbours, at each frequency on its own, by a polynomial or a rational function of x:

    miss = data[k] - N(x_k) / D(x_k),    with N and D from a linearized least-squares fit of the neighbours

`data` has shape (sample, frequency, entry). A sample is an outlier if it misses by far more than its neighbours do
without it. The sweep is coarse if a prediction is little better than the nearest sample itself.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from macromodel.inspection.diagnosis import Activity, asymmetry
from macromodel.inspection.noise import noise
from macromodel.model.arrays import Array
from macromodel.model.parameters import Parameter, ParameterSpace, describe
from macromodel.model.record import DEFAULT_AIM, USELESS_ERROR
from macromodel.model.samples import Samples
from macromodel.model.sweep import Sweep, lines_along
from macromodel.monitor import serial_blas

# The trend is judged at this many frequencies and in this many entries, those that change most.
_FREQUENCIES = 200
_ENTRIES = 16
# Neighbours used, and the degree of the denominator that the entries share, for each prediction of a sample.
_PREDICTORS = ((2, 0), (4, 0), (4, 1), (6, 2), (6, 3), (8, 3), (8, 4))
# With fewer on a line, no trend is left when a sample and its neighbour are both set aside.
_TREND_SAMPLES = 5
_TREND_NEIGHBOURS = 4
# On a smooth trend a sample is predicted better than its neighbours are without it. This much worse is a break.
_BREAK = 5.0
# An end is extrapolated to, so it must also miss by this many times the step that the trend makes towards it.
_END_BREAK = 2.0
# A prediction that misses by this share of the distance to the nearest sample has found no trend.
_NO_TREND = 0.5
_GOOD_TREND = 0.1
_LISTED_OUTLIERS = 5

Spacing = Literal["fine", "unknown", "coarse"]
#: The values of one parameter, and the samples that have them and differ in nothing else.
_Line = tuple[Array, list[int]]


@dataclass(frozen=True)
class Miss:
    """How far a sample is from what its neighbours predict, as the worst RMS over frequency of any entry."""

    sample: int
    error: float

    def name(self, sweep: Sweep) -> str:
        return f"{sweep.label(self.sample)} ({describe(sweep.values(self.sample))})"


def outlier_notes(sweep: Sweep, outliers: Sequence[Miss]) -> list[str]:
    """For the worst few."""
    return [
        f"{miss.name(sweep)} breaks the trend of its neighbours by {miss.error:.1e}. Check the file and its value."
        for miss in sorted(outliers, key=lambda miss: -miss.error)[:_LISTED_OUTLIERS]
    ]


@dataclass(frozen=True)
class Health:
    activity: Activity
    #: The error that the best reciprocal model would have.
    asymmetry: float
    #: None if there are too few frequencies to tell.
    noise: float | None
    #: None if no line of samples is long enough to show a trend.
    outliers: tuple[Miss, ...] | None
    spacing: Spacing
    #: The inner sample that decides `spacing`, outliers aside; None if no sample lies between two others.
    worst: Miss | None

    @classmethod
    def of(cls, sweep: Sweep) -> "Health":
        samples = _all_of(sweep)
        with serial_blas(), np.errstate(all="ignore"):
            floors = noise(samples)
            lines, data, floor = _lines(sweep), _on_one_grid(sweep), _least_miss(floors)
            outliers = _outliers(lines, data, floor)
            misses = _misses(lines, data, outliers or ())
            estimate = float(floors.max()) or None
            return cls(Activity.of(samples), asymmetry(samples), estimate, outliers, *_spacing(misses, floor))


def outliers_of(sweep: Sweep) -> tuple[Miss, ...]:
    """Those of `Health`, without the cost of its other findings."""
    with np.errstate(all="ignore"):
        return _outliers(_lines(sweep), _on_one_grid(sweep), _least_miss(noise(_all_of(sweep)))) or ()


def _all_of(sweep: Sweep) -> Samples:
    space = ParameterSpace(tuple(Parameter(name, x.min(), x.max()) for name, x in sweep.parameters.items()))
    # Data at 0 Hz alone has no band to be normalized by.
    return Samples.from_sweep(sweep, space, (0.0, sweep.band[1] or 1.0))


def _least_miss(noise_floors: Array) -> float:
    return max(DEFAULT_AIM, _BREAK * float(np.median(noise_floors.max(axis=(1, 2)))))


def _lines(sweep: Sweep) -> list[_Line]:
    table = sweep.table
    return [(table[line, axis], line) for axis in range(table.shape[1]) for line in lines_along(table, axis)]


def _outliers(lines: list[_Line], data: Array, floor: float) -> tuple[Miss, ...] | None:
    long = [(_straightened(x), line) for x, line in lines if len(line) >= _TREND_SAMPLES]
    if not long or not data.size:
        return None
    found = {line[k]: Miss(line[k], error) for x, line in long for k, error in _breaks(x, data[line], floor)}
    return tuple(found.values())


def _misses(lines: list[_Line], data: Array, outliers: Sequence[Miss]) -> list[tuple[Miss, float]]:
    """For the inner samples that are no outliers: their miss, and their distance to the nearer neighbour."""
    misses, aside = [], {miss.sample for miss in outliers}
    for x, line in lines if data.size else ():
        kept = [k for k, sample in enumerate(line) if sample not in aside]
        own = data[line][kept]
        for k in range(1, len(kept) - 1):
            nearest = min(_rms(own[k] - own[k - 1]), _rms(own[k] - own[k + 1]))
            misses.append((Miss(line[kept[k]], _rms(_least_difference(x[kept], own, k))), nearest))
    return misses


def _spacing(misses: list[tuple[Miss, float]], floor: float) -> tuple[Spacing, Miss | None]:
    def worst(among: list[Miss]) -> Miss | None:
        return max(among, key=lambda miss: miss.error, default=None)

    if lost := [miss for miss, nearest in misses if miss.error > max(USELESS_ERROR, floor, _NO_TREND * nearest)]:
        return "coarse", worst(lost)
    doubtful = [miss for miss, nearest in misses if miss.error > max(floor, _GOOD_TREND * nearest)]
    return "unknown" if doubtful or not misses else "fine", worst(doubtful or [miss for miss, _ in misses])


def _on_one_grid(sweep: Sweep) -> Array:
    """Some entries at some of the frequencies that all samples cover: shape (sample, frequency, entry)."""
    low, high = max(n.f[0] for n in sweep.networks), min(n.f[-1] for n in sweep.networks)
    f = min((n.f for n in sweep.networks), key=len)
    f = f[(f >= low) & (f <= high)]
    f = f[:: 1 + len(f) // _FREQUENCIES]
    data = np.array([[np.interp(f, n.f, entry) for entry in n.s.reshape(len(n.f), -1).T] for n in sweep.networks])
    changing = np.argsort(-data.var(axis=0).sum(axis=1))[:_ENTRIES]
    return data[:, changing].swapaxes(1, 2)


def _rms(difference: Array) -> float:
    return float(np.sqrt(np.mean(np.abs(difference) ** 2, axis=0)).max())


def _straightened(x: Array) -> Array:
    """The values or their logarithms, whichever are more evenly spaced."""
    scales = [x, np.log(x)] if x[0] > 0 else [x]
    return min(scales, key=lambda scale: np.diff(scale).max() / np.diff(scale).min())


def _neighbours(x: Array, k: int, count: int, without: int | None = None) -> list[int]:
    near = (j for j in range(max(k - count - 1, 0), min(k + count + 2, len(x))) if j not in (k, without))
    return sorted(near, key=lambda j: (abs(j - k), abs(x[j] - x[k])))[:count]


def _difference(x: Array, data: Array, k: int, used: list[int], poles: int = 0) -> Array:
    """Sample `k` less the rational function of x through the samples `used`, at each frequency on its own."""
    t = (x[used] - x[k]) / np.abs(x[used] - x[k]).max()
    numerator, denominator = (np.vander(t, count, increasing=True) for count in (len(used) - poles, poles + 1))
    at_k = np.linalg.pinv(numerator)[0]
    if not poles:
        return data[k] - np.tensordot(at_k, data[used], axes=1)
    # The denominator is the one that leaves the least of D * data outside the numerator's span.
    outside = np.linalg.svd(numerator)[0][:, len(used) - poles :]
    rows = np.tensordot(data[used], outside[:, :, None] * denominator[:, None, :], axes=(0, 0))
    rows = rows.reshape(len(rows), -1, poles + 1)
    coefficients = np.linalg.eigh(rows.conj().swapaxes(1, 2) @ rows)[1][..., 0]
    weights = at_k * (coefficients @ denominator.T) / coefficients[:, :1]
    return data[k] - np.einsum("fn,nfe->fe", weights, data[used])


def _least_difference(x: Array, data: Array, k: int) -> Array:
    """At each frequency that of the predictor which does best, so that a doubt is in the data's favour."""
    x = _straightened(x)
    usable = {(min(count, len(x) - 1), poles) for count, poles in _PREDICTORS if poles < min(count, len(x) - 1)}
    differences = np.array([_difference(x, data, k, _neighbours(x, k, count), poles) for count, poles in usable])
    sizes = np.nan_to_num(np.linalg.norm(differences, axis=2), nan=np.inf)
    return differences[sizes.argmin(axis=0), np.arange(data.shape[1])]


def _breaks(x: Array, data: Array, floor: float) -> Iterator[tuple[int, float]]:
    """The samples of a line that their neighbours do not predict, although without them they predict each other."""

    def typical(difference: Array) -> float:
        # A wrong file is off at most frequencies, and a resonance that passes by at only a few.
        return float(np.median(np.abs(difference), axis=0).max())

    count = min(_TREND_NEIGHBOURS, len(x) - 2)
    for k in range(len(x)):
        near = _neighbours(x, k, count)
        own = _difference(x, data, k, near)
        others = max(typical(_difference(x, data, j, _neighbours(x, j, count, without=k))) for j in near[:2])
        limit = max(floor, _BREAK * others)
        if k in (0, len(x) - 1):
            first, second = near[:2]
            step = typical(data[first] - data[second]) * abs((x[k] - x[first]) / (x[first] - x[second]))
            limit = max(limit, _END_BREAK * step)
        if typical(own) > limit and typical(least := _least_difference(x, data, k)) > limit:
            yield k, _rms(least)
