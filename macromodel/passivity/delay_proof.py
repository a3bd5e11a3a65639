"""The proof that a response with delays has a gain under a level, at every frequency and parameter value.

Such a response has no finite Hamiltonian matrix. But the norm is convex, so on a grid with steps h_a along the axes a
(frequency, and each parameter), everywhere between the points

    gain <= largest gain at the points + sum over a of h_a^2 / 8 * sup ||d^2 S / d a^2||

The second derivatives are bounded from poles, residues and delays, strip by strip in frequency. Each cell gets a grid
that is just fine enough for its margin. Where the sizes of all paths add up to less than the level, no grid is needed,
and that ends the proof far above the band. docs/proof.md has the whole argument.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import factorial

from macromodel.model.arrays import Array
from macromodel.model.delayed import Delayed
from macromodel.model.gain import gain
from macromodel.model.parameters import lattice
from macromodel.monitor import Monitor
from macromodel.passivity.search import Spots

# A strip's half width, as a share of its distance from the nearest pole; and the terms of Taylor's series within it.
_STRIP, _TERMS = 0.25, 8
# Points times paths in one cell, and in the whole proof.
_CELL_WORK, _MOST_WORK = 60_000, 1.5e9
_FIRST_SLACK, _SLACK_USED = 0.25, 0.8
# Each value is allowed this many roundings of the terms that it is summed from, for each pole and radian of phase.
_ROUNDINGS = 8
_MOST_WITNESSES = 20
OUT_OF_TIME = "the time limit was reached"


@dataclass
class DelayOutcome:
    """Proved if it has no witness and no reason."""

    #: Spots whose gain is at or above the level.
    witnesses: list[Spots] = field(default_factory=list)
    reason: str = ""
    points: int = 0
    #: Whether it is proved in ball arithmetic.
    exact: bool = False


@dataclass(frozen=True, eq=False)
class _Bounds:
    """What holds for all strips."""

    response: Delayed

    @cached_property
    def residues(self) -> Array:
        """Shape (term, pole, path)."""
        return self.response.basis.to_fractions @ self.response.numerator[:, 1:]

    @cached_property
    def slopes(self) -> Array:
        """Markov's bounds on each term's first derivative, k^2: shape (parameter, term)."""
        return self.response.numerator_basis.indices.T**2.0

    @cached_property
    def bends(self) -> Array:
        return self.slopes * (self.slopes - 1) / 3

    def norm(self, by_path: Array) -> Array:
        """Of the matrix whose entries are the sums of the sizes `by_path` (..., path)."""
        return self.of_entries(by_path @ self.response.to_entries)

    def of_entries(self, sizes: Array) -> Array:
        return gain(sizes.reshape(*sizes.shape[:-1], self.response.ports, self.response.ports))

    def beyond(self, omega: float) -> float:
        """A bound on the gain at all frequencies from `omega` up, which lies above every pole."""
        distances = omega - np.abs(self.response.basis.poles.imag)
        sizes = np.abs(self.response.numerator[:, 0]) + np.sum(np.abs(self.residues) / distances[:, None], axis=1)
        return float(self.norm(sizes.sum(axis=0))) * (1 + 1e-12)


@dataclass(frozen=True, eq=False)
class _Strip:
    low: float
    high: float
    #: Each term of each Q at the middle, shape (term, path); and bounds on its derivatives 0 to 2, (3, term, path).
    middle: Array
    sizes: Array
    rounding: float

    @classmethod
    def of(cls, bounds: _Bounds, low: float, high: float) -> "_Strip":
        response, half, orders = bounds.response, (high - low) / 2, np.arange(_TERMS + 1)
        fractions = 1 / (1j * (low + half) - response.basis.poles)
        # Taylor's coefficients at the middle, and in the last place a bound for the whole strip.
        series = fractions ** (1 + orders[:, None]) @ bounds.residues
        series[:, 0] += response.numerator[:, 0]
        largest = 1 / (1 / np.abs(fractions) - half)
        crude = largest ** (1 + orders[:, None]) @ np.abs(bounds.residues)
        crude[:, 0] += np.abs(response.numerator[:, 0])
        error = _ROUNDINGS * np.finfo(float).eps * (response.basis.order + _TERMS + high * response.longest) * crude
        terms = np.abs(series) + error
        terms[:, -1] = crude[:, -1]
        left = (orders - np.arange(3)[:, None]).clip(0)
        factors = factorial(orders) / factorial(left) * half**left * (orders >= np.arange(3)[:, None])
        return cls(
            low, high, series[:, 0], (factors @ terms).swapaxes(0, 1), float(bounds.norm(error[:, 0].sum(axis=0)))
        )

    def curvatures(self, bounds: _Bounds, low: Array, high: Array) -> Array:
        """Bounds on the norm of S'' by frequency and by each parameter, within that box of the parameters."""
        response, (value, slope, bend) = bounds.response, self.sizes
        rates, swerves = (factors @ np.abs(response.delays) for factors in (bounds.slopes, bounds.bends))
        centre, spread = response.numerator_basis((low + high) / 2) @ response.delays, (high - low) / 2 @ rates
        longest, size = centre + spread, value.sum(axis=0)
        by_frequency = bounds.norm(bend.sum(axis=0) + 2 * longest * slope.sum(axis=0) + longest**2 * size)

        # Near DC the paths of an entry largely cancel, which the sum of their sizes would not see.
        half = (self.high - self.low) / 2
        turned = self.middle * np.exp(-1j * (self.low + half) * centre)
        drift = half * slope + value * (half * longest + self.high * spread)
        together = np.abs(turned @ response.to_entries) + drift @ response.to_entries + self.rounding
        turning = 2 * self.high * rates * (bounds.slopes @ value) + self.high * (self.high * rates**2 + swerves) * size
        entries = bounds.bends @ np.minimum(together, value @ response.to_entries) + turning @ response.to_entries
        return np.append(by_frequency, bounds.of_entries(entries))


def prove_delayed(response: Delayed, level: float, monitor: Monitor) -> DelayOutcome:
    bounds, outcome, poles = _Bounds(response), DelayOutcome(), response.basis.poles
    if bounds.norm(np.abs(response.numerator[:, 0]).sum(axis=0)) >= level:
        return DelayOutcome(reason="far above the band its paths could add up to a gain of 1")
    top, omega = np.abs(poles.imag).max(initial=0), 0.0
    while not (omega > top and bounds.beyond(omega) < level):
        monitor.say(f"proving: up to {omega:.0%} of the band's edge, {outcome.points} points")
        width = 2 * _STRIP / (1 + _STRIP) * np.abs(1j * omega - poles).min(initial=1 + omega)
        _prove_strip(bounds, _Strip.of(bounds, omega, omega + width), level, outcome, monitor)
        if outcome.reason or len(outcome.witnesses) >= _MOST_WITNESSES:
            break
        omega += width
    return outcome


def _prove_strip(bounds: _Bounds, whole: _Strip, level: float, outcome: DelayOutcome, monitor: Monitor) -> None:
    response = bounds.response
    if bounds.norm(whole.sizes[0].sum(axis=0)) < level:
        return
    ends = np.ones(response.dimensions)
    waiting = [(whole, -ends, ends, _FIRST_SLACK)]
    while waiting:
        if monitor.expired or outcome.points * len(response.entries) > _MOST_WORK:
            outcome.reason = OUT_OF_TIME if monitor.expired else "the margin is too small for its delays"
            return
        strip, low, high, slack = waiting.pop()
        bulges = strip.curvatures(bounds, low, high) * np.append(strip.high - strip.low, high - low) ** 2 / 8
        steps = np.ceil(np.sqrt(len(bulges) * bulges / slack)).clip(1)
        if np.prod(steps + 1) * len(response.entries) > _CELL_WORK and steps.max() > 1:
            waiting += [(*half, slack) for half in _halves(bounds, strip, low, high, int(steps.argmax()))]
            continue
        omega = np.linspace(strip.low, strip.high, int(steps[0]) + 1)
        points = lattice([np.linspace(a, b, int(count) + 1) for a, b, count in zip(low, high, steps[1:], strict=True)])
        gains = gain(response.response(omega, points))
        outcome.points += gains.size
        room = level - gains.max() - strip.rounding
        if gains.max() >= level:
            point, row = np.unravel_index(gains.argmax(), gains.shape)
            outcome.witnesses.append(Spots(points[[point]], omega[[row]], gains[[point], [row]]))
            return
        if room <= strip.rounding:
            outcome.reason = "the margin is lost in rounding"
            return
        if np.sum(bulges / steps**2) >= room:
            # A margin that is small at one place only should not make the whole cell's grid fine.
            waiting.append((strip, low, high, max(_SLACK_USED * room, slack / 16)))


def _halves(bounds: _Bounds, strip: _Strip, low: Array, high: Array, axis: int) -> list[tuple[_Strip, Array, Array]]:
    if not axis:
        middle = (strip.low + strip.high) / 2
        return [(_Strip.of(bounds, *edges), low, high) for edges in ((strip.low, middle), (middle, strip.high))]
    along, centre = np.arange(len(low)) == axis - 1, (low + high) / 2
    return [(strip, low, np.where(along, centre, high)), (strip, np.where(along, centre, low), high)]
