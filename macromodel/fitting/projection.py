"""Variable projection: the best numerator for a given denominator, and the linearized problem for the next one.

For a fixed D, the coefficients c of each response solve a linear least-squares problem with a Tikhonov term,

    minimize |A c - b|^2 + |ridge c|^2,    A[(m, k), (l, n)] = w[m, k] xi_l(x_m) phi_n(s_k) / D(s_k, x_m),    b = w T

so the error depends on D alone. A is never formed. Its QR factorization has two stages, which makes the cost linear in
frequencies and samples. Complex rows count as pairs of real ones.

    w phi / D = Q_m R_m for each sample m             `q` (sample, function, row), `r` (sample, function, function)
    [xi(x_m) kron R_m for all m; ridge] = Q R         `outer` and `triangle`, from kronecker.py
    c = R^-1 Q^T [Q_m^T b_m for all m]                `coefficients` (term * function, response)

A change dD changes the residual by w H dD / D, less the part that a change of N absorbs (Kaufman's approximation of the
Jacobian). `linearize` returns the square of that as a `Quadratic`. With the data in place of H it is the GSK step's.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import qr, solve_triangular

from macromodel.fitting.kronecker import Rows, between, factorize
from macromodel.fitting.problem import Group, Problem
from macromodel.model.arrays import Array, inverse_of_upper, triangular_factor
from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.model.grids import FEW_PARAMETERS, spread_points
from macromodel.model.rational import Rational

# The fit minimizes log(misfit) + GUARD * (mean square outside the band) + RIDGE * log(roughness). Because the
# misfit enters by its logarithm, both penalties fade with it and exact data is still fitted exactly.
GUARD = 0.3
RIDGE = 0.03
# With many parameters it adds a barrier, at this many points, against a D that vanishes at infinity. The data does not
# see that, but it would give a large gain and a slow proof.
_BARRIER, _WATCHED = 0.1, 2000
# Roughness counts a coefficient this much more for each degree, so that it decides what the samples leave open.
_ROUGHNESS_PER_DEGREE = 3.0
# However small the misfit, coefficients may not grow without bound: their rounding would defeat the proof.
_LEAST_RIDGE = 1e-8
# Keeps the factors regular when the misfit is at rounding level.
_LEAST_MISFIT = 1e-30
# Responses whose joint power is under this share of the misfit add nothing to the curvature that is worth its cost.
_NEGLIGIBLE_POWER = 0.05
# Under this the misfit is the rounding of the data, and a fall in it shows nothing.
EXACT_MISFIT = 1e-22


@dataclass(frozen=True, eq=False)
class Layout:
    """The bases of a fit, evaluated on the rows of its problem."""

    problem: Problem
    basis: FrequencyBasis
    numerator_basis: ParameterBasis
    denominator_basis: ParameterBasis

    @cached_property
    def functions(self) -> Array:
        """Shape (sample or 1, function, row)."""
        return np.ascontiguousarray(self.basis.on_axis(self.problem.omega).swapaxes(1, 2))

    @cached_property
    def numerator_terms(self) -> Array:
        return self.numerator_basis(self.problem.points)

    @cached_property
    def denominator_terms(self) -> Array:
        return self.denominator_basis(self.problem.points)

    @cached_property
    def watched_terms(self) -> Array:
        """Those of D at the points of the barrier. A grid of few parameters is dense enough to need none."""
        degrees = self.denominator_basis.degrees
        many = np.count_nonzero(degrees) > FEW_PARAMETERS
        return self.denominator_basis(spread_points(degrees, 1, _WATCHED) if many else self.problem.points[:0])

    def unit_denominator(self) -> Array:
        return np.eye(1, len(self.denominator_basis) * (self.basis.order + 1)).reshape(len(self.denominator_basis), -1)


@dataclass(frozen=True)
class Penalties:
    """The weights, as amplitudes, of the guard rows and of roughness."""

    guard: float
    ridge: float

    @classmethod
    def at(cls, misfit: float, ports: int, roughness: float = 1.0) -> "Penalties":
        misfit = max(misfit, _LEAST_MISFIT)
        return cls(np.sqrt(GUARD * misfit / ports), np.sqrt(RIDGE * misfit / roughness + _LEAST_RIDGE**2))


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The cost y^T gram y + 2 gradient^T y of changing the denominator by `to_change @ y`.

    |y| is about the RMS of the relative change of D. `level @ y` is its mean, which only rescales N and D.
    """

    gram: Array
    gradient: Array
    level: Array
    to_change: Array


