"""Phi = Z + Z^H as a sum of partial fractions, and polynomials that lie under it on strips of frequency.

On a strip of half width r around w, whose distance from a pole p is d,

    R / (j (w + t r) - p) = its Taylor polynomial of degree 5 in t  +  at most |R| (r / d)^6 / (d - r)

That polynomial is a mean of its Bernstein coefficients. So Phi > 0 on the strip if each of the six, less the remainder,
is positive definite. Each R is a polynomial in the parameters, and so is each coefficient.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.gain import adjoint, least_eigenvalue
from macromodel.passivity.boxes import powers_in_bernstein
from macromodel.passivity.popov import Popov

_DEGREE = 5
PER_STRIP = _DEGREE + 1
# A first strip's half width, as a share of its distance from the nearest pole.
_FIRST_WIDTH = 0.25
# Each value is allowed this many roundings of its terms, and one more for each port.
_ROUNDINGS = 64


@dataclass(frozen=True, eq=False)
class Fractions:
    """Z = matrices[0] + sum of matrices[1 + n] / (s - poles[n]), each matrix a Chebyshev series in `terms`."""

    terms: ParameterBasis
    poles: Array
    #: Shape (1 + pole, term, port, port).
    matrices: Array
    #: How far in norm each matrix may be from the true one, anywhere in the box.
    slack: Array
    #: Whether s stands for 1 / s.
    inverted: bool = False

    @classmethod
    def of(cls, terms: ParameterBasis, phi: Popov) -> "Fractions":
        basis, coefficients = phi.basis, phi.coefficients.swapaxes(0, 1)
        matrices = np.concatenate([coefficients[:1], np.tensordot(basis.to_fractions, coefficients[1:], axes=1)])
        return cls(terms, basis.poles, matrices, np.zeros(len(matrices)))

    def in_reciprocal_frequency(self) -> "Fractions":
        over = self.matrices[1:] / self.poles[:, None, None, None]
        matrices = np.concatenate([self.matrices[:1] - over.sum(axis=0), -over / self.poles[:, None, None, None]])
        return Fractions(self.terms, 1 / self.poles, matrices, self.slack, inverted=True)

    @cached_property
    def sizes(self) -> Array:
        return norms(self.matrices)

    @property
    def rounding(self) -> float:
        return float((_ROUNDINGS + self.matrices.shape[-1]) * np.finfo(float).eps)

    def strips(self, bands: Array) -> Array:
        """Strips that cover `bands`, each far enough from the poles. Both have the shape (count, 2)."""
        strips = []
        for low, top in bands:
            while low < top:
                distance = np.abs(1j * low - self.poles).min(initial=np.inf)
                strips.append((low, min(low + 2 * _FIRST_WIDTH / (1 + _FIRST_WIDTH) * distance, top)))
                low = strips[-1][1]
        return np.array(strips)

    def coefficients(self, strips: Array) -> Array:
        """Phi's Bernstein coefficients, less remainder, slack and rounding: shape (strip * 6, term, port, port)."""
        half = np.diff(strips) / 2
        fractions = 1 / (1j * (strips[:, :1] + half) - self.poles)
        ratios = -1j * half * fractions
        factors = fractions[:, None] * (ratios[..., None] ** np.arange(PER_STRIP) @ powers_in_bernstein(_DEGREE)).mT
        factors = np.concatenate([np.ones((*factors.shape[:2], 1)), factors], axis=2)
        z = np.tensordot(factors, self.matrices, axes=1)
        largest = np.abs(fractions) / (1 - np.abs(ratios))
        lost = (largest * np.abs(ratios) ** PER_STRIP) @ self.sizes[1:] + self._doubt(largest)
        z[:, :, 0] -= lost[:, None, None, None] * np.eye(z.shape[-1])
        return (z + adjoint(z)).reshape(-1, *z.shape[2:])

    def values(self, omega: Array) -> Array:
        """Phi itself: shape (frequency, term, port, port)."""
        z = self.matrices[0] + np.tensordot(1 / (1j * omega[:, None] - self.poles), self.matrices[1:], axes=1)
        return z + adjoint(z)

    def least(self, points: Array, omega: Array) -> Array:
        """Phi's least eigenvalue at each spot, less slack and rounding. No strip, however narrow, can show more."""
        fractions = 1 / (1j * omega[:, None] - self.poles)
        at_points = np.tensordot(self.terms(points), self.matrices, axes=(1, 1))
        z = at_points[:, 0] + np.einsum("kn,knij->kij", fractions, at_points[:, 1:])
        return least_eigenvalue(z + adjoint(z)) - 2 * self._doubt(np.abs(fractions))

    def _doubt(self, fractions: Array) -> Array:
        """How far Z may be off where its fractions have at most these sizes: (..., pole)."""
        slack = self.slack + self.rounding * self.sizes
        return np.asarray(fractions @ slack[1:] + slack[0])


def nodes(strips: Array) -> Array:
    """The frequencies that the Bernstein coefficients of `strips` stand for."""
    return np.linspace(strips[:, 0], strips[:, 1], PER_STRIP, axis=1).ravel()


def norms(series: Array) -> Array:
    """A bound over the box on each of `series` (count, term, port, port), by the sums of its rows and columns."""
    sizes = np.abs(series).sum(axis=1)
    return np.sqrt(sizes.sum(axis=1).max(axis=1) * sizes.sum(axis=2).max(axis=1))
