"""Whether a point that double precision finds unstable or active really is, in ball arithmetic.

A ball is a number with a rigorous bound on its error. These tests look at one point only, so they are cheap.
"""

import math

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx

from macromodel.model.arrays import Array
from macromodel.model.bases import TRIGONOMETRIC_RATE, FrequencyBasis, ParameterBasis
from macromodel.model.rational import Rational
from macromodel.passivity.polynomials import Polynomials, without_numerator
from macromodel.passivity.signs import is_hurwitz

_PRECISION = 320


def first_unstable(rational: Rational, points: Array) -> Array | None:
    """The first of `points` at which Routh's test fails."""
    if not len(points):
        return None
    model = Polynomials.of(without_numerator(rational))
    for point in points:
        t = np.tan(point * TRIGONOMETRIC_RATE / 2).clip(-1, 1) if model.kind == "trigonometric" else point
        if not is_hurwitz(model.denominator_at(t)):
            return point
    return None


def true_gain(rational: Rational, point: Array, omega: float) -> float:
    """The gain to the last digits, however much cancels in N and D. It is above 1 only if that is certain."""
    ports = rational.ports
    with ctx.workprec(_PRECISION):
        functions = acb_mat([_frequency_functions(rational.basis, omega)])
        denominator = _sum(rational.denominator_basis, rational.denominator[..., None], point, functions)[0, 0]
        if denominator.contains(0):
            return math.nan
        flat = rational.numerator.reshape(*rational.numerator.shape[:2], -1)
        entries = [entry / denominator for entry in _sum(rational.numerator_basis, flat, point, functions).entries()]
        rounded = np.array([complex(entry) for entry in entries]).reshape(ports, ports)
        if not np.isfinite(rounded).all():
            return math.nan
        # Any wave that comes out stronger than it went in shows a gain above 1, however it was found.
        incident = acb_mat(ports, 1, np.linalg.svd(rounded)[2][0].conj().tolist())
        ratio = _power(acb_mat(ports, ports, entries) * incident) / _power(incident)
        gain = math.sqrt(max(float(ratio), 0))
        return max(gain, math.nextafter(1, 2)) if ratio > 1 else min(gain, 1.0)


def _power(wave: acb_mat) -> arb:
    return sum((entry.real * entry.real + entry.imag * entry.imag for entry in wave.entries()), arb(0))


def _sum(terms: ParameterBasis, coefficients: Array, point: Array, functions: acb_mat) -> acb_mat:
    """One row, for `coefficients` (term, order + 1, column)."""
    total = acb_mat(1, coefficients.shape[-1])
    for term, own in zip(terms.terms, coefficients, strict=True):
        factors = [_parameter_function(terms, index, arb(x)) for index, x in zip(term, point.tolist(), strict=True)]
        total += functions * acb_mat(arb_mat(own.tolist())) * math.prod(factors, start=acb(1))
    return total


def _parameter_function(terms: ParameterBasis, index: int, x: arb) -> arb:
    if terms.kind == "trigonometric":
        half_turns = x * ((index + 1) // 2) / 2
        return half_turns.sin_pi() if index and index % 2 == 0 else half_turns.cos_pi()
    return x.chebyshev_t(index) if terms.kind == "chebyshev" else x**index


def _frequency_functions(basis: FrequencyBasis, omega: float) -> list[acb]:
    if math.isinf(omega):
        return [acb(1)] + [acb(0)] * basis.order
    s = acb(0, omega)
    values = [acb(1), *(-pole / (s - pole) for pole in basis.real.tolist())]
    for pole in basis.pairs.tolist():
        upper, lower = -pole.real / (s - acb(pole)), -pole.real / (s - acb(pole.conjugate()))
        values += [upper + lower, acb(0, 1) * (upper - lower)]
    return values
