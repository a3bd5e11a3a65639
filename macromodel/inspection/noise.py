"""The data's noise, from differences of neighbouring frequencies.

A divided difference of high order all but removes a smooth response. Scaled to unit length, it keeps the size of
whatever is uncorrelated from row to row. Its median over many rows ignores resonances and wrong rows.

    d_k = sum over i of c_i S[k + i] / |c|,    c_i = 1 / product over j != i of (f[k + i] - f[k + j])
    RMS of the noise = median of |d_k| / sqrt(ln 2)

c is `stencil` (row, order + 1), and |d| is `sizes` (row, port, port). The divisor is the median of Rayleigh's law.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from macromodel.model.arrays import Array
from macromodel.model.floor import Floor
from macromodel.model.samples import Samples

_ORDER = 6
# What a coarse grid leaves of a smooth response falls further at this order. Noise does not.
_HIGHER_ORDER = 12
# The median of the size of complex Gaussian noise, in units of its RMS.
_MEDIAN = np.sqrt(np.log(2))
_CREST = 3.0
_MOST_BANDS = 16
_ROWS_PER_BAND = 24
# The floor is that of the noisier samples, but not of a single one among many.
_QUANTILE = 0.9


def noise(samples: Samples) -> Array:
    """The weighted RMS over the whole band: shape (sample, port, port). It is 0 if the rows are too few to tell."""
    result = np.zeros((len(samples), samples.ports, samples.ports))
    for sample, count in enumerate(samples.counts):
        if count >= 3 * _ORDER:
            sizes = _differences(samples.omega[sample, :count], samples.data[sample, :count], _ORDER)
            result[sample] = np.median(samples.weights[sample, _ORDER // 2 :][: len(sizes)] * sizes, axis=0)
    return result / _MEDIAN


def noise_floor(samples: Samples) -> Floor:
    """The noise band by band. Some grids are smooth in the row's number and others in its frequency, so both count."""
    floors = []
    for sample, count in enumerate(samples.counts):
        omega, data = samples.omega[sample, :count], samples.data[sample, :count]
        if count < 3 * _ORDER:
            floors.append(Floor(omega[:1], np.zeros(data[:1].shape)))
            continue
        bands = _bands(count)
        estimates = []
        for abscissa, order in (omega, _ORDER), (np.arange(count), min(_HIGHER_ORDER, count // 3)):
            sizes = _differences(abscissa, data, order)
            estimates.append([np.median(part, axis=0) for part in np.array_split(sizes, len(bands))])
        floors.append(_widened(omega, bands, np.min(estimates, axis=0) / _MEDIAN))
    return _pooled(floors)


def residual_floor(samples: Samples, response: Array) -> Floor:
    """The level of what `response` leaves of the data, band by band."""
    floors = []
    for omega, miss, count in zip(samples.omega, np.abs(response - samples.data), samples.counts, strict=True):
        bands = _bands(count)
        floors.append(_widened(omega, bands, np.array([_level(miss[rows]) for rows in bands])))
    return _pooled(floors)


def _level(misses: Array) -> Array:
    """The RMS, or that of the noise that would have the same peak."""
    return np.maximum(np.sqrt(np.mean(misses**2, axis=0)), misses.max(axis=0) / _CREST)


def _differences(abscissa: Array, data: Array, order: int) -> Array:
    windows = sliding_window_view(abscissa, order + 1)
    gaps = (windows[:, :, None] - windows[:, None, :]) / np.ptp(windows, axis=1)[:, None, None]
    stencil = 1 / (gaps + np.eye(order + 1)).prod(axis=2)
    stencil /= np.linalg.norm(stencil, axis=1, keepdims=True)
    return np.abs(np.einsum("kw,kijw->kij", stencil, sliding_window_view(data, order + 1, axis=0)))


def _bands(count: int) -> list[Array]:
    return np.array_split(np.arange(count), np.clip(count // _ROWS_PER_BAND, 1, _MOST_BANDS))


def _widened(omega: Array, bands: list[Array], sizes: Array) -> Floor:
    """One band's estimate can be half the truth by chance. Three in a row are not."""
    return Floor(np.array([omega[rows[len(rows) // 2]] for rows in bands]), maximum_filter1d(sizes, 3, axis=0))


def _pooled(floors: list[Floor]) -> Floor:
    omega = max((floor.omega for floor in floors), key=len)
    return Floor(omega, np.quantile([floor.at(omega) for floor in floors], _QUANTILE, axis=0))
