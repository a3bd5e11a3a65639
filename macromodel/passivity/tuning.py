"""A resonance that several parameters tune, proved along the one direction that tunes it.

Cells must be narrow across such a resonance, and so in every parameter at once. Let v be the coefficients of the
term that moves D most. The coefficients of the model are

    c(x) = c_0 + y(x) v + rest(x),        y(x) = sum of t_l xi_l(x),

where t_l is the share of v in term l of D, so that the rest hardly tunes. Every |xi_l| is at most 1, so |y| is at
most the sum of the |t_l|. Taking y as one more parameter, free in that range, gives a model that encloses the
given one, and whose cells are narrow in y alone. A proof of it is a proof of the given model; a failure shows nothing.
"""

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.rational import Rational

# A proof that needs more cells than this tries the enclosing model.
FEW_CELLS = 32
_ROUNDING = 4 * np.finfo(float).eps


def is_tuned_by_several(rational: Rational) -> bool:
    sizes = np.abs(rational.denominator).max(axis=1)
    moving = rational.denominator_basis.indices[sizes > _ROUNDING * sizes.max()]
    return bool(moving.any(axis=0).sum() > 1)


def coefficient_table(rational: Rational) -> tuple[ParameterBasis, Array]:
    """The terms of N and D together, and their coefficients (term, order + 1, 1 + ports^2), those of D first."""
    terms = tuple(dict.fromkeys(rational.denominator_basis.terms + rational.numerator_basis.terms))
    table = np.zeros((len(terms), rational.basis.order + 1, 1 + rational.ports**2))
    table[: len(rational.denominator), :, 0] = rational.denominator
    rows = [terms.index(term) for term in rational.numerator_basis.terms]
    table[rows, :, 1:] = rational.numerator.reshape(*rational.numerator.shape[:2], -1)
    return ParameterBasis(rational.numerator_basis.kind, terms), table


def enclosing_table(basis: ParameterBasis, table: Array) -> tuple[ParameterBasis, Array]:
    """The same for the enclosing model, whose first parameter is y. A table of integers gives one, exactly."""
    moves = table[1:, :, 0]
    strongest = int(np.argmax((moves * moves).sum(axis=1)))
    shares, direction = moves @ moves[strongest], table[1 + strongest]
    # N and D are both multiplied by the largest share, so that nothing is divided.
    scaled = table * shares[strongest]
    rest = scaled[1:] - shares[:, None, None] * direction
    if table.dtype != object:
        rest[np.abs(rest) <= _ROUNDING * np.abs(scaled[1:])] = 0
    kept = np.flatnonzero((rest != 0).any(axis=(1, 2)))
    # In the trigonometric basis it is the sine that runs from -1 to 1.
    y = (2 if basis.kind == "trigonometric" else 1, *basis.terms[0])
    terms = ((0, *basis.terms[0]), y, *((0, *basis.terms[1 + row]) for row in kept))
    return ParameterBasis(basis.kind, terms), np.array([scaled[0], direction * np.abs(shares).sum(), *rest[kept]])


def enclosing(rational: Rational) -> Rational:
    terms, table = enclosing_table(*coefficient_table(rational))
    numerator = table[..., 1:].reshape(*table.shape[:2], rational.ports, rational.ports)
    return Rational(rational.basis, terms, terms, numerator, table[..., 0])
