"""How far data can be trusted, by frequency and entry."""

from dataclasses import dataclass

import numpy as np

from macromodel.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Floor:
    """An RMS uncertainty of S. It varies slowly, so a few frequencies describe it."""

    #: Rising, and normalized as a model's frequencies are.
    omega: Array
    #: Shape (frequency, port, port).
    sizes: Array

    @classmethod
    def flat(cls, size: float, ports: int) -> "Floor":
        return cls(np.ones(1), np.full((1, ports, ports), size))

    def at(self, omega: Array) -> Array:
        """Shape (..., port, port). Interpolated in the logarithm, since it can fall by decades."""
        distinct, index = np.unique(omega, return_inverse=True)
        place = np.interp(distinct, self.omega, np.arange(len(self.omega)))
        share = (place % 1)[:, None, None]
        sizes = self.sizes[np.floor(place).astype(int)] ** (1 - share) * self.sizes[np.ceil(place).astype(int)] ** share
        return np.asarray(sizes[index.reshape(omega.shape)])

    def times(self, factor: float) -> "Floor":
        return Floor(self.omega, factor * self.sizes)

    def raised_to(self, other: "Floor") -> "Floor":
        return Floor(self.omega, np.maximum(self.sizes, other.at(self.omega)))
