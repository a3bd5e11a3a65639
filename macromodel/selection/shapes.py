"""Degrees in the parameters, and the ways to raise and lower them that the samples allow."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from macromodel.fitting.validation import has_spare_sample, levels
from macromodel.model.arrays import Array
from macromodel.model.bases import BasisKind, ParameterBasis, degrees_up_to, terms_of
from macromodel.model.grids import FEW_PARAMETERS
from macromodel.selection.terms import Term, more_terms

# Past this degree a polynomial on the whole range is the wrong tool, and the proof grows slow.
HIGHEST_DEGREE = 12
# Terms count as independent on the samples down to this singular value, relative to the largest.
_INDEPENDENT = 1e-6
# Scattered samples determine no more terms than this share of their number, and a fit grows slow past this many.
_TERMS_PER_SAMPLE, _MOST_TERMS = 0.6, 120
_CHEAP_TERMS = 75
#: A fit is not repeated for a model that is larger by less than this factor.
WORTH_GROWING = 1.15


@dataclass(frozen=True)
class Shape:
    """The degrees of each product of the basis, in rising order."""

    terms: tuple[Term, ...]

    @classmethod
    def of(cls, degrees: tuple[int, ...], total: int) -> "Shape":
        """Up to a degree per parameter, and up to a total degree that allows each of those."""
        return cls(tuple(degrees_up_to(degrees, max([total, *degrees]))))

    @property
    def degrees(self) -> tuple[int, ...]:
        return tuple(map(max, zip(*self.terms, strict=True)))

    @property
    def total(self) -> int:
        return max(map(sum, self.terms))


@dataclass(frozen=True, eq=False)
class Shapes:
    """`fixed` and `denominator` hold the degrees that the user gave, and None for the others."""

    points: Array
    kind: BasisKind
    fixed: tuple[int | None, ...]
    denominator: tuple[int | None, ...]

    def bases(self, shape: Shape) -> tuple[ParameterBasis, ParameterBasis]:
        """Of the numerator and of the denominator."""
        numerator = ParameterBasis(self.kind, terms_of(shape.terms, self.kind))
        if all(given is None for given in self.denominator):
            return numerator, numerator
        own = [d if given is None else given for d, given in zip(shape.degrees, self.denominator, strict=True)]
        return numerator, ParameterBasis.of_degree(own, self.kind, total=max(shape.total, *own, 0))

    @property
    def term_by_term(self) -> bool:
        return self.points.shape[1] > FEW_PARAMETERS

    @property
    def limits(self) -> tuple[int, ...]:
        """The highest degree that the distinct values of each parameter determine."""
        per_degree = 2 if self.kind == "trigonometric" else 1
        return tuple(min((len(values) - 1) // per_degree, HIGHEST_DEGREE) for values in levels(self.points))

    def determined(self, shape: Shape) -> bool:
        return all(
            len(basis) <= len(self.points)
            and np.linalg.matrix_rank(basis(self.points), rtol=_INDEPENDENT) == len(basis)
            for basis in self.bases(shape)
        )

    def spare(self, shape: Shape) -> bool:
        return has_spare_sample(self.bases(shape)[0], self.points)

    def first(self) -> Shape:
        return Shape.of(tuple(1 if given is None else given for given in self.fixed), 1)

    def raised(self, shape: Shape, residual: Array, share: float, room: float) -> list[Shape]:
        """Larger shapes, for a fit with this `residual` (sample, any). Those that leave a sample to spare come first.

        With few parameters, every free degree goes up by one, or only that of the products. With many, terms are
        added until that `share` of the error is left, or there is no more `room`.
        """
        if self.term_by_term:
            return self._with_more_terms(shape, residual, share, room)

        def degrees_up(spare: int) -> tuple[int, ...]:
            return tuple(
                max(degree, min(degree + 1, limit - spare)) if given is None else degree
                for degree, limit, given in zip(shape.degrees, self.limits, self.fixed, strict=True)
            )

        up = degrees_up(0)
        options = dict.fromkeys(Shape.of(degrees, shape.total + 1) for degrees in (degrees_up(1), up, shape.degrees))
        allowed = [option for option in options if option != shape and self.determined(option)]
        singly = (Shape.of(self._moved(shape, axis, up[axis]), shape.total) for axis in range(len(up)))
        return allowed or [option for option in singly if option != shape and self.determined(option)]

    def lowered(self, shape: Shape) -> Iterator[Shape]:
        """One free degree down by one."""
        for axis, (degree, given) in enumerate(zip(shape.degrees, self.fixed, strict=True)):
            if given is None and degree > 1 and not self.term_by_term:
                yield Shape.of(self._moved(shape, axis, degree - 1), shape.total)

    def _with_more_terms(self, shape: Shape, residual: Array, share: float, room: float) -> list[Shape]:
        @cache
        def values(term: Term) -> Array:
            # A basis starts with the constant.
            constant = shape.terms[0]
            basis = ParameterBasis(self.kind, terms_of(list({constant, term}), self.kind))
            return basis(self.points)[:, int(term != constant) :]

        def highest(spare: int) -> Term:
            pairs = zip(self.limits, self.fixed, strict=True)
            return tuple(max(limit - spare, 1) if given is None else given for limit, given in pairs)

        on_grid = np.prod([len(axis) for axis in levels(self.points)], dtype=float) == len(self.points)
        most = int(min(len(self.points) * (1 if on_grid else _TERMS_PER_SAMPLE), _MOST_TERMS, room))
        if most < WORTH_GROWING * len(self.bases(shape)[0]):
            return []
        layers = (Shape(tuple(degrees_up_to(highest(spare), shape.total + 1))) for spare in (1, 0))
        # Terms that hardly show at the samples matter in the corners, so a whole degree is taken while that is cheap.
        whole = [layer for layer in layers if len(self.bases(layer)[0]) <= min(most, _CHEAP_TERMS)]
        if options := self._new(shape, whole):
            return options
        grown = (
            more_terms(shape.terms, values, residual, share, top, most) for top in dict.fromkeys(map(highest, (1, 0)))
        )
        return self._new(shape, [Shape(tuple(sorted(terms))) for terms in grown])

    def _new(self, shape: Shape, options: list[Shape]) -> list[Shape]:
        larger = (option for option in dict.fromkeys(options) if set(option.terms) > set(shape.terms))
        return [option for option in larger if self.determined(option)]

    @staticmethod
    def _moved(shape: Shape, axis: int, degree: int) -> tuple[int, ...]:
        return (*shape.degrees[:axis], degree, *shape.degrees[axis + 1 :])
