"""A model with some parameters held at fixed values."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.delayed import Delayed, Response
from macromodel.model.model import Model
from macromodel.model.parameters import ParameterSpace
from macromodel.model.rational import Rational


def freeze(model: Model, at: Mapping[str, float]) -> Model:
    """The same response as a function of the parameters that are not in `at`, with one basis for N and D."""
    model.parameters.reject_unknown(at)
    rational = model.rational
    free = [axis for axis, name in enumerate(model.parameters.names) if name not in at]
    bases = (
        rational.numerator_basis,
        rational.numerator_basis if isinstance(rational, Delayed) else rational.denominator_basis,
    )
    terms = sorted({tuple(term[axis] for axis in free) for basis in bases for term in basis.terms})

    def fold(basis: ParameterBasis, coefficients: Array) -> Array:
        weights = np.ones(len(basis))
        for parameter, indices in zip(model.parameters, basis.indices.T, strict=True):
            if parameter.name in at:
                x = parameter.normalize(parameter.checked(at[parameter.name]))
                weights *= basis.factors(x, int(indices.max()))[indices]
        folded = np.zeros((len(terms), *coefficients.shape[1:]))
        for term, weight, coefficient in zip(basis.terms, weights, coefficients, strict=True):
            folded[terms.index(tuple(term[axis] for axis in free))] += weight * coefficient
        return folded

    common = ParameterBasis(rational.numerator_basis.kind, tuple(terms))
    numerator = fold(bases[0], rational.numerator)
    frozen: Response
    if isinstance(rational, Delayed):
        frozen = replace(rational, numerator_basis=common, numerator=numerator, delays=fold(bases[1], rational.delays))
    else:
        frozen = Rational(rational.basis, common, common, numerator, fold(bases[1], rational.denominator))
    return Model(
        rational=frozen,
        parameters=ParameterSpace(tuple(parameter for parameter in model.parameters if parameter.name not in at)),
        z0=model.z0,
        band=model.band,
    )
