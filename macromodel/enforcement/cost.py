"""The cost of changing the numerator: the weighted change of H at the samples (Grivet-Talocia 2017, section VI-B).

A change c of one entry's coefficients changes H by dH = sum of c[l, n] xi_l(x) phi_n(s) / D, so

    cost = mean of |w dH|^2 + the fit's penalties = |Psi c|^2

Psi (`psi`), of shape (coefficient, coefficient), is the triangular factor of the QR factorization of those rows. The
solvers work in y = Psi c, in which the cost is |y|^2 if all entries share their weights. `to_change` is Psi^-1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from macromodel.fitting.kronecker import factorize, row_kronecker
from macromodel.fitting.problem import pose
from macromodel.fitting.projection import Layout, Penalties, orthonormalize, roughness_weights
from macromodel.model.arrays import Array
from macromodel.model.rational import Rational
from macromodel.model.samples import Samples
from macromodel.passivity.search import Spots

# The fit's penalties, weakened, keep Psi regular where the data says nothing.
_PENALTY_SHARE = 0.1
_LEAST_MISFIT = 1e-16
_GRADED = 10.0


def is_graded(samples: Samples) -> bool:
    weights = samples.weights[samples.present]
    return bool(weights.max() > _GRADED * min(weights.min(), 1))


@dataclass(frozen=True, eq=False)
class Metric:
    """A matrix for each entry of H. Entries that share their weights share it."""

    #: Shape (group, coefficient, coefficient).
    matrices: Array
    #: The group of each entry.
    groups: Array

    def __matmul__(self, y: Array) -> Array:
        """Each column of y times its own matrix."""
        if len(self.matrices) == 1:
            return self.matrices[0] @ y
        product = np.empty_like(y)
        for group, matrix in enumerate(self.matrices):
            product[:, self.groups == group] = matrix @ y[:, self.groups == group]
        return product

    def square(self, y: Array) -> float:
        return float(np.sum(y * (self @ y)))

    def inverse_with(self, added: Array) -> "Metric":
        return Metric(np.linalg.inv(self.matrices + added), self.groups)

    def priced(self, prices: Array) -> "Metric":
        """With each entry's matrix times its price."""
        pairs, groups = np.unique(np.column_stack([self.groups, prices]), axis=0, return_inverse=True)
        return Metric(self.matrices[pairs[:, 0].astype(int)] * pairs[:, 1, None, None], groups.ravel())


@dataclass(frozen=True, eq=False)
class Cost:
    """A change is `to_change @ y` with y of shape (coefficient, entry), and costs `metric.square(y)`.

    The cost is the mean square of the weighted change of H, summed over the entries.
    """

    original: Rational
    to_change: Array
    #: The identity when all entries share their weights.
    metric: Metric
    #: The same without the 0 Hz rows, whose great weight would hide what a change does to the rest of the band.
    band_metric: Metric
    #: What the guard rows and roughness have of it.
    outside: Metric
    #: Whether the weights span decades.
    graded: bool = False

    @classmethod
    def of(cls, rational: Rational, samples: Samples, misfit: float) -> "Cost":
        """For a model that misses `samples` by the mean square `misfit`."""
        problem = pose(samples, pin_dc=True)
        layout = Layout(problem, rational.basis, rational.numerator_basis, rational.denominator_basis)
        inverse = 1 / (rational.denominator_at(problem.points)[:, None] @ layout.functions)[:, 0]
        # Roughness is measured where D is about 1, as it is in the fit.
        scale = np.exp(np.log(np.abs(inverse[:, : problem.data_rows])).mean())
        roughness = scale * roughness_weights(rational.numerator_basis)
        size = 1 + np.sum((roughness[:, None] * rational.numerator.reshape(len(roughness), -1)) ** 2)
        penalties = Penalties.at(max(_PENALTY_SHARE * misfit, _LEAST_MISFIT), rational.ports, size)

        def psi(weights: Array) -> Array:
            weights = weights.copy()
            weights[:, problem.data_rows :] *= penalties.guard
            factors = orthonormalize(layout.functions * (weights * inverse)[:, None])[1]
            return factorize([factors], layout.numerator_terms, penalties.ridge * roughness)[1]

        # Column by column, so that Psi times it is I even where the weights span decades. An inverse keeps I = it Psi.
        factor = psi(problem.scaling_weights())
        to_change = solve_triangular(factor, np.eye(len(factor)), check_finite=False)

        groups = np.argmax([group.entries for group in problem.groups], axis=0)

        def metric(rows: Array | float) -> Metric:
            factors = np.array([psi(group.weights * rows) @ to_change for group in problem.groups])
            return Metric(factors.mT @ factors, groups)

        whole = Metric(np.eye(len(to_change))[None], groups) if len(problem.groups) == 1 else metric(1.0)
        in_band = metric(problem.omega > 0) if (problem.omega[:, 0] == 0).any() else whole
        outside = metric(np.arange(problem.omega.shape[1]) >= problem.data_rows)
        return cls(rational, to_change, whole, in_band, outside, is_graded(samples))

    def zero(self) -> Array:
        return np.zeros((len(self.to_change), self.original.ports**2))

    def in_band(self, y: Array) -> float:
        return self.band_metric.square(y)

    def rows(self, spots: Spots) -> Array:
        """The change of each entry of H at `spots` per unit of y, shape (spot, coefficient)."""
        rational = self.original
        functions = rational.basis.on_axis(spots.omega)
        functions /= np.sum(functions * rational.denominator_at(spots.points), axis=1, keepdims=True)
        plain = row_kronecker(functions[:, None], rational.numerator_basis(spots.points))
        return np.ascontiguousarray(plain.real) @ self.to_change + 1j * (
            np.ascontiguousarray(plain.imag) @ self.to_change
        )

    def changed(self, y: Array) -> Rational:
        change = (self.to_change @ y).reshape(self.original.numerator.shape)
        if self.original.reciprocal:
            change = (change + change.swapaxes(-1, -2)) / 2
        return self.original.with_numerator(self.original.numerator + change)
