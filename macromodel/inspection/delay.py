"""How many poles the data's delay and its echoes need. A pair of poles turns the phase once at most.

    lag(f) = -(unwrapped phase of S_ij up to f) / (2 pi)        `lag`, shape (frequency,), in turns
    poles >= 2 lag(f_max)

Only rows at which |S_ij| is above `threshold` count. Echoes arrive later than the main pulse, and need more poles. They
are timed by a short-time Fourier transform: the impulse response of each band (`pulses`), and the last time after
which its RMS is still above the threshold.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.samples import Samples

# Echoes are timed in bands of this many frequencies, so in as many steps of the longest delay that the grid can hold.
_PER_BAND = 400
# The last part of that span holds what the window spreads to before time 0.
_CAUSAL_SHARE = 0.75
# On a grid that is too short or uneven for that, echoes are taken to add this factor.
_USUAL_ECHOES = 1.4


@dataclass(frozen=True, eq=False)
class Delay:
    """The phase lag of the entry that lags most, counted where that entry is large enough to matter."""

    omega: Array
    #: Turns of phase up to each frequency; it never falls.
    lag: Array
    #: The group delay, in normalized time: its median where the entry matters.
    time: float
    #: The response of the sample that lags most, shape (frequency, port, port).
    data: Array
    #: The size from which an entry or an echo matters.
    threshold: float

    @classmethod
    def of(cls, samples: Samples, threshold: float) -> "Delay":
        significant = np.abs(samples.data) > threshold
        significant = significant[:, 1:] & significant[:, :-1] & samples.present[:, 1:, None, None]
        steps = -np.angle(samples.data[:, 1:] * samples.data[:, :-1].conj()) * significant
        sample, row, column = np.unravel_index(steps.sum(axis=1).argmax(), steps[:, 0].shape)
        omega, own, counted = samples.omega[sample], steps[sample, :, row, column], significant[sample, :, row, column]
        lag = np.minimum.accumulate(np.append(0, np.cumsum(own))[::-1])[::-1].clip(0) / (2 * np.pi)
        time = float(np.median(own[counted] / np.diff(omega)[counted])) if counted.any() else 0.0
        return cls(omega, lag, time, samples.data[sample, : samples.counts[sample]], threshold)

    @property
    def poles(self) -> int:
        """The fewest that can follow the lag."""
        return 2 * int(self.lag[-1])

    @property
    def likely_poles(self) -> int:
        """About as many as an error of `threshold` takes."""
        return 2 * round(self._with_echoes[-1])

    def reach(self, poles: int) -> float:
        """The frequency up to which `poles` are likely to be enough."""
        return float(np.interp(poles / 2, self._with_echoes, self.omega))

    @cached_property
    def _with_echoes(self) -> Array:
        """Turns of phase up to each frequency, of the last echo in each band that is above the threshold."""
        bands, steps = len(self.data) // _PER_BAND, np.diff(self.omega[: len(self.data)])
        if not bands or not np.allclose(steps, steps.mean(), rtol=1e-2, atol=0):
            return _USUAL_ECHOES * self.lag
        size = len(self.data) // bands
        window = np.hanning(size) / np.sqrt(np.mean(np.hanning(size) ** 2))
        pulses = np.fft.ifft(self.data[: bands * size].reshape(bands, size, -1) * window[:, None], axis=1)
        # What arrives k steps late turns the phase k times within its band.
        energy_after = np.cumsum(np.abs(pulses[:, int(_CAUSAL_SHARE * size) :: -1]) ** 2, axis=1).max(axis=2)
        turns = np.append(0, np.cumsum((energy_after > self.threshold**2).sum(axis=1)))
        return np.maximum(
            np.interp(self.omega, self.omega[np.linspace(0, len(steps), bands + 1, dtype=int)], turns), self.lag
        )
