"""A sweep as padded arrays in normalized frequency and parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.delayed import Response
from macromodel.model.parameters import ParameterSpace
from macromodel.model.record import Errors
from macromodel.model.sweep import Sweep


@dataclass(frozen=True, eq=False)
class Samples:
    """Short frequency grids are padded with copies of their last point, which `present` marks as absent."""

    #: Shape (sample, parameter).
    points: Array
    #: Shape (sample, frequency), both.
    omega: Array
    present: Array
    #: Shape (sample, frequency, port, port).
    data: Array
    #: Shape (sample, frequency, 1 or port, 1 or port), and 0 on padding.
    weights: Array
    #: S at 0 Hz, shape (sample, port, port), if it is known although the data has no such row. Errors leave it out.
    dc: Array | None = None

    @classmethod
    def of(
        cls, points: Array, omega: Sequence[Array], data: Sequence[Array], weights: Sequence[Array] | None = None
    ) -> "Samples":
        counts = np.array([len(grid) for grid in omega])
        present = np.arange(counts.max()) < counts[:, None]

        def padded(parts: Sequence[Array]) -> Array:
            return np.array([part[np.minimum(np.arange(counts.max()), len(part) - 1)] for part in parts])

        scale = present[..., None, None] * (1.0 if weights is None else padded(weights))
        return cls(points, padded(omega), present, padded(data), scale)

    @classmethod
    def from_sweep(
        cls, sweep: Sweep, space: ParameterSpace, band: tuple[float, float], weights: Sequence[Array] | None = None
    ) -> "Samples":
        """The part of `sweep` within `band`, in Hz."""
        inside = [(network.f >= band[0]) & (network.f <= band[1]) for network in sweep.networks]
        omega = [network.f[part] / band[1] for network, part in zip(sweep.networks, inside, strict=True)]
        data = [network.s[part] for network, part in zip(sweep.networks, inside, strict=True)]
        return cls.of(space.normalize(sweep.table), omega, data, weights)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, chosen: Sequence[int] | Array) -> "Samples":
        index = np.asarray(chosen, dtype=int)
        dc = None if self.dc is None else self.dc[index]
        return Samples(
            self.points[index], self.omega[index], self.present[index], self.data[index], self.weights[index], dc
        )

    @property
    def ports(self) -> int:
        return self.data.shape[-1]

    @property
    def central(self) -> int:
        """The sample that is nearest to the middle of the range."""
        return int(np.linalg.norm(self.points, axis=1).argmin())

    @cached_property
    def counts(self) -> Array:
        """Frequencies per sample."""
        return self.present.sum(axis=1)

    def symmetrized(self) -> "Samples":
        weights = np.maximum(self.weights, self.weights.swapaxes(-1, -2))
        dc = None if self.dc is None else (self.dc + self.dc.swapaxes(-1, -2)) / 2
        return replace(self, data=(self.data + self.data.swapaxes(-1, -2)) / 2, weights=weights, dc=dc)

    def rms(self, values: Array) -> Array:
        """Over frequency, of `values` shaped like the data: (sample, port, port)."""
        power = np.einsum("mk,mkij->mij", self.present, values.real**2 + values.imag**2)
        return np.sqrt(power / self.counts[:, None, None])

    def response(self, rational: Response) -> Array:
        return rational.response(self.omega, self.points)

    def weighted_error(self, response: Array) -> float:
        """The worst RMS of the weighted difference between `response` and the data."""
        return float(self.rms(self.weights * (response - self.data)).max())

    def misfit(self, response: Array) -> float:
        """The mean square of the weighted difference, summed over the entries."""
        return float(np.sum(self.rms(self.weights * (response - self.data)) ** 2) / len(self))

    def errors(self, response: Array) -> Errors:
        absolute = self.rms(response - self.data)
        size = self.rms(self.data)
        # An entry that is zero throughout has no size of its own to be compared with.
        return Errors(absolute, absolute / np.where(size > 0, size, 1))
