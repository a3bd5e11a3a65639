"""A response with explicit delays, in normalized frequency and parameters.

    S_ij(s, x) = sum over the paths p of entry (i, j) of exp(-s tau_p(x)) Q_p(s, x)

    Q_p = sum of numerator[l, n, p] xi_l(x) phi_n(s)        tau_p = sum of delays[l, p] xi_l(x)

All paths share the fixed poles of phi. Nothing is fed back through a delay, so the response is stable and causal as
long as no delay is negative.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from macromodel.errors import InputError
from macromodel.model.arrays import Array, frozen
from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.model.rational import Rational

#: How far under 1 the gain is held at DC: a leak of 1.25 Gohm, which is just within the aim in a circuit.
DC_GAP = 4e-8


@dataclass(frozen=True, eq=False)
class Delayed:
    basis: FrequencyBasis
    numerator_basis: ParameterBasis
    #: The row and column of each path, from 0: shape (path, 2).
    entries: Array
    #: Shape (term, path), in units of 1 / (2 pi times the band's edge).
    delays: Array
    #: Shape (term, order + 1, path).
    numerator: Array
    ports: int

    def __post_init__(self) -> None:
        for name, kind in ("entries", int), ("delays", float), ("numerator", float):
            object.__setattr__(self, name, frozen(getattr(self, name), kind))
        terms, paths = len(self.numerator_basis), len(self.entries)
        if (
            self.numerator_basis.kind != "chebyshev"
            or (self.entries.shape, self.delays.shape) != ((paths, 2), (terms, paths))
            or self.numerator.shape != (terms, self.basis.order + 1, paths)
            or not ((self.entries >= 0) & (self.entries < self.ports)).all()
            or not paths
        ):
            raise InputError("the paths do not match the ports or the bases.")
        if not (np.isfinite(self.numerator).all() and np.isfinite(self.delays).all()):
            raise InputError("the coefficients and delays must be finite.")
        if not (self.shortest > 0)[self.delays.any(axis=0)].all():
            raise InputError("each delay must be 0, or positive over the whole range.")

    @property
    def dimensions(self) -> int:
        return len(self.degrees)

    @property
    def degrees(self) -> tuple[int, ...]:
        return self.numerator_basis.degrees

    @property
    def shortest(self) -> Array:
        """A bound under each path's delay. No term exceeds 1 in size."""
        return self.delays[0] - np.abs(self.delays[1:]).sum(axis=0)

    @property
    def longest(self) -> float:
        """A bound over all delays."""
        return float(np.abs(self.delays).sum(axis=0).max())

    @cached_property
    def reciprocal(self) -> bool:
        def by_entry(entries: Array) -> Array:
            order = np.lexsort((*self.delays, *entries.T))
            return np.vstack([entries.T, self.delays, *self.numerator])[:, order]

        return bool(np.array_equal(by_entry(self.entries), by_entry(self.entries[:, ::-1])))

    @cached_property
    def to_entries(self) -> Array:
        """Sums values per path to a flattened matrix: shape (path, port * port)."""
        return (self.entries @ [self.ports, 1] == np.arange(self.ports**2)[:, None]).T.astype(float)

    def poles(self, points: ArrayLike) -> Array:
        """Shape (..., order)."""
        return np.broadcast_to(self.basis.poles, (*np.shape(points)[:-1], self.basis.order))

    def response(self, omega: ArrayLike, points: ArrayLike) -> Array:
        """S(j omega) for `omega` (..., frequency) and `points` (..., parameter): (..., frequency, port, port).

        Infinity has no phase, and gets that of 0.
        """
        omega = np.asarray(omega, dtype=float)
        return self._summed(self.basis.on_axis(omega), 1j * np.where(np.isinf(omega), 0, omega), points)

    def slope(self, omega: Array, points: Array, axis: int) -> Array:
        """The derivative of `response` by the parameter `axis`: the sum of exp(-s tau) (Q' - s tau' Q)."""
        functions, s = self.basis.on_axis(omega), 1j * np.where(np.isinf(omega), 0, omega)[:, None]
        both = np.stack([self.numerator_basis(points), self.numerator_basis.slopes(points, axis)])
        q, q_slope = functions @ np.tensordot(both, self.numerator, axes=1)
        tau, tau_slope = (both @ self.delays)[..., None, :]
        paths = np.exp(-s * tau) * (q_slope - s * tau_slope * q)
        return (paths @ self.to_entries).reshape(*paths.shape[:-1], self.ports, self.ports)

    def transfer(self, s: Array, points: ArrayLike) -> Array:
        """The same at complex frequencies."""
        return self._summed(self.basis(s), s, points)

    def _summed(self, functions: Array, s: Array, points: ArrayLike) -> Array:
        terms = self.numerator_basis(points)
        paths = functions @ np.tensordot(terms, self.numerator, axes=1)
        paths = paths * np.exp(-s[..., None] * (terms @ self.delays)[..., None, :])
        return (paths @ self.to_entries).reshape(*paths.shape[:-1], self.ports, self.ports)

    def between(self, out: Array, into: Array) -> "Delayed":
        """The one-port out^T S into."""
        shares = out[self.entries[:, 0]] * into[self.entries[:, 1]]
        kept = (shares != 0) | (np.arange(len(shares)) == 0)
        numerator = (self.numerator * shares)[..., kept]
        return replace(self, entries=0 * self.entries[kept], delays=self.delays[:, kept], numerator=numerator, ports=1)

    def with_numerator(self, numerator: Array) -> "Delayed":
        return replace(self, numerator=numerator)


#: The mathematics of a model.
Response = Rational | Delayed


def without_delays(response: Response) -> Rational:
    """For the steps that a response with delays never reaches."""
    assert isinstance(response, Rational)
    return response
