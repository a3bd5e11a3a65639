"""The proof for many parameters or many states: Phi > 0, strip by strip in frequency.

On a strip, Phi lies above a mean of six polynomials in the parameters (partial_fractions.py), and boxes.py decides
whether each is positive definite. A strip that fails is halved. Beyond the poles the same is done in 1 / s, which
reaches infinity. The work grows with ports^3, where a Hamiltonian's does with (poles ports)^3.

Strips that need many cells are crossed by a resonance. They are put off, and taken up on parts of the box in a
frequency that follows the resonance (following.py). A part is halved until none of its strips is put off again.
"""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.rational import Rational
from macromodel.monitor import Monitor, cores
from macromodel.passivity.boxes import boxes_of
from macromodel.passivity.following import followed, resonance, stretch_basis
from macromodel.passivity.outcome import LOST, OUT_OF_TIME, Outcome
from macromodel.passivity.partial_fractions import PER_STRIP, Fractions, nodes
from macromodel.passivity.phi import chebyshev_form
from macromodel.passivity.search import Spots, gains

# A strip, or a part of the box, that still fails after this many halvings is failing for rounding.
_MOST_HALVINGS = 30
# While following, it is cheaper after this many to halve the part of the box, which shrinks the slack too.
_FOLLOWED_HALVINGS = 4
# Matrix entries that are examined at once: enough to hide the overhead, and few enough for the cache.
_BATCH = 100_000
# A strip is put off when it has taken this many cells.
_MOST_CELLS = 200
# Following a resonance further than this, in nepers of frequency, takes terms of too high a degree.
_FARTHEST = 0.25
_PARTS_AT_ONCE = 16

Place = Callable[[Array, Array], tuple[Array, Array]]


class _Strip(IntEnum):
    """What is known of a strip. Of two findings the later one here counts."""

    POSITIVE = 0
    PUT_OFF = 1
    TOO_WIDE = 2
    LOST_IN_SLACK = 3


@dataclass(frozen=True, eq=False)
class _Part:
    """A part of the box, with Phi in its own coordinates, and the bands that are still open there."""

    fractions: Fractions
    centre: Array
    radius: Array
    bands: Array

    def halves(self, bands: Array) -> list["_Part"]:
        fractions = self.fractions
        axis, halves = boxes_of(fractions.terms).halved(fractions.matrices)
        shift = self.radius / 2 * (np.arange(len(self.radius)) == axis)
        slack = fractions.slack + fractions.rounding * fractions.sizes
        return [
            _Part(
                replace(fractions, matrices=half, slack=slack), self.centre + side * shift, self.radius - shift, bands
            )
            for side, half in zip((-1, 1), halves, strict=True)
        ]


def prove_by_strips(rational: Rational, level: float, monitor: Monitor, most_entries: float) -> Outcome:
    """It gives up when it has examined `most_entries` matrix entries."""
    cover = _Cover(rational, level, monitor, most_entries)
    form = chebyshev_form(rational, level, cover.outcome)
    if form is not None:
        near = Fractions.of(*form)
        top = 2 * np.abs(near.poles).max(initial=0.5)
        cover.run([(near, top), (near.in_reciprocal_frequency(), 1 / top)])
    return cover.outcome


