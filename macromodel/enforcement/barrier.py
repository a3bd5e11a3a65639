"""The cheapest change of the numerator that bounds the gain, by an interior-point method.

It follows the central path (Boyd and Vandenberghe, Convex Optimization, 11.3): Newton steps minimize

    cost(y) - mu * sum over spots of log det(level^2 I - H^H H)

for ever smaller mu. Each minimum is strictly passive at the spots, by a gap that is wide where that is cheap, and its
cost is within mu times the count of singular values of the least there is. Unlike the alternating directions of
`bounded`, it is not slowed by weights that span decades. But it couples the entries, so it suits few ports only.

With H = U diag(sigma) V^H, d = 1 / (level^2 - sigma^2) and a change G = U^H dH V, a spot's term has

    slope       2 Re sum of sigma_i d_i G_ii
    curvature   sum of d_i d_j (level^2 +- sigma_i sigma_j) |G +- G^H|_ij^2 / 2, over i, j and both signs

The unknowns `y` have shape (coefficient, entry). At the spots, H = `_original` + `_rows` @ y, of shape
(spot, port, port). `_form` holds the cost's matrix, and `g` is G for a unit change of each entry.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, solve_triangular

from macromodel.enforcement.cost import Cost
from macromodel.enforcement.modal import CoupledCost
from macromodel.fitting.aim import Aim
from macromodel.fitting.problem import distinct_entries
from macromodel.model.arrays import Array, triangular_factor
from macromodel.model.gain import adjoint, gain
from macromodel.model.rational import Rational
from macromodel.passivity.search import Spots

# A Newton step costs the cube of this.
MOST_UNKNOWNS = 1200
_NEWTON_STEPS = 25
# A Newton decrement, squared and in units of mu, under which a point is on the path; and one per spot that is near.
_CENTRED, _NEAR_PATH = 0.5, 0.02
_STEP_LENGTHS = 0.6 ** np.arange(40)
_SHRINKING = 0.05
# The path ends when mu times the count of singular values is this share of the error. The gaps then cost less still.
_PRICE_OF_GAPS = 0.3


def unknowns(rational: Rational) -> int:
    ports = rational.ports
    return rational.numerator[..., 0, 0].size * (ports * (ports + 1) // 2 if rational.reciprocal else ports**2)


class Barrier:
    """`misfit` is the mean square beside which the cost counts. With an `aim`, the cost is taken mode by mode."""

    def __init__(self, cost: Cost, misfit: float, aim: Aim | None = None) -> None:
        self.cost, self._misfit, self.level = cost, misfit, 1.0
        ports = cost.original.ports
        #: Orthonormal rows that take the unknowns to the matrix entries.
        self._entries = distinct_entries(ports, cost.original.reciprocal)
        self._form = CoupledCost.of(cost, self._entries, aim)
        self._rows = np.empty((0, len(cost.to_change)), dtype=complex)
        self._original = np.empty((0, ports, ports), dtype=complex)
        self.y, self._mu, self._centred = cost.zero(), np.inf, False
        #: The points of the path so far. It starts from H = 0, which no spot can refute.
        self._path = [-solve_triangular(cost.to_change, cost.original.numerator.reshape(self.y.shape))]

    def add(self, spots: Spots) -> None:
        original = self.cost.original.response(spots.omega[:, None], spots.points)[:, 0]
        self._rows = np.vstack([self._rows, self.cost.rows(spots)])
        self._original = np.concatenate([self._original, original])

    def advance(self) -> bool:
        """Go on to a smaller mu, unless the path has ended."""
        if self._mu < 2 * self._last_mu():
            # Only on the path itself does mu bound the cost.
            self.centre(exactly=True)
            if self._mu < 2 * self._last_mu():
                return False
        self._path.append(self.y)
        fall = min(1 / _SHRINKING, self._mu / self._last_mu())
        self._mu /= fall
        self.centre(fall)
        return True

    def _last_mu(self) -> float:
        error = self._misfit + self._square(self._form.in_band, self.y) * self._centred
        return _PRICE_OF_GAPS * error / self._original[..., 0].size

    def centre(self, fall: float = 1.0, *, exactly: bool = False) -> None:
        """Move to the path's point for this mu. If a new spot is violated, go back along the path first.

        After mu has had a `fall`, the first step keeps the curvature of the old mu, and so follows the path's tangent.
        """
        y = self.y
        if not self._inside(y):
            back = next(point for point in self._path[::-1] if self._inside(point))
            share = next(share for share in 0.5 ** np.arange(30, -1, -1) if self._inside(y + share * (back - y)))
            y = y + min(1, 2 * share) * (back - y)
        if np.isinf(self._mu):
            self._mu = (self._misfit + self._square(self._form.in_band, y)) / self._original[..., 0].size
        scaling, tolerance = self._scaling(y), _CENTRED if exactly else _NEAR_PATH * len(self._rows)
        rows, count = self._rows @ scaling, len(self._entries)
        metric = (self._form.whole.reshape(-1, len(y)) @ scaling).reshape(count, len(y), -1)
        metric = (scaling.T @ metric).reshape(self._form.whole.shape)
        for taken in range(_NEWTON_STEPS):
            gradient, hessian = self._derivatives(y, rows)
            cost_slope = (self._form.whole @ (self._entries @ y.T).ravel()).reshape(count, -1)
            gradient = 2 * (cost_slope @ scaling).ravel() + self._mu * gradient
            newton = -_solved(2 * metric + self._mu * (1 if taken else fall) * hessian, gradient)
            step = scaling @ newton.reshape(len(self._entries), -1).T @ self._entries
            now, slope = self._objective(y), float(gradient @ newton)
            length = next((t for t in _STEP_LENGTHS if self._objective(y + t * step) < now + 0.1 * t * slope), 0.0)
            y = y + length * step
            self._centred = (taken > 0 or fall == 1) and -slope < tolerance * self._mu
            if not length or self._centred:
                break
        self.y = y

    def _scaling(self, y: Array) -> Array:
        """Coordinates in which the Hessian is near the identity. In y, its range exceeds double precision."""
        gaps = self.level**2 - gain(self._response(y)) ** 2
        rows = self._rows * np.sqrt(self._mu / gaps.clip(np.finfo(float).eps))[:, None]
        one = np.eye(len(y))
        return solve_triangular(triangular_factor(np.vstack([one, rows.real, rows.imag])), one)

    def _square(self, form: Array, y: Array) -> float:
        unknowns = (self._entries @ y.T).ravel()
        return float(unknowns @ form @ unknowns)

    def _inside(self, y: Array) -> bool:
        return bool((gain(self._response(y)) < self.level).all())

    def _response(self, y: Array) -> Array:
        return self._original + (self._rows @ y).reshape(self._original.shape)

    def _objective(self, y: Array) -> float:
        response = self._response(y)
        try:
            factor = np.linalg.cholesky(self.level**2 * np.eye(response.shape[1]) - adjoint(response) @ response)
        except np.linalg.LinAlgError:
            return np.inf
        log_det = 2 * np.log(factor.diagonal(0, 1, 2).real).sum()
        return self._square(self._form.whole, y) - float(self._mu * log_det)

    def _derivatives(self, y: Array, rows: Array) -> tuple[Array, Array]:
        """Of the barrier, by unknowns that change H by `rows`, in the order (entry, coefficient)."""
        spots, ports, count = len(self._rows), self.cost.original.ports, len(self._entries)
        u, sigma, vh = np.linalg.svd(self._response(y))
        d = 1 / np.maximum(self.level**2 - sigma**2, np.finfo(float).eps)
        # G for a unit change of each entry's real and imaginary part: shape (spot, part, entry, port, port).
        products = np.einsum("sai,sjb->sabij", u, vh).conj().reshape(spots, ports**2, ports**2)
        real = (self._entries @ products).reshape(spots, count, ports, ports)
        g = np.stack([real, 1j * real], axis=1)
        slopes = 2 * np.einsum("speii,si->spe", g.real, sigma * d)
        both, products = d[:, :, None] * d[:, None], sigma[:, :, None] * sigma[:, None]
        roots = [
            (g + sign * adjoint(g)) * np.sqrt(both * (self.level**2 + sign * products).clip(0) / 2)[:, None, None]
            for sign in (1, -1)
        ]
        # One is Hermitian and the other skew, so their sum has the same inner products as the two apart.
        root = np.ascontiguousarray(roots[0] + roots[1]).reshape(spots, 2 * count, -1).view(float)
        curvature = (root @ root.swapaxes(1, 2)).reshape(spots, 2, count, 2, count)

        rows = np.stack([rows.real, rows.imag], axis=1)
        flat = rows.reshape(2 * spots, -1)
        size = flat.shape[1]
        hessian = np.zeros((count, size, count, size))
        for e in range(count):
            mixed = curvature[:, :, e, :, e:].swapaxes(2, 3).reshape(spots, -1, 2) @ rows
            hessian[e, :, e:] = (flat.T @ mixed.reshape(2 * spots, -1)).reshape(size, -1, size)
        return (slopes.reshape(-1, count).T @ flat).ravel(), hessian.reshape(count * size, -1)


def _solved(upper: Array, right: Array) -> Array:
    """For a positive definite matrix, given by its upper triangle, that rounding may have made indefinite."""
    ridge = 0.0
    while True:
        try:
            return cho_solve(cho_factor(upper + np.diag(ridge * upper.diagonal()), check_finite=False), right)
        except LinAlgError:
            ridge = max(100 * ridge, 1e-14)
