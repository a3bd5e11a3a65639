"""A sweep as padded arrays in normalized frequency and parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from macromodel.model.arrays import Array, blocks, selection
from macromodel.model.delayed import Response
from macromodel.model.modes import Modes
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
    #: Of the data. Copies with other weights share them.
    modes: Modes = field(default=Modes(np.empty(0), np.empty(0)), repr=False)

    def __post_init__(self) -> None:
        if self.modes.data is not self.data or self.modes.omega is not self.omega:
            object.__setattr__(self, "modes", Modes(self.omega, self.data))

    @classmethod
    def of(
        cls, points: Array, omega: Sequence[Array], data: Sequence[Array], weights: Sequence[Array] | None = None
    ) -> "Samples":
        counts = np.array([len(grid) for grid in omega])
        present = np.arange(counts.max()) < counts[:, None]

        def padded(parts: Sequence[Array]) -> Array:
            if present.all():
                return np.array(parts)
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
        if np.array_equal(chosen, np.arange(len(self))):
            return self
        index = selection(chosen)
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
        return self._rms(lambda rows: values[:, rows])

    def weighted_rms(self, response: Array) -> Array:
        """The same, of the weighted difference between `response` and the data."""
        return self._rms(lambda rows: self.weights[:, rows] * (response[:, rows] - self.data[:, rows]))

    def _rms(self, values: Callable[[slice], Array]) -> Array:
        power = np.zeros(())
        for rows in blocks(self.omega.shape[1], self.data[:, 0].size):
            part = values(rows)
            power = power + np.einsum("mk,mkij->mij", self.present[:, rows], part.real**2 + part.imag**2)
        return np.sqrt(power / self.counts[:, None, None])

    def response(self, rational: Response) -> Array:
        return rational.response(self.omega, self.points)

    def weighted_error(self, response: Array) -> float:
        """The worst RMS of the weighted difference between `response` and the data."""
        return float(self.weighted_rms(response).max())

    def misfit(self, response: Array) -> float:
        """The mean square of the weighted difference, summed over the entries."""
        return float(np.sum(self.weighted_rms(response) ** 2) / len(self))

    def errors(self, response: Array) -> Errors:
        absolute = self._rms(lambda rows: response[:, rows] - self.data[:, rows])
        size = self.rms(self.data)
        # An entry that is zero throughout has no size of its own to be compared with.
        return Errors(absolute, absolute / np.where(size > 0, size, 1))
