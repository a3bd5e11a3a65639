"""The singular pairs of scattering data, and the energy that each stores.

    S = U diag(sigma) V^H        stored energy = size of omega dS / d omega

For one port the second is half of Q times the absorbed share of the power. With many ports these decompositions cost
more than a fit, so each is made when it is first asked for, and shared by all that judge the same data.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macromodel.model.arrays import Array, blocks
from macromodel.model.gain import MANY_PORTS, gain


@dataclass(frozen=True, eq=False)
class Modes:
    #: Shape (sample, frequency).
    omega: Array
    #: Shape (sample, frequency, port, port).
    data: Array

    @cached_property
    def pairs(self) -> tuple[Array, Array, Array]:
        """U^H, sigma and V, so that U^H S V is diagonal."""
        left, values, right = np.linalg.svd(self.data)
        return np.conjugate(left, out=left).mT, values, np.conjugate(right, out=right).mT

    @cached_property
    def gains(self) -> Array:
        return self.pairs[1][..., 0] if self.data.shape[-1] >= MANY_PORTS else gain(self.data)

    @cached_property
    def stored_by_entry(self) -> Array:
        return self._stored(lambda slopes, _: np.abs(slopes), self.data.shape)

    @cached_property
    def stored_by_mode(self) -> Array:
        """Each mode stores its own energy: the common mode of a coil next to none."""
        left, values, right = self.pairs

        def size(slopes: Array, rows: tuple[slice, slice]) -> Array:
            sides = left[rows] @ slopes, right[rows].mT @ slopes.mT
            return np.sqrt(np.maximum(*(np.vecdot(side, side).real for side in sides)))

        return self._stored(size, values.shape)

    def _stored(self, size: Callable[[Array, tuple[slice, slice]], Array], shape: tuple[int, ...]) -> Array:
        """The larger `size` of the slopes on either side of each row, times omega."""
        steps, stored = np.diff(self.omega, axis=1), np.zeros(shape)
        inverse = 1 / np.where(steps > 0, steps, np.inf)
        for part in blocks(steps.shape[1], self.data[:, 0].size):
            below, above = np.s_[:, part], np.s_[:, part.start + 1 : part.stop + 1]
            slopes = (self.data[above] - self.data[below]) * inverse[below][..., None, None]
            for rows in below, above:
                np.maximum(stored[rows], size(slopes, rows), out=stored[rows])
        return stored * self.omega.reshape(shape[:2] + (1,) * (len(shape) - 2))
