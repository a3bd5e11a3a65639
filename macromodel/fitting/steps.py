"""Solving the linearized problem for a change of the denominator, freely or within linear bounds.

    minimize y^T (G + damping I) y + 2 g^T y    with level^T y = 0,    change = to_change @ y

G is `gram`, of shape (coefficient, coefficient), and g is `gradient`. With the Cholesky factor L (`lower`) and
z = L^T y + L^-1 g, the cost is |z|^2 plus a constant. So the `free` step has z = 0, and a step within bounds has the
shortest z in a polyhedron: least distance programming, whose dual is a non-negative least-squares problem.
"""

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.optimize import nnls

from macromodel.fitting.projection import Quadratic
from macromodel.model.arrays import Array

# The Gram matrix is a difference of terms near 1, so it is known no better than this.
_GRAM_ROUNDING = 1e-14


class Step:
    """The damped minimizer of a `Quadratic` that keeps the mean of Re(D / D_previous) at 1."""

    def __init__(self, quadratic: Quadratic, damping: float = 0.0) -> None:
        level = quadratic.level
        across = quadratic.gram @ level
        # Project the level out of the Gram matrix, and give it a curvature of its own that keeps it at 0.
        gram = quadratic.gram - np.outer(level, across) - np.outer(across, level)
        gram += (1 + level @ across) * np.outer(level, level)
        gradient = quadratic.gradient - level * (level @ quadratic.gradient)
        damping = max(damping, _GRAM_ROUNDING)
        while True:
            try:
                lower = cholesky(gram + damping * np.eye(len(gram)), lower=True, check_finite=False)
                break
            except LinAlgError:
                damping *= 10
        to_change = quadratic.to_change - np.outer(quadratic.to_change @ level, level)
        self._to_change = solve_triangular(lower, to_change.T, lower=True, check_finite=False).T
        whitened = solve_triangular(lower, gradient, lower=True, check_finite=False)
        self.free: Array = -self._to_change @ whitened
        #: The fall in cost that the free step promises.
        self.predicted_fall = float(whitened @ whitened)

    def within(self, rows: Array, bounds: Array) -> Array:
        """The best change with `rows @ change >= bounds`.

        It is the nearest point of a polyhedron, found from the dual (Lawson and Hanson's least distance programming).
        """
        normals = rows @ self._to_change
        lengths = np.linalg.norm(normals, axis=1) + np.finfo(float).tiny
        distances = (bounds - rows @ self.free) / lengths
        scale = max(distances.max(), np.finfo(float).tiny)
        system = np.vstack([normals.T / lengths, distances / scale])
        last = np.eye(1, len(system), len(system) - 1)[0]
        try:
            multipliers = nnls(system, last, maxiter=20 * len(rows))[0]
        except RuntimeError:
            return np.zeros_like(self.free)
        residual = system @ multipliers - last
        return self.free - self._to_change @ residual[:-1] * scale / min(residual[-1], -1e-14)
