"""When things arrive, read from the envelope of the impulse response.

The envelope is |sum over rows of X(omega) exp(j omega t)|. It needs no 0 Hz row and no even grid. A grid with the step
d repeats it every 2 pi / d, so later arrivals fold back. Times are normalized: one period of the band's edge is 2 pi.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.samples import Samples

# Points in time for each that the band resolves.
_OVERSAMPLING = 2
# An arrival counts from this share of the largest, and from this many times the median, which stands for noise.
_FIRST_ARRIVAL, _ABOVE_NOISE = 0.05, 6.0
# It has begun at this share of its own peak.
_ONSET = 3e-3
# What lies within this many resolved times of the period's end is an arrival at 0, spread by the taper.
_WRAPPED = 4
# A short arrival has most of its energy within this many resolved times of its peak.
_SHORT = 10
_MOST_TIMES = 20_000
_HIGHEST_DEGREE = 2
# A polynomial follows the main delay if it is within this many turns of phase at the band's edge.
_FOLLOWS = 0.1


@dataclass(frozen=True, eq=False)
class Clock:
    """The times at which the responses of some samples can be told apart."""

    samples: Samples
    #: The time that the band resolves, and that after which the response repeats.
    resolution: float
    period: float

    @classmethod
    def of(cls, samples: Samples) -> "Clock":
        steps = np.diff(samples.omega, axis=1)
        # The coarser part of an uneven grid decides, but not the gap of a row that was left out.
        step = np.quantile(steps[samples.present[:, 1:]], 0.9)
        resolution = 2 * np.pi / np.ptp(samples.omega)
        return cls(samples, resolution, min(2 * np.pi / step, _MOST_TIMES * resolution))

    @property
    def step(self) -> float:
        return self.resolution / _OVERSAMPLING

    @property
    def times(self) -> Array:
        return np.arange(0, max(self.period - _WRAPPED * self.resolution, self.step), self.step)

    def impulse(self, sample: int, values: Array) -> Array:
        """Of `values` (..., frequency) on the rows of a sample: shape (..., time). A flat 1 gives a peak of 1."""
        omega, count = self.samples.omega[sample], len(self.times)
        coarse, fine = _phases(omega.tobytes(), self.step, int(np.sqrt(count)) + 1)
        shares = np.gradient(omega) * self.samples.present[sample] / np.ptp(omega)
        return ((coarse * (values * shares)[..., None, :]) @ fine.T).reshape(*values.shape[:-1], -1)[..., :count]

    def envelope(self, sample: int, row: int, column: int, start: float = 0.0) -> Array:
        """Under a Blackman taper, so that a large arrival does not hide the quiet before it."""
        omega = self.samples.omega[sample]
        angle = 2 * np.pi * (omega - omega[0]) / np.ptp(omega)
        taper = 1 - (0.5 * np.cos(angle) - 0.08 * np.cos(2 * angle)) / 0.42
        return np.abs(
            self.impulse(sample, taper * np.exp(1j * omega * start) * self.samples.data[sample, :, row, column])
        )

    def onset(self, sample: int, row: int, column: int) -> float:
        """The time before which nothing arrives."""
        envelope = self.envelope(sample, row, column)
        noise = min(_ABOVE_NOISE * np.median(envelope), envelope.max() / 2)
        first = int(np.argmax(envelope >= max(_FIRST_ARRIVAL * envelope.max(), noise)))
        peak = envelope[first : first + _WRAPPED * _OVERSAMPLING].max()
        quiet = np.flatnonzero(envelope[:first] < max(_ONSET * peak, noise / 2))
        return float(self.step * quiet[-1]) if len(quiet) else 0.0

    def peak(self, sample: int, row: int, column: int) -> float:
        """The time of the largest arrival, between the points of the grid."""
        start = -self.resolution
        envelope = np.log(self.envelope(sample, row, column, start) + np.finfo(float).tiny)
        top = int(envelope.argmax())
        if not 0 < top < len(envelope) - 1:
            return start + top * self.step
        before, middle, after = envelope[top - 1 : top + 2]
        return float(start + self.step * (top + (before - after) / min(2 * (before - 2 * middle + after), -1e-9)))


@lru_cache(maxsize=1)
def _phases(grid: bytes, step: float, count: int) -> tuple[Array, Array]:
    """With t = coarse + fine, the sum over the rows is one matrix product and needs few exponentials."""
    turns = 1j * step * np.outer(np.arange(count), np.frombuffer(grid))
    return np.exp(count * turns), np.exp(turns)


@dataclass(frozen=True, eq=False)
class MainDelay:
    """The strongest late arrival. Every echo that the parameters move is taken to move by a multiple of it."""

    entry: tuple[int, int]
    #: At each sample.
    times: Array
    #: The polynomial through them: its terms, and its coefficients without the constant.
    basis: ParameterBasis
    variation: Array

    @classmethod
    def of(cls, clock: Clock) -> "MainDelay":
        samples = clock.samples
        sizes = samples.rms(samples.data).mean(axis=0)
        # A transfer, where there is one: a reflection has its largest arrival at the port.
        transfers = sizes * (1 - np.eye(samples.ports))
        row, column = np.unravel_index((transfers if transfers.any() else sizes).argmax(), sizes.shape)
        times = np.array([clock.peak(sample, int(row), int(column)) for sample in range(len(samples))])
        limits = [len(np.unique(values)) - 1 for values in samples.points.T]
        for degree in range(_HIGHEST_DEGREE + 1):
            basis = ParameterBasis.of_degree(np.minimum(limits, degree).tolist(), total=degree)
            coefficients = np.linalg.lstsq(basis(samples.points), times)[0]
            miss = np.abs(basis(samples.points) @ coefficients - times).max()
            # The next degree must leave a sample to spare.
            if miss < 2 * np.pi * _FOLLOWS or len(basis) + len(limits) + degree >= len(samples):
                break
        return cls((int(row), int(column)), times, basis, np.append(0, coefficients[1:]))

    def is_flight(self, clock: Clock) -> bool:
        """Whether it is a short arrival that moves smoothly. A filter that rings has a late peak too."""
        samples = clock.samples
        energy = clock.envelope(samples.central, *self.entry) ** 2
        near = np.abs(clock.times - self.times[samples.central]) < _SHORT * clock.resolution
        miss = np.ptp(self.times - self.basis(samples.points) @ self.variation)
        return bool(
            energy[near].sum() > energy.sum() / 2 and miss < max(clock.resolution, _FOLLOWS * np.ptp(self.times))
        )

    @property
    def swing(self) -> float:
        """The turns of phase at the band's edge by which the parameters change it."""
        return float(np.abs(self.variation).sum() / np.pi)
