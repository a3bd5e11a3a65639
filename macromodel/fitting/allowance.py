"""The error that a circuit around the part could notice, and how much of it is allowed.

What any surroundings can make of an error E = S_model - S is its size against the power that the part absorbs:

    e = largest singular value of (I - S S^H + floor)^(-1/2) E (I - S^H S + floor)^(-1/2)

For one port and no floor, e = |dZ| / (2 Re Z). A lossless network around the part does not change it, so one figure
covers Q, ESR, milliohms and leakage. The floor stands for what cannot matter, which is loss under a least value or
beyond a highest Q, and for what the data cannot tell: its noise, and its own gain above 1.

e does not see a small transfer entry of a lossy part, so each of those is also held to a share of its own size.
An active part has no loss to compare with, and is held by that rule alone.

With the SVD S = U diag(sigma) V^H, each singular pair is a mode with the `loss` 1 - sigma^2. `allowed` is the limit on
e times that loss, plus the floor, and `roots` are allowed^(-1/2) U^H and V allowed^(-1/2), each of shape
(sample, frequency, port, port). The Frobenius norm of E over the `least` allowed bounds e over its limit. With many
ports, e is computed only on the rows where that bound leaves it in doubt.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from macromodel.model.arrays import Array, blocks
from macromodel.model.floor import Floor
from macromodel.model.gain import MANY_PORTS, gain, gain_above, highest_gain
from macromodel.model.samples import Samples


@dataclass(frozen=True)
class Limits:
    #: The largest e.
    loss: float
    #: Past this Q, the error is compared with the loss that this Q would give.
    highest_q: float
    #: The largest error of a transfer entry, as a share of its size.
    transfer: float
    #: The size below which an entry's error need not fall with it.
    smallest: float

    def loosened(self, factor: float) -> "Limits":
        return replace(self, loss=self.loss * factor, transfer=self.transfer * factor)


#: Loss within 2 %, and transfer within 0.09 dB down to -60 dB.
ACCURATE = Limits(loss=0.01, highest_q=1000, transfer=0.01, smallest=1e-3)
#: Loss within half of itself, and transfer within 6 dB down to -40 dB. A model that misses these misleads.
USABLE = Limits(loss=0.25, highest_q=20, transfer=0.5, smallest=1e-2)

# The share of the power that 0.125 mohm, or 20 Mohm, takes at a 50 ohm port.
_LEAST_LOSS = 1e-5
# The smallest entry falls by no more than this factor for each of its two ports.
_FARTHEST_LEVEL = 0.05
# A sharp resonance stores so much energy that the highest Q would excuse leaving it out.
_MOST_STORED = 10.0
# Noise is within this many times its RMS on every row, also where its estimate is low.
_PEAKS = 4.0
# Making active rows passive moves this share of the rows on either side too.
_SPREAD = 0.05


@dataclass(frozen=True, eq=False)
class Allowance:
    """All arrays start with the axes (sample, frequency)."""

    limits: Limits
    floor: Floor
    #: U^H and V, and the scale of each mode that puts the limit on e at 1. None for an active part.
    modes: tuple[Array, Array, Array] | None
    #: What they allow in the direction of least loss.
    least: Array
    #: What each entry's own rule allows; infinite if it has none.
    entries: Array
    #: Whether the floor gives most of what is allowed in that direction, on some row.
    noisy: bool = False

    @classmethod
    def of(cls, samples: Samples, floor: Floor, limits: Limits, *, active: bool) -> "Allowance":
        data, port = samples.data, np.arange(samples.ports)
        unknown = _PEAKS * floor.at(samples.omega)
        stored = 2 / limits.highest_q * samples.modes.stored_by_entry.clip(max=_MOST_STORED)
        size = np.abs(data)
        # Near a short or an open, it is the impedance that is small or large: dZ / Z = 2 dS / (1 - S^2).
        size[..., port, port] = np.abs(1 - data[..., port, port] ** 2) / 2
        # A null that happens to fall on a row must not outweigh its neighbours.
        size = np.maximum(nearby(size) / 2, size)
        # Between ports far from their reference, even a full transfer is a small entry.
        level = np.sqrt(2 * size[..., port, port]).clip(_FARTHEST_LEVEL, 1)
        smallest = limits.smallest * level[..., :, None] * level[..., None, :]
        entries = limits.transfer * np.maximum(size + stored, smallest) + unknown
        if active:
            return cls(limits, floor, None, np.full(samples.omega.shape, np.inf), entries)

        left, values, right = samples.modes.pairs
        reach = 1 + 2 * int(_SPREAD * data.shape[1])
        activity = 2 * maximum_filter1d((values[..., 0] - 1).clip(0), reach, axis=1)
        if activity.any():
            entries += activity[..., None, None] * size
        entries[..., port, port] = np.inf

        stored = 2 / limits.highest_q * samples.modes.stored_by_mode.clip(max=_MOST_STORED)
        loss = (1 - values**2).clip(0) + _LEAST_LOSS + stored
        # Independent errors of the entries add up as the length of a row does.
        noise = np.maximum(norm(unknown, axis=-1), norm(unknown, axis=-2)).max(axis=-1)
        allowed = limits.loss * loss + (noise + activity)[..., None]
        modes, least = (left, right, allowed**-0.5), allowed.min(axis=-1)
        return cls(limits, floor, modes, least, entries, bool((2 * noise > least).any()))

    def __getitem__(self, chosen: Array | slice | tuple[Array | slice, ...]) -> "Allowance":
        modes = self.modes and (self.modes[0][chosen], self.modes[1][chosen], self.modes[2][chosen])
        return replace(self, modes=modes, least=self.least[chosen], entries=self.entries[chosen])

    def widened(self, factor: Array) -> "Allowance":
        """By a `factor` for each sample and frequency."""
        modes = self.modes and (*self.modes[:2], self.modes[2] / np.sqrt(factor)[..., None])
        return replace(self, modes=modes, least=self.least * factor, entries=self.entries * factor[..., None, None])

    def for_mean_of(self, rows: int) -> "Allowance":
        """For the mean error of so many adjacent rows, in which a strict row, such as DC, has its neighbours' too."""

        def eased(allowed: Array) -> Array:
            own = np.isfinite(allowed)
            return np.maximum(allowed, uniform_filter1d(np.where(own, allowed, 0), rows, axis=1))

        modes = self.modes and (*self.modes[:2], eased(self.modes[2] ** -2.0) ** -0.5)
        return replace(self, modes=modes, least=eased(self.least), entries=eased(self.entries))

    @property
    def roots(self) -> tuple[Array, Array]:
        assert self.modes is not None
        left, right, scale = self.modes
        return scale[..., None] * left, right * scale[..., None, :]

    def worst_loss(self, error: Array, least: float = 0.0) -> tuple[float, int]:
        """The highest e over its limit, with its flat index in (sample, frequency); or `least` if that is higher."""
        if self.modes is None:
            return least, 0
        if error.shape[-1] < MANY_PORTS:
            ratios = gain(self._whitened(error))
            return max(float(ratios.max()), least), int(ratios.argmax())

        def whitened(index: Array) -> Array:
            rows = np.unravel_index(index, self.least.shape)
            return self[rows]._whitened(error[rows])

        return highest_gain(whitened, self._loss_bounds(error).ravel(), error.shape[-1], least)

    def worst(self, error: Array) -> float:
        """The highest of `ratios`."""
        return self.worst_loss(error, float(self.entry_ratios(error).max()))[0]

    def entry_ratios(self, error: Array) -> Array:
        return np.abs(error) / self.entries

    def ratios(self, error: Array, negligible: float = 0.0) -> Array:
        """The worst of both, for each sample and frequency. It is at most 1 if the error is allowed.

        Ratios under `negligible` may come out too low.
        """
        ratios = self.entry_ratios(error).max(axis=(2, 3))
        if self.modes is None:
            return ratios
        doubtful = np.argwhere(self._loss_bounds(error) > np.maximum(ratios, negligible))
        for part in blocks(len(doubtful), error.shape[-1] ** 2):
            rows = tuple(doubtful[part].T)
            ratios[rows] = gain_above(self[rows]._whitened(error[rows]), ratios[rows])
        return ratios

    def _whitened(self, error: Array) -> Array:
        left, right = self.roots
        return left @ error @ right

    def _loss_bounds(self, error: Array) -> Array:
        flat = error.reshape(*self.least.shape, -1)
        return np.sqrt(np.vecdot(flat, flat).real) / self.least

    @property
    def by_entry(self) -> Array:
        """An error of each entry that is about the most that is allowed, whatever its direction."""
        return np.minimum(self.entries, self.least[..., None, None])


def nearby(values: Array) -> Array:
    """The largest of each row and its two neighbours."""
    largest = values.copy()
    np.maximum(largest[:, 1:], values[:, :-1], out=largest[:, 1:])
    np.maximum(largest[:, :-1], values[:, 1:], out=largest[:, :-1])
    return largest
