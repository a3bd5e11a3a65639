"""The two bases of the model: partial fractions in frequency, and products of polynomials in the parameters."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from numpy.typing import ArrayLike

from macromodel.errors import InputError
from macromodel.model.arrays import Array, frozen

BasisKind = Literal["chebyshev", "polynomial", "trigonometric"]

# The range [-1, 1] covers half a period, so that the data need not be periodic.
TRIGONOMETRIC_RATE = np.pi / 2

# Between basis poles, as a share of their damping. Coefficients grow as its inverse when poles meet.
_LEAST_DISTANCE = 0.02
# Stands for a distance of 0 between poles. What it leaves in a result is cleared, so that no netlist gets it.
_NO_DISTANCE = 1e-100


@dataclass(frozen=True, eq=False)
class FrequencyBasis:
    """1, then a/(s - q) for each real pole, then two real-coefficient functions for each complex pair.

    With a = -Re p, a pair gives a/(s - p) + a/(s - p*) and j a/(s - p) - j a/(s - p*). The factor a makes
    every function peak near 1, so coefficients and circuit voltages stay moderate over any span of poles.
    """

    real: Array
    #: The member of each pair that has a positive imaginary part.
    pairs: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "real", frozen(self.real))
        object.__setattr__(self, "pairs", frozen(self.pairs, complex))
        if not (np.isfinite(self.poles).all() and (self.poles.real < 0).all() and (self.pairs.imag > 0).all()):
            raise InputError("basis poles must be finite and lie in the left half plane.")

    @classmethod
    def from_poles(cls, poles: ArrayLike) -> "FrequencyBasis":
        """From a set that is closed under conjugation, or from its upper half."""
        poles = np.asarray(poles, dtype=complex)
        pairs = poles[poles.imag > 0]
        return cls(np.sort(poles[poles.imag == 0].real), pairs[np.argsort(pairs.imag)])

    @property
    def order(self) -> int:
        """The number of poles, a pair counting as two. There is one more function than that."""
        return len(self.real) + 2 * len(self.pairs)

    @cached_property
    def poles(self) -> Array:
        """All poles in the order of the functions: the real ones, then p, p* for each pair."""
        return frozen(np.concatenate([self.real, np.column_stack([self.pairs, self.pairs.conj()]).ravel()]), complex)

    def __call__(self, s: ArrayLike) -> Array:
        """The functions at complex frequencies `s`, shape (..., order + 1)."""
        s = np.asarray(s, dtype=complex)[..., None]
        first = 1 + len(self.real)
        values = np.empty((*s.shape[:-1], self.order + 1), dtype=complex)
        values[..., 0] = 1
        values[..., 1:first] = -self.real / (s - self.real)
        scale = -2 * self.pairs.real / ((s - self.pairs) * (s - self.pairs.conj()))
        values[..., first::2] = scale * (s - self.pairs.real)
        values[..., first + 1 :: 2] = scale * -self.pairs.imag
        return values

    def on_axis(self, omega: ArrayLike) -> Array:
        """The functions at s = j omega, where omega may be infinite."""
        omega = np.asarray(omega, dtype=float)
        infinite = np.isinf(omega)
        values = self(1j * np.where(infinite, 0.0, omega))
        values[infinite, 1:] = 0
        return values

    @classmethod
    def apart(cls, poles: Array) -> "FrequencyBasis":
        """From stable `poles`, moved just far enough from each other for partial fractions to be accurate."""
        placed: list[complex] = []
        for pole in sorted(poles[poles.imag >= 0], key=lambda pole: -pole.real):
            if pole.imag:
                pole = complex(pole.real, max(pole.imag, -_LEAST_DISTANCE * pole.real))
            while any(abs(pole - other) < -_LEAST_DISTANCE * pole.real for other in placed):
                pole += _LEAST_DISTANCE * pole.real
            placed.append(pole)
        return cls.from_poles(placed)

    @property
    def upper_poles(self) -> Array:
        """The real poles, then one of each pair."""
        return np.concatenate([self.real, self.pairs])

    @cached_property
    def to_fractions(self) -> Array:
        """Takes the coefficients after the constant to the residues at all `poles`."""
        matrix = np.diag(-self.poles.real).astype(complex)
        first = np.arange(len(self.real), self.order, 2)
        matrix[first + 1, first] = -self.pairs.real
        matrix[first, first + 1], matrix[first + 1, first + 1] = -1j * self.pairs.real, 1j * self.pairs.real
        return matrix

    def to_residues(self, coefficients: Array) -> Array:
        """One complex coefficient per upper pole, for real `coefficients` (..., order) without the constant."""
        first = len(self.real)
        pairs = coefficients[..., first::2] + 1j * coefficients[..., first + 1 :: 2]
        return np.concatenate([coefficients[..., :first], pairs], axis=-1)

    def from_residues(self, residues: Array) -> Array:
        """The inverse of `to_residues`."""
        first = len(self.real)
        pairs = np.ascontiguousarray(residues[..., first:], dtype=complex).view(float)
        return np.concatenate([residues[..., :first].real, pairs], axis=-1)

    @cached_property
    def realization(self) -> tuple[Array, Array]:
        """Real A and b such that (sI - A)^-1 b lists the functions after the constant."""
        a = np.diag(self.poles.real)
        b = -self.poles.real
        first = np.arange(len(self.real), self.order, 2)
        a[first, first + 1] = self.pairs.imag
        a[first + 1, first] = -self.pairs.imag
        b[first] *= 2
        b[first + 1] = 0
        return frozen(a), frozen(b)

    def zeros(self, coefficients: Array) -> Array:
        """Zeros of the expansions with `coefficients` (..., order + 1), shape (..., order)."""
        a, b = self.realization
        constant = coefficients[..., :1]
        # A vanishing constant sends a zero to infinity; keep it finite and far.
        tiny = np.finfo(float).eps ** 2 * np.abs(coefficients).max(axis=-1, keepdims=True) + np.finfo(float).tiny
        feedback = coefficients[..., 1:] / np.where(np.abs(constant) < tiny, tiny, constant)
        return np.linalg.eigvals(a - b[:, None] * feedback[..., None, :]).astype(complex)


@dataclass(frozen=True)
class ParameterBasis:
    """Products of one function per parameter, on [-1, 1] each. `terms` lists the function indices of each product.

    Index i is T_i(x) for `chebyshev` and x ** i for `polynomial`. For `trigonometric`, 0 is the constant,
    2k - 1 is cos(k pi x / 2) and 2k is sin(k pi x / 2). The first term is always the constant.
    """

    kind: BasisKind = "chebyshev"
    terms: tuple[tuple[int, ...], ...] = ((),)

    def __post_init__(self) -> None:
        if self.kind not in get_args(BasisKind):
            raise InputError(f"unknown basis {self.kind!r}. Use one of: {', '.join(get_args(BasisKind))}.")
        if not self.terms or any(self.terms[0]) or len(set(self.terms)) < len(self.terms):
            raise InputError("a parameter basis must start with the constant and list no term twice.")
        if any(len(term) != len(self.terms[0]) or min(term, default=0) < 0 for term in self.terms):
            raise InputError("each term of a parameter basis needs one index from 0 up for every parameter.")

    @classmethod
    def of_degree(
        cls, degrees: Sequence[int], kind: BasisKind = "chebyshev", *, total: int | None = None
    ) -> "ParameterBasis":
        """All products up to a degree per parameter, and up to a `total` degree if one is given."""
        return cls(kind, terms_of(degrees_up_to(degrees, sum(degrees) if total is None else total), kind))

    def __len__(self) -> int:
        return len(self.terms)

    @cached_property
    def indices(self) -> Array:
        """`terms` as an array, shape (term, parameter)."""
        return frozen(self.terms, int)

    @property
    def term_degrees(self) -> Array:
        """The degree, or harmonic, of each factor, shape (term, parameter)."""
        return (self.indices + 1) // 2 if self.kind == "trigonometric" else self.indices

    @property
    def degrees(self) -> tuple[int, ...]:
        """The highest degree in each parameter."""
        return tuple(int(degree) for degree in self.term_degrees.max(axis=0))

    def factors(self, x: ArrayLike, highest: int) -> Array:
        """The functions of one parameter with index 0 to `highest`, shape (..., highest + 1)."""
        x = np.asarray(x, dtype=float)
        if self.kind == "trigonometric":
            index = np.arange(highest + 1)
            angle = TRIGONOMETRIC_RATE * x[..., None] * ((index + 1) // 2)
            return np.where((index % 2 == 0) & (index > 0), np.sin(angle), np.cos(angle))
        vandermonde = chebyshev.chebvander if self.kind == "chebyshev" else polynomial.polyvander
        return vandermonde(x, highest).reshape(*x.shape, highest + 1)

    def __call__(self, points: ArrayLike) -> Array:
        """The terms at normalized `points` (..., parameter), shape (..., term)."""
        points = np.asarray(points, dtype=float)
        values = np.ones((*points.shape[:-1], len(self)))
        for axis, indices in enumerate(self.indices.T):
            values *= self.factors(points[..., axis], int(indices.max()))[..., indices]
        return values

    def slopes(self, points: ArrayLike, axis: int) -> Array:
        """The derivatives of the terms by the parameter `axis`, shape (..., term)."""
        points = np.asarray(points, dtype=float)
        values = np.ones((*points.shape[:-1], len(self)))
        for own, indices in enumerate(self.indices.T):
            factors = self._factor_slopes if own == axis else self.factors
            values *= factors(points[..., own], int(indices.max()))[..., indices]
        return values

    def _factor_slopes(self, x: Array, highest: int) -> Array:
        if self.kind == "trigonometric":
            index = np.arange(highest + 1)
            rate = TRIGONOMETRIC_RATE * ((index + 1) // 2)
            return rate * np.where(index % 2 == 0, np.cos(rate * x[..., None]), -np.sin(rate * x[..., None]))
        derivative = (chebyshev.chebder if self.kind == "chebyshev" else polynomial.polyder)(np.eye(highest + 1))
        return self.factors(x, len(derivative) - 1) @ derivative


def degrees_up_to(degrees: Sequence[int], total: int) -> list[tuple[int, ...]]:
    """The tuples with at most these `degrees` and this sum, in rising order."""
    if not len(degrees):
        return [()]
    firsts = range(min(degrees[0], total) + 1)
    return [(first, *rest) for first in firsts for rest in degrees_up_to(degrees[1:], total - first)]


def terms_of(degrees: Sequence[tuple[int, ...]], kind: BasisKind) -> tuple[tuple[int, ...], ...]:
    """The function indices of the products with these degrees. A harmonic has two functions."""
    if kind != "trigonometric":
        return tuple(sorted(degrees))
    choices = ([{max(2 * degree - 1, 0), 2 * degree} for degree in term] for term in degrees)
    return tuple(sorted(term for choice in choices for term in itertools.product(*choice)))


def change_of_poles(old: FrequencyBasis, new: FrequencyBasis) -> Array:
    """The matrix T such that `c @ T` expands F(s) prod(s - p_old) / prod(s - p_new) if `c` expands F.

    Applied to both N and D it leaves H as it is. The new poles must be distinct, and as many as the old.
    """
    kept = np.flatnonzero(new.poles.imag >= 0)
    to_old = new.poles[kept, None] - old.poles
    to_new = new.poles[kept, None] - new.poles
    to_new[np.arange(len(kept)), kept] = 1
    # A pole that stays gives 0 / 0 below; a distance far under rounding gives the limit.
    to_old = np.where(to_old == 0, _NO_DISTANCE * old.poles.real, to_old)
    factor = np.exp(np.log(to_old / to_new).sum(axis=1)) / -new.poles.real[kept]
    fractions = -old.poles.real / to_old
    first = len(old.real)
    upper, lower = fractions[:, first::2].copy(), fractions[:, first + 1 :: 2].copy()
    fractions[:, first::2], fractions[:, first + 1 :: 2] = upper + lower, 1j * (upper - lower)
    residues = np.column_stack([factor, fractions * factor[:, None]]).T
    change = np.column_stack([np.eye(old.order + 1, 1), new.from_residues(residues)])
    return np.where(np.abs(change) < np.sqrt(_NO_DISTANCE), 0.0, change)
