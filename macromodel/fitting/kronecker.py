"""The QR factorization of rows that are Kronecker products, one block for each sample m, over a diagonal `ridge`:

    [xi_m kron R_m for all m; ridge] = Q `triangle`

xi is `terms` (sample, term), and R is `blocks` (sample, function, function). Householder's method costs
samples * functions * unknowns^2. With many samples, Cholesky's is far cheaper, since the Gram matrix

    sum over m of (xi_m xi_m^T) kron (R_m^T R_m)

costs samples * unknowns^2. It squares the condition number, so xi and R are first made orthonormal over the samples,
and Householder's method is used after all where that is not enough.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cholesky, qr, solve_triangular

from macromodel.model.arrays import Array, inverse_of_upper, triangular_factor

# Under this many samples, or rows times unknowns^2, Householder's method is about as quick.
_MANY_SAMPLES, _MUCH_WORK = 12, 3e6
# Cholesky's method loses the digits of the least pivot, which is relative to its diagonal element.
_LEAST_PIVOT = 1e-5


def row_kronecker(factors: Array, terms: Array) -> Array:
    """Per-sample factors (sample, row, function) times the parameter terms, as one matrix."""
    return (factors[:, :, None, :] * terms[:, None, :, None]).reshape(-1, terms.shape[1] * factors.shape[2])


@dataclass(frozen=True, eq=False)
class Explicit:
    """The rows of Q that belong to one set of blocks: shape (sample * function, unknown)."""

    q: Array

    def project(self, values: Array) -> Array:
        """Q^T times `values` (sample, function, column)."""
        return self.q.T @ values.reshape(len(self.q), -1)

    def expand(self, projected: Array) -> Array:
        """Q times `projected`: shape (sample * function, column)."""
        return self.q @ projected


@dataclass(frozen=True, eq=False)
class Implicit:
    """The same as [xi_m kron R_m] lower^-T, never formed."""

    terms: Array
    blocks: Array
    lower: Array

    def project(self, values: Array) -> Array:
        summed = self.terms.T @ (self.blocks.mT @ values).reshape(len(values), -1)
        return solve_triangular(self.lower, summed.reshape(len(self.lower), -1), lower=True, check_finite=False)

    def expand(self, projected: Array) -> Array:
        unknowns = solve_triangular(self.lower, projected, lower=True, trans="T", check_finite=False)
        by_sample = (self.terms @ unknowns.reshape(self.terms.shape[1], -1)).reshape(*self.blocks.shape[:2], -1)
        return (self.blocks @ by_sample).reshape(-1, projected.shape[1])


Rows = Explicit | Implicit


def between(left: Rows, middle: Array, right: Rows) -> Array:
    """Q_left^T M Q_right, where M has the blocks `middle` (sample, function, function) on its diagonal."""
    if isinstance(right, Implicit) and isinstance(left, Implicit):
        summed = _summed(left.terms, left.blocks.mT @ middle @ right.blocks, right.terms)
        half = solve_triangular(right.lower, summed.T, lower=True, check_finite=False, overwrite_b=True)
        return solve_triangular(left.lower, half.T, lower=True, check_finite=False, overwrite_b=True)
    q = right.q if isinstance(right, Explicit) else right.expand(np.eye(len(right.lower)))
    return left.project(middle @ q.reshape(*middle.shape[:2], -1))


def factorize(blocks: Sequence[Array], terms: Array, ridge: Array) -> tuple[list[Rows], Array]:
    """Several sets of `blocks` stand one above the other. `ridge` has one weight for each term."""
    samples, functions = blocks[0].shape[:2]
    if samples >= _MANY_SAMPLES and samples * functions * (functions * len(ridge)) ** 2 > _MUCH_WORK:
        try:
            return by_cholesky(blocks, terms, ridge)
        except LinAlgError:
            pass
    return by_householder(blocks, terms, ridge)


def by_householder(blocks: Sequence[Array], terms: Array, ridge: Array) -> tuple[list[Rows], Array]:
    stacked = [row_kronecker(part, terms) for part in blocks]
    diagonal = np.diag(np.repeat(ridge, blocks[0].shape[2]))
    q, triangle = qr(np.vstack([*stacked, diagonal]), mode="economic", check_finite=False)
    return [Explicit(part) for part in np.split(q[: -len(diagonal)], len(blocks))], triangle


def by_cholesky(blocks: Sequence[Array], terms: Array, ridge: Array) -> tuple[list[Rows], Array]:
    """Raises LinAlgError if it would lose too many digits."""
    count, functions = len(ridge), blocks[0].shape[2]
    of_terms = triangular_factor(np.vstack([terms / np.sqrt(len(terms)), np.sqrt(_LEAST_PIVOT) * np.eye(count)]))
    of_functions = triangular_factor(np.vstack([*np.concatenate(blocks), ridge.min() * np.eye(functions)]))
    to_terms, to_functions = inverse_of_upper(of_terms), inverse_of_upper(of_functions)
    terms, blocks, rough = terms @ to_terms, [part @ to_functions for part in blocks], ridge[:, None] * to_terms
    gram = _summed(terms, np.sum([part.mT @ part for part in blocks], axis=0), terms)
    gram += np.kron(rough.T @ rough, to_functions.T @ to_functions)
    lower = cholesky(gram, lower=True, check_finite=False)
    if not (lower.diagonal() ** 2 > _LEAST_PIVOT * gram.diagonal()).all():
        raise LinAlgError
    triangle = of_terms.T @ (lower.T.reshape(-1, functions) @ of_functions).reshape(-1, count, functions)
    return [Implicit(terms, part, lower) for part in blocks], triangle.reshape(lower.shape)


def _summed(left: Array, blocks: Array, right: Array) -> Array:
    """The sum over the samples of (left_m right_m^T) kron blocks_m."""
    samples, functions = blocks.shape[:2]
    pairs = (left[:, :, None] * right[:, None, :]).reshape(samples, -1)
    summed = (pairs.T @ blocks.reshape(samples, -1)).reshape(left.shape[1], right.shape[1], functions, functions)
    return summed.swapaxes(1, 2).reshape(left.shape[1] * functions, -1)
