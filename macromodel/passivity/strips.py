"""The proof for many parameters or many states: Phi > 0, strip by strip in frequency.

Phi = Z + Z^H is a polynomial in the parameters, and each of its coefficients is a sum of partial fractions. On a strip
of half width r around w, whose distance from a pole p is d,

    R / (j (w + t r) - p) = its Taylor polynomial of degree 5 in t  +  at most |R| (r / d)^6 / (d - r)

That polynomial is a mean of its Bernstein coefficients. So Phi > 0 on the strip if each of the six, less the remainder,
is positive definite on the box, which boxes.py decides. A strip that fails is halved. Beyond the poles the same is
done in 1 / s, which reaches infinity. The work grows with ports^3, where a Hamiltonian's does with (poles ports)^3, and
each strip splits the box only as it needs to.
"""

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.gain import adjoint
from macromodel.model.rational import Rational
from macromodel.monitor import Monitor
from macromodel.passivity.boxes import Boxes
from macromodel.passivity.outcome import LOST, OUT_OF_TIME, Outcome
from macromodel.passivity.phi import chebyshev_form
from macromodel.passivity.popov import Popov
from macromodel.passivity.search import Spots, gains

_DEGREE = 5
# A first strip's half width, as a share of its distance from the nearest pole.
_FIRST_WIDTH = 0.25
# A strip that still fails after this many halvings is failing for rounding.
_MOST_HALVINGS = 30
# Each value is allowed this many roundings of its terms, and one more for each port.
_ROUNDINGS = 64
# Matrix entries that are examined at once: enough to hide the overhead, and few enough for the cache.
_BATCH = 100_000
# Row n has t^n on [-1, 1] in the Bernstein basis.
_TO_BERNSTEIN = np.array(
    [
        [sum((-1) ** i * comb(_DEGREE - k, i) * comb(k, n - i) for i in range(n + 1)) for k in range(_DEGREE + 1)]
        for n in range(_DEGREE + 1)
    ]
) / np.array([[comb(_DEGREE, n)] for n in range(_DEGREE + 1)])


