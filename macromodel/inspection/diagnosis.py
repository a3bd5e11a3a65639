"""What the data says about itself before any fit: its distance from passivity and from reciprocity.

The gain is the largest singular value of S = U diag(sigma) V^H, which is at most 1 for a passive part. The nearest
passive matrix is U diag(min(sigma, 1)) V^H, and the nearest reciprocal one is (S + S^T) / 2. Their errors are about
the least that a passive model, or a reciprocal one, can have.
"""

from dataclasses import dataclass

import numpy as np

from macromodel.model.gain import limit_gain
from macromodel.model.samples import Samples

# Solvers and calibrations give gains a little over 1, or much over it at a few points. An amplifier gives both.
_PLAIN_GAIN = 1.1
_PLAIN_SHARE = 0.05
# A tuned amplifier has its gain at few points, but more of it than any flaw gives.
_TUNED_GAIN, _TUNED_ROWS = 2.0, 3
# Printed digits alone put lossless data this far over 1.
ROUNDED_GAIN = 1e-6
# A gain within this many times the noise of 1 is put down to it.
NOISE_PEAKS = 5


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
        gains = samples.modes.gains * samples.present
        sample, index = np.unravel_index(gains.argmax(), gains.shape)
        peak = float(gains[sample, index])
        near = samples.omega[sample, gains[sample] >= min(peak, (1 + peak) / 2)]
        passive = samples.data.copy()
        passive[gains > 1] = limit_gain(samples.data[gains > 1])
        share = ((gains > _PLAIN_GAIN).sum(axis=1) / samples.counts).max()
        plain = share > _PLAIN_SHARE or (gains > _TUNED_GAIN).sum(axis=1).max() >= _TUNED_ROWS
        omega, extent = float(samples.omega[sample, index]), (float(near[0]), float(near[-1]))
        return cls(peak, int(sample), omega, extent, samples.weighted_error(passive), bool(plain))
