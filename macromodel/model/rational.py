"""The function H = N / D in normalized frequency and parameters: the mathematics of a model, without its units."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from macromodel.errors import InputError
from macromodel.model.arrays import Array, frozen
from macromodel.model.bases import FrequencyBasis, ParameterBasis


@dataclass(frozen=True, eq=False)
class Rational:
    """N = sum of numerator[l, n] xi_l(x) phi_n(s), and D likewise (Grivet-Talocia 2017, equations 2 and 5)."""

    basis: FrequencyBasis
    numerator_basis: ParameterBasis
    denominator_basis: ParameterBasis
    #: Shape (term, order + 1, port, port).
    numerator: Array
    #: Shape (term, order + 1).
    denominator: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "numerator", frozen(self.numerator))
        object.__setattr__(self, "denominator", frozen(self.denominator))
        functions = self.basis.order + 1
        ports = self.numerator.shape[-1] if self.numerator.ndim else 0
        if (
            self.numerator.shape != (len(self.numerator_basis), functions, ports, ports)
            or self.denominator.shape != (len(self.denominator_basis), functions)
            or self.numerator_basis.kind != self.denominator_basis.kind
            or len(self.numerator_basis.degrees) != len(self.denominator_basis.degrees)
        ):
            raise InputError("the coefficients do not match the bases.")
        if not (np.isfinite(self.numerator).all() and np.isfinite(self.denominator).all() and self.denominator.any()):
            raise InputError("the coefficients must be finite, and the denominator not zero.")

    @property
    def ports(self) -> int:
        return self.numerator.shape[-1]

    @property
    def dimensions(self) -> int:
        return len(self.numerator_basis.degrees)

    @property
    def degrees(self) -> tuple[int, ...]:
        """The higher of the numerator's and the denominator's degree, for each parameter."""
        return tuple(map(max, self.numerator_basis.degrees, self.denominator_basis.degrees))

    @property
    def longest(self) -> float:
        """Explicit delay."""
        return 0.0

    @property
    def reciprocal(self) -> bool:
        return bool(np.array_equal(self.numerator, self.numerator.swapaxes(-1, -2)))

    def numerator_at(self, points: ArrayLike) -> Array:
        """R_n at `points` (..., parameter), shape (..., order + 1, port, port)."""
        return np.tensordot(self.numerator_basis(points), self.numerator, axes=1)

    def denominator_at(self, points: ArrayLike) -> Array:
        """r_n at `points` (..., parameter), shape (..., order + 1)."""
        return self.denominator_basis(points) @ self.denominator

    def poles(self, points: ArrayLike) -> Array:
        """The zeros of D, shape (..., order)."""
        return self.basis.zeros(self.denominator_at(points))

    def response(self, omega: ArrayLike, points: ArrayLike) -> Array:
        """H(j omega) for `omega` (..., frequency) and `points` (..., parameter): (..., frequency, port, port)."""
        functions = self.basis.on_axis(omega)
        numerator = self.numerator_at(points)
        flat = functions @ numerator.reshape(*numerator.shape[:-2], self.ports**2)
        flat /= functions @ self.denominator_at(points)[..., None]
        return flat.reshape(*flat.shape[:-1], self.ports, self.ports)

    def slope(self, omega: Array, points: Array, axis: int) -> Array:
        """The derivative of `response` by the parameter `axis`: (N' - H D') / D."""
        functions, response = self.basis.on_axis(omega), self.response(omega, points)
        numerator = np.tensordot(self.numerator_basis.slopes(points, axis), self.numerator, axes=1)
        above = (functions @ numerator.reshape(*numerator.shape[:-2], self.ports**2)).reshape(response.shape)
        below = self.denominator_basis.slopes(points, axis) @ self.denominator @ functions.T
        return (above - response * below[..., None, None]) / (self.denominator_at(points) @ functions.T)[
            ..., None, None
        ]

    def transfer(self, s: Array, points: ArrayLike) -> Array:
        """The same at complex frequencies `s` (frequency,)."""
        functions = self.basis(s)
        above = np.einsum("kn,...nij->...kij", functions, self.numerator_at(points), optimize=True)
        return above / (self.denominator_at(points) @ functions.T)[..., None, None]

    def between(self, out: Array, into: Array) -> "Rational":
        """The one-port out^T H into."""
        rows, columns = np.flatnonzero(out), np.flatnonzero(into)
        return self.with_numerator(
            (self.numerator[..., rows[:, None], columns] @ into[columns] @ out[rows])[..., None, None]
        )

    def with_numerator(self, numerator: Array) -> "Rational":
        return replace(self, numerator=numerator)
