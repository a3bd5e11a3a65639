"""Phi in a frequency that follows a resonance, so that the resonance stands still as the parameters move.

A resonance that moves by many times its width is a ridge across the box, and cells must be narrower than the ridge in
every parameter. But Phi(j w, x) > 0 for all w is the same claim as Phi(j w exp(tau(x)), x) > 0 for all w, whatever the
real function tau. Here it is the logarithm of the resonance's frequency, to second order in x.

Phi = P(s) / Q(s), where Q has the poles of the partial fractions and their mirror images, and |Q| does not matter to
the sign. So P alone is stretched. With G the matrix by which s d/ds on P acts on the partial fractions c,

    P(s exp(tau)) exp(-m tau) / Q(s)   has the fractions   sum over k of tau(x)^k (G - m)^k c(x) / k!

The positive factor exp(-m tau) takes out P's slope. Terms of high degree in x, the tail of the sum, and rounding are
bounded in norm, and go to the slack of the result.
"""

from functools import cache, lru_cache
from math import comb

import numpy as np
from scipy.sparse import csr_array

from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.gain import adjoint
from macromodel.model.grids import spread_points
from macromodel.model.rational import Rational
from macromodel.passivity.partial_fractions import Fractions, norms
from macromodel.passivity.phi import term_products

# Terms in the parameters that are kept. More make each cell dearer, and fewer make the parts of the box smaller.
_MOST_TERMS = 800
_MOST_POWERS = 60
# A pole makes a ridge if it moves this many times its distance from the band.
_RIDGE = 1.5
# The resonance is traced over this share of the cell, where it is still the nearest pole to its place at the centre.
_TRACED = 0.02
_NEWTON_STEPS = 4


def stretch_basis(dimensions: int) -> ParameterBasis:
    return _total_degree(dimensions, 2)


def resonance(rational: Rational, centre: Array, radius: Array, bands: Array, inverted: bool) -> tuple[float, Array]:
    """The frequency of the pole that is nearest to `bands` for its size, and tau on the cell, in `stretch_basis`.

    Tau is 0 if that pole moves too little to make a ridge.
    """
    basis = stretch_basis(len(centre))
    points = _TRACED * np.vstack([0 * centre, spread_points(basis.degrees, 1, 3 * len(basis))])
    sign = -1 if inverted else 1
    poles = rational.poles(centre[None])[0] ** sign
    heights = np.abs(poles.imag)[:, None]
    distances = np.hypot(poles.real, np.abs(heights - heights.clip(bands[:, 0], bands[:, 1])).min(axis=1))
    distances /= np.abs(poles)
    own = poles[distances.argmin()]
    traced = _traced(rational, own**sign, centre + radius * points) ** sign
    tau = np.linalg.lstsq(basis(points), np.log(np.abs(traced / own)))[0]
    return float(abs(own)), tau * (np.abs(tau).sum() > _RIDGE * distances.min())


def _traced(rational: Rational, pole: complex, points: Array) -> Array:
    """Where `pole` lies at each of `points`, by Newton's method on the polynomial that D is a fraction of."""
    basis, coefficients = rational.basis, rational.denominator_at(points)
    residues, s = coefficients[:, 1:] @ basis.to_fractions.T, np.full(len(points), pole * (1 + 1e-6))
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            fractions = 1 / (s[:, None] - basis.poles)
            value = coefficients[:, 0] + (residues * fractions).sum(axis=1)
            step = value / (value * fractions.sum(axis=1) - (residues * fractions**2).sum(axis=1))
            s = s - np.where(np.isfinite(step), step, 0)
    return s


