"""The noise of data with long delays, whose phase turns too fast for differences of neighbouring rows.

Noise spreads evenly over time, and a response does not. So it shows in the quietest stretch of an impulse response.
"""

from dataclasses import replace

import numpy as np

from macromodel.delays.arrivals import Clock
from macromodel.inspection.noise import noise_floor
from macromodel.model.floor import Floor
from macromodel.model.samples import Samples

_ROWS_PER_BAND, _MOST_BANDS = 160, 8
_STRETCHES = 6
# The quietest of those stretches is about this much under the RMS by chance; among fewer rows, by twice that.
_BY_CHANCE = 0.7


def quiet_floor(samples: Samples) -> Floor:
    """Of the sample nearest to the middle of the range."""
    one, by_differences = samples[[samples.central]], noise_floor(samples)
    count = int(one.counts[0])
    if count < 3 * _STRETCHES:
        return by_differences
    by_chance = _BY_CHANCE if count >= _ROWS_PER_BAND else _BY_CHANCE / 2
    centres, sizes = [], []
    for rows in np.array_split(np.arange(count), np.clip(count // _ROWS_PER_BAND, 1, _MOST_BANDS)):
        band = replace(one, omega=one.omega[:, rows], present=one.present[:, rows], data=one.data[:, rows])
        taper = np.blackman(len(rows))
        impulses = Clock.of(band).impulse(0, np.moveaxis(band.data[0], 0, -1) * taper)
        stretches = np.array_split(np.abs(impulses) ** 2, min(_STRETCHES, impulses.shape[-1]), axis=-1)
        quietest = np.min([stretch.mean(axis=-1) for stretch in stretches], axis=0)
        centres.append(band.omega.mean())
        sizes.append(np.sqrt(quietest * len(rows) / np.mean(taper**2)) / by_chance)
    return Floor(np.array(centres), np.minimum(sizes, by_differences.at(np.array(centres))))
