"""Growing a basis of many parameters term by term: orthogonal matching pursuit on a downward closed set.

A term is a tuple with a degree for each parameter. With the `residual` R of a fit, of shape (sample, anything), and a
candidate's values t at the samples, made orthogonal to those of the terms so far, the candidate explains

    |t^T R|^2 / |t|^2

of the squared error. The best is taken, with any lower terms that it lacks, and that part is removed from R.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from macromodel.model.arrays import Array

Term = tuple[int, ...]

# A round ends when the terms have grown by this factor, at the latest.
_GROWTH = 2.2
# A term must explain this many times what a random one would.
_SIGNIFICANT = 2.0
# One that is nearly a sum of the others on the samples would be large between them.
_INDEPENDENT = 0.1


def more_terms(
    terms: Sequence[Term], values: Callable[[Term], Array], residual: Array, share: float, highest: Term, most: int
) -> list[Term]:
    """`terms` and those that leave that `share` of the error, up to the degrees `highest` and to `most` functions.

    `values` gives a term's functions at the samples: shape (sample, function).
    """
    chosen, power = list(terms), residual @ residual.T
    while len(chosen) < _GROWTH * len(terms):
        span = np.linalg.qr(np.hstack([values(term) for term in chosen]))[0]
        left = np.trace(power) - np.sum(span * (power @ span))
        options = [(added, np.hstack([values(term) for term in added])) for added in _extensions(chosen, highest)]
        options = [(added, columns) for added, columns in options if span.shape[1] + columns.shape[1] <= most]
        if not options or left <= share**2 * np.trace(power):
            break
        columns, counts = np.hstack([part for _, part in options]), np.array([part.shape[1] for _, part in options])
        new = columns - span @ (span.T @ columns)
        squares = np.sum(new**2, axis=0)
        independent = squares > _INDEPENDENT**2 * np.sum(columns**2, axis=0)
        each = np.where(independent, np.sum(new * (power @ new), axis=0), -np.inf) / np.where(independent, squares, 1)
        explained = np.add.reduceat(each, np.cumsum(counts) - counts) / counts
        if explained.max() < _SIGNIFICANT * left / max(len(span) - span.shape[1], 1):
            break
        chosen += options[explained.argmax()][0]
    return chosen


def _extensions(terms: Sequence[Term], highest: Term) -> Iterable[list[Term]]:
    """Each term next to `terms`, with the lower ones that they lack."""
    present = set(terms)
    nearby = {
        (*term[:axis], degree + 1, *term[axis + 1 :])
        for term in terms
        for axis, degree in enumerate(term)
        if degree < highest[axis]
    }
    for term in sorted(nearby - present):
        yield [lower for lower in itertools.product(*(range(degree + 1) for degree in term)) if lower not in present]
