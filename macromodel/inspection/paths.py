"""Whether an impedance z stays finite at 0 Hz, from several fits of it at real s.

At a real, positive s a passive part is a network of resistors: a coil is s L, a capacitor 1 / (s C), and nothing
resonates. The combination

    k(s) = (8 z(s) - 12 z(2 s) + 4 z(4 s)) / 3

is 0 for a resistor and a coil, negative for skin effect, and 1 / (s C) for a capacitor. So it shows a series capacitor
well above its resonance. It is read at the lowest octave down to which the fits agree on z: 0 Hz for exactly rational
data, and near the first row for noisy data. The path is open if k is a fair share of z there and still doubles with
each octave down. A resistor across the capacitor stops that growth.
"""

from enum import IntEnum

import numpy as np

from macromodel.inspection.diagnosis import NOISE_PEAKS
from macromodel.inspection.extrapolation import WITH_FIRST_ROW, consensus
from macromodel.model.arrays import Array

#: Real values of s, in units of the first frequency. The last is as good as 0.
OCTAVES = np.append(2.0 ** np.arange(3, -25, -1), 0)
FIRST_ROW = 3
#: Fits agree if they differ by less than this: in S, or as a share of an impedance.
AGREEMENT = 0.05
#: A value is significant if it is this many times its uncertainty.
SIGNIFICANT = 2
#: The least conductance and resistance that count, in units of the reference. Double precision resolves its square.
LEAST = 1e-8
# A capacitor counts from this share of z, if it grows by this factor in an octave.
_SHARE, _GROWTH = 0.1, 1.5
# A leak with less than this share of the loss at the first row, and of a full reflection, is taken for insulation.
_INSULATION = 0.01


class Path(IntEnum):
    """From the best evidence for a connection to the best against."""

    CONDUCTS = 0
    UNKNOWN = 1
    LOOKS_OPEN = 2
    OPEN = 3


def reflection(z: Array) -> Array:
    """Of an impedance in units of its reference."""
    return 1 - 2 / np.where(z == -1, LEAST, z + 1)


def in_common(paths: Array) -> Array:
    """The `Path` of all the samples along the first axis."""
    least, most = paths.min(axis=0), paths.max(axis=0)
    # One sample that shows a capacitor speaks for all, but not with certainty against one that seems to conduct.
    return np.where(most > Path.UNKNOWN, np.where(least == Path.CONDUCTS, Path.LOOKS_OPEN, most), least)


def read_paths(fits: Array, first_row: Array, noise: Array) -> Array:
    """The `Path` for each of some impedances, in units of their reference.

    `fits` has shape (fit, octave, impedance). `first_row` has the data's complex values, and `noise` their error in S.
    """
    noise = noise + LEAST
    z, spread = consensus(fits)
    z_noise = noise * (1 + z) ** 2 / 2
    agreed = np.logical_and.accumulate((spread + z_noise < AGREEMENT * z)[FIRST_ROW:])
    depth = agreed[1:].sum(axis=0)

    def lowest(values: Array, above: int = 0) -> Array:
        index = (FIRST_ROW + depth - above)[None]
        return np.take_along_axis(values, index[None] if values.ndim > z.ndim else index, axis=-z.ndim).squeeze(-z.ndim)

    def capacitor(above: int) -> Array:
        low, middle, high = (lowest(fits[:WITH_FIRST_ROW], above + step) for step in range(3))
        return (8 * low - 12 * middle + 4 * high) / 3

    k, error = consensus(capacitor(0))
    error = error + lowest(z_noise)
    growth, growth_error = consensus(capacitor(0) - _GROWTH * capacitor(1))
    shows = k > np.maximum(_SHARE * lowest(z), error)
    grows = shows & (k > SIGNIFICANT * error) & (growth + growth_error > 0)

    reflections, reflection_spread = consensus(reflection(fits[:, FIRST_ROW]))
    extreme = (np.abs(reflections) > 1 - 2 * AGREEMENT) & (reflection_spread < AGREEMENT)
    large = extreme & (reflections > 0)
    too_large = (
        large
        & ~agreed[0]
        & ((1 - reflections < 2 * SIGNIFICANT * (reflection_spread + noise)) | (k > z[FIRST_ROW] / 2))
    )

    loss = (1 / np.where(first_row == 0, LEAST, first_row)).real
    resistor = (spread[-1] + z_noise[-1] < z[-1] / SIGNIFICANT) & (z[-1] * loss < SIGNIFICANT)
    insulation = agreed[-1] & (z[-1] * np.minimum(loss, 1 / 2) > 1 / _INSULATION)
    return np.select(
        [
            too_large,
            insulation,
            shows & resistor,
            grows & (extreme | (depth > 1)),
            grows | (shows & (lowest(z) > 1 / _INSULATION)),
            # Noise may defeat the fits of a near short, and still leave its reactance plain on the first row.
            ~agreed[0] & extreme & (-first_row.imag > np.maximum(first_row.real, NOISE_PEAKS * z_noise[FIRST_ROW])),
            shows | ~(agreed[0] | extreme),
        ],
        [Path.OPEN, Path.LOOKS_OPEN, Path.CONDUCTS, Path.OPEN, Path.LOOKS_OPEN, Path.LOOKS_OPEN, Path.UNKNOWN],
        Path.CONDUCTS,
    )
