"""Degrees in the parameters, and the ways to raise and lower them that the samples allow."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from macromodel.fitting.validation import has_spare_sample, levels
from macromodel.model.arrays import Array
from macromodel.model.bases import BasisKind, ParameterBasis

# Past this degree a polynomial on the whole range is the wrong tool, and the proof grows slow.
HIGHEST_DEGREE = 12
# Terms count as independent on the samples down to this singular value, relative to the largest.
_INDEPENDENT = 1e-6


@dataclass(frozen=True)
class Shape:
    """A degree per parameter, and the highest total degree of a product."""

    degrees: tuple[int, ...]
    total: int

    @classmethod
    def of(cls, degrees: tuple[int, ...], total: int | None = None) -> "Shape":
        return cls(degrees, sum(degrees) if total is None else min(max(total, *degrees, 0), sum(degrees)))


@dataclass(frozen=True, eq=False)
class Shapes:
    """`fixed` and `denominator` hold the degrees that the user gave, and None for the others."""

    points: Array
    kind: BasisKind
    fixed: tuple[int | None, ...]
    denominator: tuple[int | None, ...]

    def bases(self, shape: Shape) -> tuple[ParameterBasis, ParameterBasis]:
        """Of the numerator and of the denominator."""
        own = [d if given is None else given for d, given in zip(shape.degrees, self.denominator, strict=True)]
        return (
            ParameterBasis.of_degree(shape.degrees, self.kind, total=shape.total),
            ParameterBasis.of_degree(own, self.kind, total=max(shape.total, *own, 0)),
        )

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

    def raised(self, shape: Shape) -> list[Shape]:
        """Every free degree up by one, and only the products. Those that leave a sample to spare come first."""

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
            if given is None and degree > 1:
                yield Shape.of(self._moved(shape, axis, degree - 1), shape.total)

    @staticmethod
    def _moved(shape: Shape, axis: int, degree: int) -> tuple[int, ...]:
        return (*shape.degrees[:axis], degree, *shape.degrees[axis + 1 :])
