"""A model as polynomials with integer coefficients, without any rounding.

Every floating-point number is a fraction. Multiplying N and D by the product of the basis poles' factors, and by
one common integer, leaves S as it is and makes both integer polynomials in s and in the cells' coordinate t.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import comb, prod

import numpy as np
from flint import fmpq, fmpq_poly, fmpz_mat, fmpz_poly

from macromodel.model.arrays import Array
from macromodel.model.bases import BasisKind, FrequencyBasis
from macromodel.model.rational import Rational
from macromodel.passivity.tuning import coefficient_table, enclosing_table


@dataclass(frozen=True, eq=False)
class Polynomials:
    """Arrays of polynomials in s, with one leading axis for the powers of each parameter's t."""

    kind: BasisKind
    order: int
    #: Shape (*powers, port, port).
    numerator: Array
    #: Shape (*powers, 1, 1).
    denominator: Array

    @classmethod
    def of(cls, rational: Rational, *, enclosing: bool = False) -> "Polynomials":
        terms, table = coefficient_table(rational)
        table = _integers(table)
        if enclosing:
            terms, table = enclosing_table(terms, table)
        functions = _frequency_functions(rational.basis)
        factors = [_parameter_functions(terms.kind, degree) for degree in terms.degrees]
        shape = (*(factor.shape[1] for factor in factors), table.shape[-1])
        powers = np.zeros(shape, dtype=object) + _array([fmpz_poly()])
        for term, coefficients in zip(terms.terms, table, strict=True):
            in_s = _array([fmpz_poly(row) for row in (fmpz_mat(coefficients.T.tolist()) * functions).tolist()])
            in_t = np.ones((), dtype=object)
            for factor, index in zip(factors, term, strict=True):
                in_t = in_t[..., None] * factor[index]
            present = in_t != 0
            powers[present] += in_t[present][:, None] * in_s
        numerator = powers[..., 1:].reshape(*shape[:-1], rational.ports, rational.ports)
        return cls(terms.kind, rational.basis.order, numerator, powers[..., :1, None])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.denominator.shape[:-2]

    def denominator_at(self, t: Array) -> list[int]:
        """The order + 1 coefficients of D, lowest first, times a positive number."""
        value = self.denominator
        for top, bottom in (float(x).as_integer_ratio() for x in t):
            powers = [top**power * bottom ** (len(value) - 1 - power) for power in range(len(value))]
            value = np.tensordot(np.array(powers, dtype=object), value, axes=1)
        return [int(value[0, 0][power]) for power in range(self.order + 1)]


def without_numerator(rational: Rational) -> Rational:
    """A one-port with the same D and N = 0, whose gain is below 1 wherever D is not 0."""
    terms = rational.denominator_basis
    return Rational(rational.basis, terms, terms, np.zeros((*rational.denominator.shape, 1, 1)), rational.denominator)


def _array(items: list[fmpz_poly]) -> Array:
    # np.array would take each polynomial for a sequence.
    return np.fromiter(items, dtype=object, count=len(items))


def _integers(table: Array) -> Array:
    """The table times one power of two."""
    ratios = [number.as_integer_ratio() for number in table.ravel().tolist()]
    common = max(bottom for _, bottom in ratios)
    return np.array([top * (common // bottom) for top, bottom in ratios], dtype=object).reshape(table.shape)


def _frequency_functions(basis: FrequencyBasis) -> fmpz_mat:
    """One row of coefficients for each function, times the common denominator of them all."""
    s = fmpq_poly([0, 1])
    fractions = []
    for pole in basis.upper_poles.astype(complex).tolist():
        a, b = fmpq(*(-pole.real).as_integer_ratio()), fmpq(*pole.imag.as_integer_ratio())
        fractions.append(([2 * a * (s + a), -2 * a * b], (s + a) ** 2 + b**2) if pole.imag else ([a], s + a))
    whole = prod((bottom for _, bottom in fractions), start=s**0)
    functions = [whole] + [top * (whole // bottom) for tops, bottom in fractions for top in tops]
    # Every denominator is a power of two, so the largest is a multiple of the others.
    common = max(function.denom() for function in functions)
    rows = [(function * common).numer() for function in functions]
    return fmpz_mat([[row[power] for power in range(basis.order + 1)] for row in rows])


@lru_cache
def _parameter_functions(kind: BasisKind, degree: int) -> Array:
    """One row of coefficients in t for each function of one parameter."""
    t = fmpz_poly([0, 1])
    if kind == "trigonometric":
        # cos + j sin of k pi x / 2 is (1 + j t)^2k / (1 + t^2)^k. All are multiplied by (1 + t^2)^degree.
        functions = [(1 + t**2) ** degree]
        for k in range(1, degree + 1):
            for odd in (0, 1):
                wave = [comb(2 * k, i) * (-1) ** (i // 2) * (i % 2 == odd) for i in range(2 * k + 1)]
                functions.append(fmpz_poly(wave) * (1 + t**2) ** (degree - k))
    else:
        functions = [fmpz_poly.chebyshev_t(k) if kind == "chebyshev" else t**k for k in range(degree + 1)]
    return np.array([[int(row[power]) for power in range(len(functions))] for row in functions], dtype=object)
