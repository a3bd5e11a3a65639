"""Parameter bases in Bernstein form on a cell of the box.

A trigonometric basis is a polynomial in t = tan(pi x / 4) over a positive factor that N and D share, so its
cells are cut in t. For the other bases t is x itself.
"""

from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
from scipy.special import comb

from macromodel.model.arrays import Array
from macromodel.model.bases import TRIGONOMETRIC_RATE, BasisKind, ParameterBasis


@dataclass(frozen=True, eq=False)
class Cell:
    kind: BasisKind
    #: In t, shape (parameter,).
    low: Array
    high: Array

    @classmethod
    def whole(cls, kind: BasisKind, dimensions: int) -> "Cell":
        return cls(kind, -np.ones(dimensions), np.ones(dimensions))

    @property
    def middle(self) -> Array:
        """In t."""
        return (self.low + self.high) / 2

    def point(self, share: Array | float) -> Array:
        """The normalized parameter point at `share`, from 0 to 1, along each side."""
        t = self.low + share * (self.high - self.low)
        return np.arctan(t) * 2 / TRIGONOMETRIC_RATE if self.kind == "trigonometric" else t

    def halves(self, axis: int) -> tuple["Cell", "Cell"]:
        along = np.arange(len(self.low)) == axis
        lower = Cell(self.kind, self.low, np.where(along, self.middle, self.high))
        return lower, Cell(self.kind, np.where(along, self.middle, self.low), self.high)

    def coefficients(self, basis: ParameterBasis, degrees: tuple[int, ...]) -> Array:
        """The Bernstein coefficients of each term of `basis`, raised to `degrees`: shape (*indices, term)."""
        result = np.ones(len(basis))
        for axis, degree in enumerate(degrees):
            factors = _factors(self.kind, degree, self.low[axis], self.high[axis])
            result = result[..., None, :] * factors[basis.indices[:, axis]].T
        return result


@lru_cache
def binomials(shape: tuple[int, ...]) -> Array:
    """Bernstein coefficients times these multiply by convolution."""
    return reduce(np.multiply.outer, [comb(size - 1, np.arange(size)) for size in shape], np.ones(()))


@lru_cache(maxsize=4096)
def _factors(kind: BasisKind, degree: int, low: float, high: float) -> Array:
    """One row per function of one parameter. Polynomials are held as forms in (1 - u, u), where products convolve."""
    one, t = np.ones(2), np.array([low, high])

    def power(form: Array, exponent: int) -> Array:
        return reduce(np.convolve, [form] * exponent, np.ones(1))

    if kind == "trigonometric":
        turn = one + 1j * t
        waves = [np.convolve(power(turn, degree + k), power(turn.conj(), degree - k)) for k in range(degree + 1)]
        forms = [waves[0].real] + [part for wave in waves[1:] for part in (wave.real, wave.imag)]
    else:
        forms = [power(t, k) for k in range(degree + 1)]
        for k in range(2, degree + 1 if kind == "chebyshev" else 0):
            forms[k] = 2 * np.convolve(t, forms[k - 1]) - np.convolve(power(one, 2), forms[k - 2])
        forms = [np.convolve(form, power(one, degree - k)) for k, form in enumerate(forms)]
    return np.array(forms) / binomials((len(forms[0]),))
