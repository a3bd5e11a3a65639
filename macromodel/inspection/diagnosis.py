"""What the data says about itself before any fit: noise, gain and reciprocity."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from macromodel.model.arrays import Array
from macromodel.model.gain import gain, limit_gain
from macromodel.model.samples import Samples

# A divided difference of this order all but removes a smooth response, and leaves its noise.
_DIFFERENCE_ORDER = 6
# Solvers and calibrations give gains a little over 1, or much over it at a few points. An amplifier gives both.
_PLAIN_GAIN = 1.1
_PLAIN_SHARE = 0.05
# Printed digits alone put lossless data this far over 1.
ROUNDED_GAIN = 1e-6
# A gain within this many times the noise of 1 is put down to it.
NOISE_PEAKS = 5


def noise(samples: Samples) -> Array:
    """The RMS of what is uncorrelated from one frequency to the next, weighted: shape (sample, port, port)."""
    result = np.zeros((len(samples), samples.ports, samples.ports))
    for sample, count in enumerate(samples.counts):
        if count < 3 * _DIFFERENCE_ORDER:
            continue
        windows = sliding_window_view(samples.omega[sample, :count], _DIFFERENCE_ORDER + 1)
        gaps = (windows[:, :, None] - windows[:, None, :]) / np.ptp(windows, axis=1)[:, None, None]
        stencil = 1 / (gaps + np.eye(_DIFFERENCE_ORDER + 1)).prod(axis=2)
        stencil /= np.linalg.norm(stencil, axis=1, keepdims=True)
        data = sliding_window_view(samples.data[sample, :count], _DIFFERENCE_ORDER + 1, axis=0)
        weights = samples.weights[sample, _DIFFERENCE_ORDER // 2 :][: len(windows)]
        # The median ignores resonances; for complex Gaussian noise it is sqrt(ln 2) times the RMS.
        result[sample] = np.median(weights * np.abs(np.einsum("kw,kijw->kij", stencil, data)), axis=0)
    return result / np.sqrt(np.log(2))


def asymmetry(samples: Samples) -> float:
    """The weighted error that the best reciprocal model would have."""
    return samples.weighted_error(samples.symmetrized().data)


@dataclass(frozen=True)
class Activity:
    """The data's largest gain, and where it is."""

    gain: float
    sample: int
    omega: float
    #: The lowest and highest frequency at which that sample has half as much gain above 1.
    extent: tuple[float, float]
    #: The weighted error that the nearest passive matrices have.
    distance: float
    #: Whether it is an active device rather than a flawed picture of a passive one.
    plain: bool

    @classmethod
    def of(cls, samples: Samples) -> "Activity":
        gains = gain(samples.data) * samples.present
        sample, index = np.unravel_index(gains.argmax(), gains.shape)
        peak = float(gains[sample, index])
        near = samples.omega[sample, gains[sample] >= min(peak, (1 + peak) / 2)]
        passive = samples.data.copy()
        passive[gains > 1] = limit_gain(samples.data[gains > 1])
        share = ((gains > _PLAIN_GAIN).sum(axis=1) / samples.counts).max()
        omega, extent = float(samples.omega[sample, index]), (float(near[0]), float(near[-1]))
        return cls(peak, int(sample), omega, extent, samples.weighted_error(passive), bool(share > _PLAIN_SHARE))