@dataclass(frozen=True, eq=False)
class _Fractions:
    """Z = matrices[0] + sum of matrices[1 + n] / (s - poles[n]) for frequencies up to `top`."""

    poles: Array
    #: Shape (1 + pole, term, port, port).
    matrices: Array
    top: float
    #: Whether s stands for 1 / s.
    inverted: bool = False

    @classmethod
    def of(cls, phi: Popov) -> "_Fractions":
        basis, coefficients = phi.basis, phi.coefficients.swapaxes(0, 1)
        matrices = np.concatenate([coefficients[:1], np.tensordot(basis.to_fractions, coefficients[1:], axes=1)])
        return cls(basis.poles, matrices, 2 * np.abs(basis.poles).max(initial=0.5))

    def beyond(self) -> "_Fractions":
        over = self.matrices[1:] / self.poles[:, None, None, None]
        matrices = np.concatenate([self.matrices[:1] - over.sum(axis=0), -over / self.poles[:, None, None, None]])
        return _Fractions(1 / self.poles, matrices, 1 / self.top, inverted=True)

    @cached_property
    def _sizes(self) -> Array:
        """A bound on each fraction's matrix over the box, by the sums of its rows and columns."""
        sizes = np.abs(self.matrices).sum(axis=1)
        return np.sqrt(sizes.sum(axis=1).max(axis=1) * sizes.sum(axis=2).max(axis=1))

    def first_strips(self) -> Array:
        """Shape (strip, 2)."""
        edges = [0.0]
        while edges[-1] < self.top:
            distance = np.abs(1j * edges[-1] - self.poles).min(initial=np.inf)
            edges.append(min(edges[-1] + 2 * _FIRST_WIDTH / (1 + _FIRST_WIDTH) * distance, self.top))
        return np.column_stack([edges[:-1], edges[1:]])

    def coefficients(self, strips: Array) -> Array:
        """Phi's Bernstein coefficients, less remainder and rounding: shape (strip * 6, term, port, port)."""
        half, ports = np.diff(strips) / 2, self.matrices.shape[-1]
        fractions = 1 / (1j * (strips[:, :1] + half) - self.poles)
        ratios = -1j * half * fractions
        factors = fractions[:, None] * (ratios[..., None] ** np.arange(_DEGREE + 1) @ _TO_BERNSTEIN).mT
        factors = np.concatenate([np.ones((*factors.shape[:2], 1)), factors], axis=2)
        z = np.tensordot(factors, self.matrices, axes=1)
        largest, rounding = np.abs(fractions) / (1 - np.abs(ratios)), (_ROUNDINGS + ports) * np.finfo(float).eps
        lost = (largest * (np.abs(ratios) ** (_DEGREE + 1) + rounding)) @ self._sizes[1:] + rounding * self._sizes[0]
        z[:, :, 0] -= lost[:, None, None, None] * np.eye(ports)
        return (z + adjoint(z)).reshape(-1, *z.shape[2:])

    def values(self, strips: Array) -> Array:
        """Phi itself at the frequencies that those coefficients stand for."""
        omega = np.linspace(strips[:, 0], strips[:, 1], _DEGREE + 1, axis=1)
        fractions = 1 / (1j * omega.reshape(-1, 1) - self.poles)
        z = self.matrices[0] + np.tensordot(fractions, self.matrices[1:], axes=1)
        return z + adjoint(z)

    def frequencies(self, strips: Array, owners: Array) -> Array:
        """Those that the coefficients `owners` stand for."""
        low, high = strips[owners // (_DEGREE + 1)].T
        omega = low + (high - low) * (owners % (_DEGREE + 1)) / _DEGREE
        return np.divide(1, omega, np.full(len(omega), np.inf), where=omega > 0) if self.inverted else omega


def prove_by_strips(rational: Rational, level: float, monitor: Monitor, most_entries: float) -> Outcome:
    """It gives up when it has examined `most_entries` matrix entries."""
    outcome = Outcome()
    form = chebyshev_form(rational, level, outcome)
    if form is not None:
        near = _Fractions.of(form[1])
        cover = _Cover(rational, level, form[0], outcome, monitor, most_entries)
        for fractions in near, near.beyond():
            cover.run(fractions)
    return outcome


class _Cover:
    """Anything that ends the proof is written to `outcome`."""

    def __init__(
        self, rational: Rational, level: float, terms: ParameterBasis, outcome: Outcome, monitor: Monitor, most: float
    ) -> None:
        self._rational, self._level, self._outcome, self._monitor = rational, level, outcome, monitor
        entries = len(terms) * rational.ports**2
        self._boxes, self._batch, self._most = Boxes(terms), max(_BATCH // entries, 1), most / entries

    def run(self, fractions: _Fractions) -> None:
        strips, size = fractions.first_strips(), max(self._batch // (_DEGREE + 1), 1)
        for _ in range(_MOST_HALVINGS):
            failed = [self._failing(fractions, strips[start : start + size]) for start in range(0, len(strips), size)]
            low, high = np.concatenate(failed).T
            if not (len(low) and self._outcome.proved):
                return
            strips = np.column_stack([low, (low + high) / 2, (low + high) / 2, high]).reshape(-1, 2)
        self._outcome.reason = LOST

    def _failing(self, fractions: _Fractions, strips: Array) -> Array:
        outcome, failed = self._outcome, np.zeros(len(strips), dtype=bool)
        if not outcome.proved:
            return strips[failed]
        coefficients = fractions.coefficients(strips)
        waiting = [self._boxes.whole(coefficients)]
        if self._rational.dimensions > 1:
            # A coefficient that is barely positive along a ridge would take far more cells than a narrower strip.
            owners, points = self._boxes.negative_at_points(2 * coefficients - fractions.values(strips))
            failed[owners // (_DEGREE + 1)] = True
            self._look(points, fractions.frequencies(strips, owners))
        while waiting and outcome.proved:
            self._monitor.say(f"proving: {outcome.eigenproblems} eigenproblems")
            if self._monitor.expired or outcome.eigenproblems > self._most:
                outcome.reason = OUT_OF_TIME if self._monitor.expired else "the margin is too small for its size"
                break
            cells = waiting.pop()
            cells = cells[~failed[cells.owners // (_DEGREE + 1)]]
            if len(cells) > self._batch:
                waiting += [cells[: len(cells) // 2], cells[len(cells) // 2 :]]
            elif len(cells):
                outcome.eigenproblems += len(cells)
                halves, owners, points = self._boxes.examine(cells)
                waiting.append(halves)
                failed[owners // (_DEGREE + 1)] = True
                self._look(points, fractions.frequencies(strips, owners))
        return strips[failed]

    def _look(self, points: Array, omega: Array) -> None:
        if len(omega):
            highest = Spots(points, omega, gains(self._rational, omega[:, None], points)[:, 0]).highest(1)
            if highest.gain[0] >= self._level:
                self._outcome.witness = highest