def roughness_weights(terms: ParameterBasis) -> Array:
    return _ROUGHNESS_PER_DEGREE ** terms.term_degrees.sum(axis=1)


def orthonormalize(rows: Array) -> tuple[Array, Array]:
    """Complex Q and real R with rows[m] = R[m].T @ Q[m], the rows of Q orthonormal under the real inner product."""
    parts = [qr(block.T, mode="economic", check_finite=False) for block in rows.view(float)]
    return np.array([q.T for q, _ in parts]).view(complex), np.array([r for _, r in parts])


class _GroupFit:
    """The linear fit of one group's responses."""

    def __init__(self, layout: Layout, group: Group, inverse: Array, penalties: Penalties) -> None:
        self.group = group
        self.weights = group.weights.copy()
        self.weights[:, layout.problem.data_rows :] *= penalties.guard
        self.q, self.r = orthonormalize(layout.functions * (self.weights * inverse)[:, None])
        ridge = penalties.ridge / group.size * roughness_weights(layout.numerator_basis)
        (self.outer,), triangle = factorize([self.r], layout.numerator_terms, ridge)
        targets = group.targets * self.weights[:, None]
        reduced = self.q.view(float) @ targets.view(float).swapaxes(1, 2)
        projected = self.outer.project(reduced)
        self.coefficients = solve_triangular(triangle, projected, check_finite=False)
        fitted = self.outer.expand(projected).reshape(reduced.shape).swapaxes(1, 2) @ self.q.view(float)
        self.residual = targets - fitted.view(complex)

    def quadratic(self, directions: Rows, negligible: float, *, at_data: bool) -> tuple[Array, Array]:
        """Gram matrix and gradient for changes of D whose reduced rows are `directions`."""
        response = self.group.targets
        if not at_data:
            response = response - self.residual / np.where(self.weights > 0, self.weights, 1)[:, None]
        q = self.q.view(float)

        def multiplied(factor: Array) -> Array:
            return q @ (self.q * factor[:, None]).view(float).swapaxes(1, 2)

        power = response.real**2 + response.imag**2
        strength = np.einsum("mk,mjk->j", self.weights**2, power)
        rising = np.argsort(strength)
        significant = rising[np.cumsum(strength[rising]) > negligible]
        gram = between(directions, multiplied(power[:, significant].sum(axis=1)), directions)
        for factor in response[:, significant].swapaxes(0, 1):
            absorbed = between(self.outer, multiplied(factor), directions)
            gram -= absorbed.T @ absorbed
        slope = (response.conj() * self.residual).sum(axis=1)
        return gram, directions.project(q @ slope.view(float)[..., None])[:, 0]