class _Cover:
    """Anything that ends the proof is written to `outcome`."""

    def __init__(self, rational: Rational, level: float, monitor: Monitor, most_entries: float) -> None:
        self._rational, self._level, self._monitor, self._most_entries = rational, level, monitor, most_entries
        self.outcome = Outcome()

    def run(self, ranges: list[tuple[Fractions, float]]) -> None:
        """Each form of Phi from 0 up to its frequency."""
        outcome, ones = self.outcome, np.ones(self._rational.dimensions)
        may_follow = self._rational.dimensions > 1 and self._rational.basis.order > 0
        waiting = []
        for fractions, top in ranges:
            bands = np.array([[0, top]])
            lost, put_off = self._open(fractions, bands, _MOST_HALVINGS, _MOST_CELLS if may_follow else np.inf)
            if len(lost) and outcome.proved:
                outcome.reason = LOST
            waiting += [_Part(fractions, 0 * ones, ones, _joined(put_off))] if len(put_off) else []
        with ThreadPoolExecutor(cores()) as pool:
            while waiting and outcome.proved:
                self._monitor.say(f"proving: {outcome.eigenproblems} eigenproblems")
                waiting, parts = waiting[:-_PARTS_AT_ONCE], waiting[-_PARTS_AT_ONCE:]
                waiting += self._open_halves(parts, pool)

    def _open_halves(self, parts: list[_Part], pool: Executor) -> list[_Part]:
        """Each part has an outcome of its own, so that the result does not depend on which thread is first."""
        outcome, left, halves = self.outcome, self._most_entries - self.outcome.entries, []
        covers = [_Cover(self._rational, self._level, self._monitor.silent(), left) for _ in parts]
        for cover, part, bands in zip(covers, parts, pool.map(_Cover._open_when_following, covers, parts), strict=True):
            outcome.entries += cover.outcome.entries
            outcome.eigenproblems += cover.outcome.eigenproblems
            if not outcome.proved:
                continue
            outcome.witness, outcome.reason = cover.outcome.witness, cover.outcome.reason
            # Where a pole crosses the axis, Phi only touches 0, and parts would shrink around that for ever.
            if outcome.proved and len(bands) and (self._rational.poles(part.centre).real >= 0).any():
                outcome.unstable_at = part.centre
            if outcome.proved and len(bands) and part.radius.min() < 0.5**_MOST_HALVINGS:
                outcome.reason = LOST
            elif len(bands):
                halves += part.halves(bands)
        return halves

    def _open_when_following(self, part: _Part) -> Array:
        omega, tau = resonance(self._rational, part.centre, part.radius, part.bands, part.fractions.inverted)
        reach = np.abs(tau).sum()
        fractions = followed(part.fractions, omega, tau) if reach <= _FARTHEST else None
        if fractions is None:
            return part.bands

        def place(points: Array, omega: Array) -> tuple[Array, Array]:
            return part.centre + part.radius * points, omega * np.exp(stretch_basis(len(part.centre))(points) @ tau)

        # A little more than the reach, for rounding.
        wider = np.exp([-reach - 1e-9, reach + 1e-9])
        left = np.vstack(self._open(fractions, _joined(part.bands * wider), _FOLLOWED_HALVINGS, _MOST_CELLS, place))
        return _shared(_joined(left * wider), part.bands)

    def _open(
        self, fractions: Fractions, bands: Array, halvings: int, most_cells: float, place: Place = lambda *spots: spots
    ) -> tuple[Array, Array]:
        """The strips of `bands` that halving cannot cure, and those that were put off."""
        strips, lost, put_off = fractions.strips(bands), [bands[:0]], [bands[:0]]
        size = max(_BATCH // fractions.matrices[0].size // PER_STRIP, 1)
        for _ in range(halvings):
            if not (len(strips) and self.outcome.proved):
                break
            batches = [strips[start : start + size] for start in range(0, len(strips), size)]
            found = np.concatenate([self._examine(fractions, batch, most_cells, place) for batch in batches])
            lost.append(strips[found == _Strip.LOST_IN_SLACK])
            put_off.append(strips[found == _Strip.PUT_OFF])
            low, high = strips[found == _Strip.TOO_WIDE].T
            strips = np.column_stack([low, (low + high) / 2, (low + high) / 2, high]).reshape(-1, 2)
        return np.vstack([*lost, strips]), np.vstack(put_off)

    def _examine(self, fractions: Fractions, strips: Array, most_cells: float, place: Place) -> Array:
        """A `_Strip` for each of `strips`. `place` says which spots of the model their spots stand for."""
        outcome, boxes, omega = self.outcome, boxes_of(fractions.terms), nodes(strips)
        found, spent = np.full(len(strips), _Strip.POSITIVE), np.zeros(len(strips))
        if not outcome.proved:
            return found

        def fail(owners: Array, points: Array) -> None:
            if len(owners):
                curable = fractions.least(points, omega[owners]) > 0
                np.maximum.at(found, owners // PER_STRIP, np.where(curable, _Strip.TOO_WIDE, _Strip.LOST_IN_SLACK))
                self._look(*place(points[~curable], omega[owners[~curable]]), fractions.inverted)

        coefficients, entries = fractions.coefficients(strips), fractions.matrices[0].size
        waiting = [boxes.whole(coefficients)]
        if self._rational.dimensions > 1:
            # A coefficient that is barely positive along a ridge would take far more cells than a narrower strip.
            fail(*boxes.negative_at_points(2 * coefficients - fractions.values(omega)))
        while waiting and outcome.proved:
            self._monitor.say(f"proving: {outcome.eigenproblems} eigenproblems")
            if self._monitor.expired or outcome.entries > self._most_entries:
                outcome.reason = OUT_OF_TIME if self._monitor.expired else "the margin is too small for its size"
                break
            cells = waiting.pop()
            cells = cells[found[cells.owners // PER_STRIP] == _Strip.POSITIVE]
            if len(cells) > max(_BATCH // entries, 1):
                waiting += [cells[: len(cells) // 2], cells[len(cells) // 2 :]]
            elif len(cells):
                outcome.eigenproblems += len(cells)
                outcome.entries += len(cells) * entries
                halves, owners, points = boxes.examine(cells)
                waiting.append(halves)
                spent += np.bincount(halves.owners // PER_STRIP, minlength=len(strips))
                np.maximum(found, _Strip.PUT_OFF, out=found, where=spent > most_cells)
                fail(owners, points)
        return found

    def _look(self, points: Array, omega: Array, inverted: bool) -> None:
        """Keeps the highest of these spots as a witness, if it is one."""
        if len(omega):
            omega = np.divide(1, omega, omega + np.inf, where=omega > 0) if inverted else omega
            highest = Spots(points, omega, gains(self._rational, omega[:, None], points)[:, 0]).highest(1)
            if highest.gain[0] >= self._level:
                self.outcome.witness = highest


def _joined(bands: Array) -> Array:
    """The same frequencies, as bands that rise and do not touch."""
    low, high = bands[np.argsort(bands[:, 0])].T
    high = np.maximum.accumulate(high)
    gaps = np.flatnonzero(low[1:] > high[:-1])
    return np.column_stack([np.append(low[:1], low[gaps + 1]), np.append(high[gaps], high[-1:])])


def _shared(first: Array, second: Array) -> Array:
    low, high = np.maximum.outer(first[:, 0], second[:, 0]), np.minimum.outer(first[:, 1], second[:, 1])
    return np.column_stack([low[low < high], high[low < high]])