def followed(fractions: Fractions, omega: float, tau: Array) -> Fractions | None:
    """Phi at the frequency w exp(tau(x)), times a positive function; None if the series converges too slowly.

    It is most accurate for w near `omega`.
    """
    if not tau.any():
        return fractions
    count, reach = len(fractions.poles), np.abs(tau).sum()
    poles = np.concatenate([fractions.poles, -fractions.poles.conj()])
    generator = _generator(poles) - np.sum(1 / (1 + np.abs(poles / omega) ** 2)) * np.eye(len(poles) + 1)
    growth = _growth(reach * generator)
    if growth is None:
        return None
    terms = _kept_terms(len(fractions.terms.degrees))
    places = _places(fractions.terms.terms, terms.terms)
    kept = places >= 0

    constant, residues = fractions.matrices[:1], fractions.matrices[1:]
    power = np.concatenate([constant + adjoint(constant), residues, -adjoint(residues)])
    given = np.concatenate([2 * fractions.slack[:1], fractions.slack[1:], fractions.slack[1:]])
    slack, powers = growth @ given, []
    for k in range(_MOST_POWERS):
        size = reach**k * norms(power)
        if (growth @ size <= slack).all():
            break
        slack += reach**k * norms(power[:, ~kept])
        slack += fractions.rounding * growth @ (size + reach * np.abs(generator) @ size)
        powers.append(power[: count + 1, kept])
        power = np.tensordot(generator / (k + 1), power, axes=1)
    slack = (slack + growth @ size)[: count + 1]

    times_tau = sum(weight * matrix for weight, matrix in zip(tau, _multiplications(terms.terms), strict=True))
    total = np.zeros((len(terms), count + 1, *power.shape[2:]), dtype=complex)
    for k, part in reversed(list(enumerate(powers))):
        product = (times_tau @ total.reshape(len(terms), -1).view(float)).view(complex).reshape(-1, *total.shape[1:])
        slack += reach**k * norms(product[len(terms) :].swapaxes(0, 1))
        total = product[: len(terms)]
        total[places[kept]] += part.swapaxes(0, 1)
    total[:, 0] /= 2
    slack[0] /= 2
    return Fractions(terms, fractions.poles, np.ascontiguousarray(total.swapaxes(0, 1)), slack, fractions.inverted)


def _generator(poles: Array) -> Array:
    """G, on a constant and the residues at `poles`."""
    gaps = poles[:, None] - poles + np.eye(len(poles))
    inverse = 1 / gaps - np.eye(len(poles))
    matrix = np.zeros((len(poles) + 1,) * 2, dtype=complex)
    matrix[0, 0], matrix[1:, 0] = len(poles), poles
    matrix[1:, 1:] = poles[:, None] * inverse + np.diag(len(poles) - 1 + inverse @ poles)
    return matrix


def _growth(matrix: Array) -> Array | None:
    """A bound E on each entry of exp(t matrix) for |t| <= 1. By Taylor, E <= the first terms + |the next| E."""
    power, total = np.eye(len(matrix)), np.zeros(matrix.shape)
    for k in range(1, _MOST_POWERS):
        total += np.abs(power)
        power = power @ matrix / k
    rest = np.abs(power).sum(axis=1, keepdims=True)
    # Twice the bound, for its own rounding.
    return 2 * (total + 2 * rest * total.max()) if rest.max() <= 0.5 else None


@cache
def _total_degree(dimensions: int, degree: int) -> ParameterBasis:
    return ParameterBasis.of_degree([degree] * dimensions, total=degree)


def _kept_terms(dimensions: int) -> ParameterBasis:
    affordable = (degree for degree in range(13) if comb(dimensions + degree, degree) <= _MOST_TERMS)
    return _total_degree(dimensions, max(4, *affordable))


@lru_cache
def _places(given: tuple[tuple[int, ...], ...], among: tuple[tuple[int, ...], ...]) -> Array:
    """Where each term is `among` the others, or -1."""
    index = {term: place for place, term in enumerate(among)}
    return np.array([index.get(term, -1) for term in given])


@cache
def _multiplications(terms: tuple[tuple[int, ...], ...]) -> list[csr_array]:
    """For each term of tau, what multiplies a series in `terms` by it. The rows are `terms`, then those beyond."""
    stretch = stretch_basis(len(terms[0]))
    wider = terms + tuple(sorted(set(_total_degree(len(terms[0]), max(map(sum, terms)) + 2).terms) - set(terms)))
    matrices = []
    for factor in stretch.indices:
        degrees, pairs, weights = term_products(np.array(terms), np.tile(factor, (len(terms), 1)))
        rows = _places(tuple(map(tuple, degrees.tolist())), wider)
        matrices.append(csr_array((weights, (rows, pairs)), shape=(len(wider), len(terms))))
    return matrices