class Projection:
    """A denominator with its best numerator."""

    def __init__(self, layout: Layout, denominator: Array, penalties: Penalties) -> None:
        self.layout, self.penalties = layout, penalties
        problem = layout.problem
        values = ((layout.denominator_terms @ denominator)[:, None] @ layout.functions)[:, 0]
        scale = np.exp(np.log(np.abs(values[:, : problem.data_rows])).mean())
        self.denominator = denominator / scale
        self._fits = [_GroupFit(layout, group, scale / values, penalties) for group in problem.groups]
        #: The weighted squared error, summed over the responses: (sample, row).
        self.row_misfit: Array = np.sum(
            [(fit.residual.real**2 + fit.residual.imag**2).sum(axis=1) for fit in self._fits], axis=0
        )
        self.misfit = float(self.row_misfit[:, : problem.data_rows].sum())
        outside = self.row_misfit[:, problem.data_rows :].sum() / (penalties.guard**2 * problem.ports)
        functions = denominator.shape[1]
        self._denominator_roughness = np.repeat(roughness_weights(layout.denominator_basis), functions)
        weights = np.repeat(roughness_weights(layout.numerator_basis), functions)[:, None]
        self.roughness = float(
            sum(np.sum((weights * fit.coefficients / fit.group.size) ** 2) for fit in self._fits)
            + np.sum((self._denominator_roughness * self.denominator.ravel()) ** 2)
        )
        loss = self.misfit + _LEAST_RIDGE**2 * self.roughness
        self.objective = float(np.log(loss) + GUARD * outside + RIDGE * np.log(self.roughness))
        self.objective += _BARRIER * float(np.sum(self._barrier**2))

    @cached_property
    def _barrier(self) -> Array:
        """At each watched point, the typical D at infinity over its own. Infinite if D changes sign."""
        values = self.layout.watched_terms @ self.denominator[:, 0]
        if not len(values) or values.min() * values.max() <= 0:
            return np.full(len(values), np.inf)
        return np.exp(np.log(np.abs(values)).mean()) / np.abs(values) / np.sqrt(len(values))

    @property
    def next_penalties(self) -> Penalties:
        return Penalties.at(self.misfit, self.layout.problem.ports, self.roughness)

    @property
    def residual(self) -> Array:
        """The weighted error on the data rows, as real numbers: shape (sample, response * row * 2)."""
        problem = self.layout.problem
        errors = np.concatenate([fit.residual[: problem.samples, :, : problem.data_rows] for fit in self._fits], axis=1)
        return errors.reshape(len(errors), -1).view(float)

    def with_denominator(self, denominator: Array) -> "Projection":
        return Projection(self.layout, denominator, self.next_penalties)

    def on(self, problem: Problem) -> "Projection":
        """The same denominator and penalties, with other rows."""
        return Projection(replace(self.layout, problem=problem), self.denominator, self.penalties)

    @cached_property
    def rational(self) -> Rational:
        layout, ports = self.layout, self.layout.problem.ports
        numerator = sum(fit.coefficients @ fit.group.expansion for fit in self._fits)
        shape = len(layout.numerator_basis), layout.basis.order + 1, ports, ports
        return Rational(
            layout.basis,
            layout.numerator_basis,
            layout.denominator_basis,
            np.reshape(numerator, shape),
            self.denominator,
        )

    def linearize(self, *, at_data: bool) -> Quadratic:
        """The GSK step's cost if `at_data`, which converges from afar; otherwise Gauss-Newton's, which ends optimal."""
        layout, ridge = self.layout, self.penalties.ridge * self._denominator_roughness
        per_term = ridge[:: layout.basis.order + 1]
        rows, triangle = factorize([fit.r for fit in self._fits], layout.denominator_terms, per_term)
        to_change = inverse_of_upper(triangle)
        current = self.denominator.ravel()
        rough, now = ridge[:, None] * to_change, ridge * current
        if len(self._barrier) and np.isfinite(self.objective):
            barrier = np.sqrt(_BARRIER * self.misfit) * self._barrier
            slopes = layout.watched_terms / (layout.watched_terms @ self.denominator[:, :1])
            reduced = triangular_factor(np.column_stack([barrier[:, None] * (slopes.mean(axis=0) - slopes), barrier]))
            rough = np.vstack([rough, reduced[:, :-1] @ to_change[:: layout.basis.order + 1]])
            now = np.append(now, reduced[:, -1])
        gram, gradient = rough.T @ rough, rough.T @ now
        for fit, directions in zip(self._fits, rows, strict=True):
            part, slope = fit.quadratic(directions, _NEGLIGIBLE_POWER * self.misfit / len(self._fits), at_data=at_data)
            gram, gradient = gram + part, gradient + slope
        level = triangle @ current
        return Quadratic(gram, gradient, level / np.linalg.norm(level), to_change)
