"""The cost of changing the numerator: the weighted change of H at the samples, QR-compressed (paper, VI-B)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from macromodel.fitting.problem import pose
from macromodel.fitting.projection import Layout, Penalties, orthonormalize, roughness_weights, spread
from macromodel.model.arrays import Array, triangular_factor
from macromodel.model.rational import Rational
from macromodel.model.samples import Samples
from macromodel.passivity.search import Spots

# The fit's penalties, weakened, keep Psi regular where the data says nothing.
_PENALTY_SHARE = 0.1
_LEAST_MISFIT = 1e-16
_GRADED = 10.0


@dataclass(frozen=True, eq=False)
class Cost:
    """A change is `to_change @ y` with y of shape (coefficient, entry), and costs y_e^T metric[e] y_e per entry.

    The cost is the mean square of the weighted change of H, summed over the entries.
    """

    original: Rational
    to_change: Array
    #: Shape (1 or entry, coefficient, coefficient). The identity when all entries share their weights.
    metric: Array
    #: The same without the 0 Hz rows, whose great weight would hide what a change does to the rest of the band.
    band_metric: Array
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
        roughness = scale * roughness_weights(rational.numerator_basis, rational.basis.order + 1)
        size = 1 + np.sum((roughness[:, None] * rational.numerator.reshape(len(roughness), -1)) ** 2)
        penalties = Penalties.at(max(_PENALTY_SHARE * misfit, _LEAST_MISFIT), rational.ports, size)
        ridge = np.diag(penalties.ridge * roughness)

        def psi(weights: Array) -> Array:
            weights = weights.copy()
            weights[:, problem.data_rows :] *= penalties.guard
            factors = orthonormalize(layout.functions * (weights * inverse)[:, None])[1]
            return triangular_factor(np.vstack([spread(factors, layout.numerator_terms), ridge]))

        to_change = solve_triangular(psi(problem.scaling_weights()), np.eye(len(ridge)))

        def metric(rows: Array | float) -> Array:
            result = np.empty((1 if len(problem.groups) == 1 else rational.ports**2, *to_change.shape))
            for group in problem.groups:
                own = psi(group.weights * rows) @ to_change
                result[group.expansion.any(axis=0) if len(result) > 1 else 0] = own.T @ own
            return result

        whole = np.eye(len(ridge))[None] if len(problem.groups) == 1 else metric(1.0)
        in_band = metric(problem.omega > 0) if (problem.omega[:, 0] == 0).any() else whole
        weights = samples.weights[samples.present]
        return cls(rational, to_change, whole, in_band, bool(weights.max() > _GRADED * min(weights.min(), 1)))

    def zero(self) -> Array:
        return np.zeros((len(self.to_change), self.original.ports**2))

    def in_band(self, y: Array) -> float:
        return float(np.sum(y * times(self.band_metric, y)))

    def rows(self, spots: Spots) -> Array:
        """The change of each entry of H at `spots` per unit of y, shape (spot, coefficient)."""
        rational = self.original
        functions = rational.basis.on_axis(spots.omega)
        functions /= np.sum(functions * rational.denominator_at(spots.points), axis=1, keepdims=True)
        plain = spread(functions[:, None], rational.numerator_basis(spots.points))
        return np.ascontiguousarray(plain.real) @ self.to_change + 1j * (
            np.ascontiguousarray(plain.imag) @ self.to_change
        )

    def changed(self, y: Array) -> Rational:
        change = (self.to_change @ y).reshape(self.original.numerator.shape)
        if self.original.reciprocal:
            change = (change + change.swapaxes(-1, -2)) / 2
        return self.original.with_numerator(self.original.numerator + change)


def times(matrices: Array, y: Array) -> Array:
    """Each column of y times its own matrix, or times the one that all share."""
    return matrices[0] @ y if len(matrices) == 1 else (matrices @ y.T[..., None])[..., 0].T
