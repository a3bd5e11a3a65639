"""Choosing the delays of one entry by matching pursuit.

Poles that are evenly spaced by d follow any response within 2 pi / d after a delay. So each delay opens a window in
time, and the next one goes where the residual has the most energy. In a sweep the samples are first aligned by a
multiple of the main delay, and only what they then have in common counts.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macromodel.delays.arrivals import Clock, MainDelay
from macromodel.delays.linear import FARTHEST_POLE, EntryProblem, Normal, Rows
from macromodel.model.arrays import Array
from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.monitor import Monitor

# The poles reach this many of their own steps past the band, where the response has to fall to 0.
_PAST_THE_BAND = 3
# Falling takes time. What arrives with no lead, as at the port itself, needs this real pole above the band, and these
# pairs, which are in units of the highest even one.
_FAR_POLE, _FAR_PAIRS = -5.0, np.array([-0.2 + 1.25j, -0.6 + 1.8j])
# Real poles for skin effect, this factor apart.
_REAL_RATIO = 3.0
# A window is used up to this share, and its start leads an arrival by this many resolved times.
_USED, _LEAD = 0.8, 3.0
# The shortest delay that a line gets, in periods of the band's edge. A simulator's time step may not exceed it.
_SHORTEST = 0.05
# Multiples of the main delay at which echoes are looked for. Other modes travel within this share of its speed.
_ECHOES, _OTHER_MODES = 11, 0.15
# The last part of the period holds what the data has before time 0. A path there would ring between the rows.
_CAUSAL = 0.8
# A path must take this share off the error, beyond what it would take off noise.
_WORTHWHILE = 0.03
# The unknowns of an entry stay under this number, and under this share of the equations.
_MOST_UNKNOWNS, _OF_EQUATIONS = 3200, 0.7


def even_poles(window: float, omega: Array, flight: float) -> FrequencyBasis:
    """Pairs across the band, as damped as they are apart, and real poles from there down to under half the first row.

    The last of them follows the skin effect between DC and that row. A strong reflection at the port is passive only
    if it stays strong far above the band. It gets a pole there if the shortest `flight` leaves the other paths a lead.
    """
    step, lowest = 2 * np.pi / window, omega[omega > 0].min()
    centres = np.arange(max(step / 2, omega.min() - _PAST_THE_BAND * step), 1 + _PAST_THE_BAND * step, step)
    count = int(np.ceil(np.log(2 * step / lowest) / np.log(_REAL_RATIO)))
    far = [_FAR_POLE, FARTHEST_POLE] if flight > 2 * np.pi * (_LEAD + 1) else [_FAR_POLE]
    real = np.append(far, -step / _REAL_RATIO ** np.arange(1, count + 1))
    return FrequencyBasis(real, np.append(1j * centres - step, centres[-1] * _FAR_PAIRS))


@dataclass(frozen=True, eq=False)
class Setting:
    """What the searches of all entries share."""

    clock: Clock
    main: MainDelay
    rows: Rows
    window: float
    basis: ParameterBasis
    monitor: Monitor

    @cached_property
    def terms(self) -> Array:
        return self.basis(self.clock.samples.points)

    @cached_property
    def variation(self) -> Array:
        """Of the main delay, at each sample."""
        return self.main.basis(self.clock.samples.points) @ self.main.variation

    @cached_property
    def multiples(self) -> Array:
        if not self.main.swing:
            return np.zeros(1)
        step = 1 / self.main.swing
        near = 1 + step * np.arange(-int(_OTHER_MODES / step), int(_OTHER_MODES / step) + 1)
        return np.union1d(np.arange(_ECHOES + 1), near)

    def least_offset(self, multiple: float) -> float:
        return float(multiple * np.abs(self.main.variation).sum() + 2 * np.pi * _SHORTEST)


@dataclass(frozen=True, eq=False)
class EntryFit:
    """Each path's delay is an offset plus a multiple of the main delay's variation."""

    setting: Setting
    entry: tuple[int, int]
    #: Shape (sample, frequency), both.
    data: Array
    weights: Array
    #: At each sample, if it is known.
    dc: Array | None
    #: Pairs of offset and multiple.
    paths: tuple[tuple[float, float], ...]
    problem: EntryProblem

    @classmethod
    def start(cls, setting: Setting, entry: tuple[int, int], weights: Array, dc: Array | None) -> "EntryFit":
        """With the first arrival alone."""
        clock = setting.clock
        onsets = np.array([clock.onset(sample, *entry) for sample in range(len(clock.samples))])
        # Before its first arrival a transfer is quiet. Take the multiple that leaves the latest start.
        multiples = np.append(0, setting.multiples)
        offsets = (onsets - np.outer(multiples, setting.variation)).min(axis=1)
        best = int(np.argmax(offsets - 1e-3 * np.abs(multiples - 1)))
        if set(entry) == set(setting.main.entry) and entry[0] != entry[1]:
            best = int(np.abs(multiples - 1).argmin())
        offset, multiple = float(offsets[best]), float(multiples[best])
        first = (max(offset, setting.least_offset(multiple)), multiple)
        if entry[0] == entry[1] or (not multiple and offset < setting.least_offset(0)):
            first = (0.0, 0.0)
        data = clock.samples.data[..., entry[0], entry[1]]
        return cls(setting, entry, data, weights, dc, (first,), problem_for(setting, weights))

    def reweighted(self, weights: Array) -> "EntryFit":
        return replace(self, weights=weights, problem=problem_for(self.setting, weights))

    @cached_property
    def delays(self) -> Array:
        """Shape (path, sample)."""
        return np.array([offset + multiple * self.setting.variation for offset, multiple in self.paths])

    @cached_property
    def coefficients(self) -> Array:
        """Shape (path * pole, term)."""
        return self.without(np.empty(0, dtype=int))

    def without(self, left_out: Array) -> Array:
        """The coefficients of a fit that does without some samples."""
        setting, kept = self.setting, np.setdiff1d(np.arange(len(self.data)), left_out)
        terms, degrees = setting.terms[kept], setting.basis.term_degrees.sum(axis=1)
        normal = Normal(setting.rows, self.problem.gram(self.delays)[kept], terms, degrees, pin_dc=self.dc is not None)
        dc_terms = None if self.dc is None else np.linalg.lstsq(terms, self.dc[kept])[0]
        return normal.solve(self.problem.projections(self.delays, self.data)[kept], dc_terms)

    def response_of(self, coefficients: Array) -> Array:
        return self.problem.response(self.delays, self.setting.terms @ coefficients.T)

    @cached_property
    def residual(self) -> Array:
        return self.weights * (self.data - self.response_of(self.coefficients))

    @cached_property
    def errors(self) -> Array:
        """The weighted RMS of each sample."""
        return np.sqrt(np.sum(np.abs(self.residual) ** 2, axis=1) / self.setting.clock.samples.counts)

    @property
    def unknowns(self) -> int:
        return len(self.paths) * self.setting.rows.basis.order * len(self.setting.basis)

    @property
    def unbiased(self) -> float:
        """The RMS error, without what the unknowns would take off noise."""
        return float(np.sqrt(np.mean(self.errors**2) / max(1 - self.unknowns / self._equations, 0.01)))

    @property
    def _equations(self) -> int:
        return 2 * int(self.setting.clock.samples.counts.sum())

    @property
    def _most_paths(self) -> int:
        return int(min(_MOST_UNKNOWNS, _OF_EQUATIONS * self._equations) * len(self.paths) / self.unknowns)

    @property
    def full(self) -> bool:
        return len(self.paths) >= self._most_paths

    def grown(self, aim: float, most: float) -> "EntryFit":
        """With more paths, up to `most`, until the error is within `aim` or they stop paying."""
        fit, most = self, int(min(most, self._most_paths))
        while fit.errors.max() > aim and len(fit.paths) < most and not self.setting.monitor.expired:
            added = fit._next_paths()[: most - len(fit.paths)]
            larger = replace(fit, paths=(*fit.paths, *added))
            if not added or larger.unbiased > fit.unbiased * (1 - _WORTHWHILE) ** len(added):
                break
            fit = larger
        return fit

    def with_round_trip(self) -> "EntryFit":
        """The first path, and its echo from there and back. Few samples can hide that echo from the search."""
        setting, (offset, multiple) = self.setting, self.paths[0]
        # A delay that is not 0 already leads its arrival.
        offset += 2 * np.mean(setting.main.times - setting.variation) - _LEAD * setting.clock.resolution * (not offset)
        echo = max(float(offset), setting.least_offset(multiple + 2)), multiple + 2
        causal = echo[0] + echo[1] * setting.variation.max() < _CAUSAL * setting.clock.period
        return replace(self, paths=(self.paths[0], echo)[: 1 + (causal and self._most_paths > 1)])

    @property
    def early(self) -> float:
        """The share of the error's energy that comes before time 0."""
        clock = self.setting.clock
        energy = np.abs(clock.impulse(clock.samples.central, self.residual[clock.samples.central])) ** 2
        return float(energy[clock.times > _CAUSAL * clock.period].sum() / (energy.sum() + np.finfo(float).tiny))

    def _next_paths(self) -> list[tuple[float, float]]:
        """The best, and those in other windows that hold a fair share of its energy."""
        setting, clock = self.setting, self.setting.clock
        lags = np.arange(0, _USED * setting.window, clock.step)
        # It falls slowly, so that an arrival comes to lie at the start of its window.
        kernel = np.minimum(lags / (_LEAD * clock.resolution), 1) ** 2 * (1 - 0.3 * lags / setting.window)
        energies = np.array([self._energy(multiple) for multiple in setting.multiples])
        # It takes half a second to import, which only a channel should pay.
        from scipy.signal import correlate

        scores = correlate(np.pad(energies, ((0, 0), (0, len(lags) - 1))), kernel[None], mode="valid")
        for score, multiple in zip(scores, setting.multiples, strict=True):
            earliest = max((self.delays[0] - multiple * setting.variation).max(), setting.least_offset(multiple))
            latest = _CAUSAL * clock.period - (multiple * setting.variation).max()
            score[(clock.times < earliest) | (clock.times > latest)] = 0
            for offset in (offset for offset, own in self.paths if own == multiple):
                score[np.abs(clock.times - offset) < setting.window / 5] = 0
        found: list[tuple[float, float]] = []
        least = scores.max() / 3
        while len(found) <= len(self.paths) // 3 and scores.max() > max(least, 0):
            row, column = np.unravel_index(scores.argmax(), scores.shape)
            found.append((float(clock.times[column]), float(setting.multiples[row])))
            # One arrival shows, blurred, under the other multiples too.
            blur = _USED * setting.window + np.abs(setting.multiples - setting.multiples[row]) * np.ptp(
                setting.variation
            )
            scores[np.abs(clock.times - clock.times[column]) < blur[:, None]] = 0
        return found

    def _energy(self, multiple: float) -> Array:
        """Over time, of what the aligned samples have in common: their mean, and their slope in each parameter."""
        clock, samples = self.setting.clock, self.setting.clock.samples
        aligned = self.residual * np.exp(1j * samples.omega * multiple * self.setting.variation[:, None])
        shapes = np.linalg.qr(np.column_stack([np.ones(len(samples)), samples.points]))[0].T
        _, firsts, grids = np.unique(samples.omega, axis=0, return_index=True, return_inverse=True)
        own = [grids.ravel() == grid for grid in range(len(firsts))]
        impulses = sum(clock.impulse(first, shapes[:, m] @ aligned[m]) for first, m in zip(firsts, own, strict=True))
        return np.sum(np.abs(impulses) ** 2, axis=0)


def problem_for(setting: Setting, weights: Array) -> EntryProblem:
    samples = setting.clock.samples
    return EntryProblem(setting.rows, weights / np.sqrt(len(samples) * samples.counts[:, None]))
