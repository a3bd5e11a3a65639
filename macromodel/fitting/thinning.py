"""Decimation: fewer frequencies for finding the poles, where a dense grid only repeats what its neighbours say.

An interpolating spline goes through an even subset of the rows (`coarse`). A row is kept too if, for any entry,

    w |spline - S| > tolerance

on it or beside it. Subsets of doubling size are tried, and the one that keeps the fewest rows in all wins. The weight
of a kept row is multiplied by the root of the share of rows that it stands for.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from macromodel.fitting.splines import resampled
from macromodel.model.arrays import Array
from macromodel.model.samples import Samples

_SPLINE_DEGREE = 5


def thinned(samples: Samples, tolerance: float, least: int) -> Samples:
    """At least `least` frequencies from which a spline gives the others within `tolerance`.

    Each is weighted for the frequencies that it stands for, so that RMS errors keep their meaning.
    """
    if samples.counts.max() < 2 * least:
        return samples
    kept = [_needed(samples, sample, tolerance, least) for sample in range(len(samples))]
    if (samples.omega == samples.omega[0]).all():
        kept = [np.unique(np.concatenate(kept))] * len(samples)
    shares = [np.gradient(index) * len(index) / count for index, count in zip(kept, samples.counts, strict=True)]

    def chosen(values: Array) -> list[Array]:
        return [part[index] for part, index in zip(values, kept, strict=True)]

    weights = [
        part * np.sqrt(share)[:, None, None] for part, share in zip(chosen(samples.weights), shares, strict=True)
    ]
    return replace(Samples.of(samples.points, chosen(samples.omega), chosen(samples.data), weights), dc=samples.dc)


def _needed(samples: Samples, sample: int, tolerance: float, least: int) -> Array:
    count = samples.counts[sample]
    data, weights = samples.data[sample, :count], samples.weights[sample, :count]
    # Over the index rather than the frequency, so that logarithmic grids are served alike.
    best = every = np.arange(count)
    for size in least * 2 ** np.arange(int(np.log2(max(count / least, 1)))):
        coarse = np.unique(np.linspace(0, count - 1, size).round().astype(int))
        spline = resampled(coarse, data[coarse], every, _SPLINE_DEGREE)
        missed = (weights * np.abs(spline - data)).max(axis=(1, 2)) > tolerance
        index = np.union1d(coarse, np.flatnonzero(maximum_filter1d(missed, 3)))
        best = min(best, index, key=len)
        if len(best) <= 2 * size:
            break
    return best
