"""A whole model with delays: its poles, each entry's paths, the degree, and the weights.

The RMS error comes first. Each entry is fitted for it, and then keeps the strongest weights of the error in a circuit
that do not spoil it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from macromodel.delays.arrivals import Clock, MainDelay
from macromodel.delays.linear import MOST_WEIGHT, Rows, entry_weights
from macromodel.delays.paths import EntryFit, Setting, even_poles
from macromodel.fitting.aim import Aim
from macromodel.fitting.validation import LeftOut, folds, levels
from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.delayed import DC_GAP, Delayed
from macromodel.model.gain import limit_gain
from macromodel.monitor import Monitor

# The fit uses this share of the aim, and leaves the rest to enforcement and to the gaps between samples.
_USED = 0.6
# A window lasts this many times the root of the time that holds the response, both in resolved times.
_WINDOW, _SHORTEST_WINDOW, _LONGEST_WINDOW = 2.5, 6, 64
_FIRST_DEGREE, _HIGHEST_DEGREE = 4, 8
# Weights may raise an RMS error that misses the aim by this factor. Each try has this share of the last one's limit.
_SPOILED, _WEAKER = 1.1, 0.1
# A smaller model is taken if its error between the samples is lower by this factor.
_CLEARLY = 1.1
_MOST_FOLDS, _MOST_PRUNED = 4, 6
# No entry is taken further than this share of the error at which another has stalled.
_OF_THE_WORST = 0.25
# The slope of the main delay is tried at these changes, in turns of phase across the range.
_SLOPES = np.linspace(-0.3, 0.3, 7)
_POOR = 0.05


@dataclass(frozen=True, eq=False)
class DelayFit:
    #: One for each entry; for a reciprocal model, for those on and above the diagonal.
    entries: list[EntryFit]
    reciprocal: bool
    most_paths: float

    @property
    def paths(self) -> int:
        return sum(len(fit.paths) * len(self._places(fit)) for fit in self.entries)

    @property
    def full(self) -> bool:
        """Whether the worst entry could have no further path."""
        return self.paths + 2 > self.most_paths or self.worst.full

    @property
    def worst(self) -> EntryFit:
        return max(self.entries, key=lambda fit: fit.errors.max())

    @property
    def setting(self) -> Setting:
        return self.entries[0].setting

    def response(self) -> Delayed:
        setting = self.setting
        terms, variation = setting.basis.terms, dict(zip(setting.main.basis.terms, setting.main.variation, strict=True))
        slope, constant = np.array([variation.get(term, 0.0) for term in terms]), np.eye(len(terms))[0]
        places, delays, numerator = [], [], []
        for fit in self.entries:
            own = fit.coefficients.reshape(len(fit.paths), -1, len(terms))
            for place in self._places(fit):
                places += [place] * len(fit.paths)
                delays += [offset * constant + multiple * slope for offset, multiple in fit.paths]
                numerator.append(np.pad(own, ((0, 0), (1, 0), (0, 0))))
        ports = setting.clock.samples.ports
        return Delayed(
            setting.rows.basis, setting.basis, np.array(places), np.array(delays).T, np.concatenate(numerator).T, ports
        )

    def left_out(self) -> LeftOut:
        samples = self.setting.clock.samples
        groups = _folds(samples.points)
        which = np.concatenate([np.empty(0, dtype=int), *groups])
        responses = np.zeros_like(samples.data[which])
        for fit in self.entries if groups else ():
            for row, column in self._places(fit):
                responses[..., row, column] = _predicted(fit, groups)
        return _left_out(which, responses, samples[which].weighted_error(responses) if groups else 0.0)

    def _places(self, fit: EntryFit) -> list[tuple[int, int]]:
        return sorted({fit.entry, fit.entry[::-1]}) if self.reciprocal else [fit.entry]


def fit_delays(
    clock: Clock, main: MainDelay, aim: Aim, given: tuple[int | None, ...], budget: float, monitor: Monitor
) -> DelayFit:
    """`given` has the degrees that the user fixed, and `budget` is the most paths times poles of the whole model."""
    samples = clock.samples
    reciprocal = bool(np.array_equal(samples.data, samples.data.mT))
    window = _window(clock, aim.rms)
    rows = Rows(even_poles(window, samples.omega, main.times.min()), samples.omega, aim.rms)
    setting = Setting(clock, main, rows, window, _basis(clock, main, given, _FIRST_DEGREE), monitor)
    setting, dc = _with_best_slope(setting), _dc(clock)
    weights = np.broadcast_to(samples.weights, samples.data.shape)
    fits, paths = [], budget / rows.basis.order
    for row, column in np.ndindex(samples.ports, samples.ports):
        if reciprocal and row > column:
            continue
        monitor.say(f"finding the delays of S{row + 1},{column + 1}")
        own = None if dc is None else dc[:, row, column]
        start = EntryFit.start(setting, (row, column), weights[..., row, column], own)
        fits.append(start.grown(_USED * aim.rms, paths / samples.ports**2 / 2))
    fits = _worst_first(fits, _USED * aim.rms, paths, reciprocal)
    if samples.points.shape[1]:
        fits = _with_best_degree(fits, given, aim.rms)
    # An error that stays large anyway must not buy a large gain outside the band, which enforcement would pay for.
    error = max(float(fit.errors.max()) for fit in fits)
    if error > aim.rms:
        setting = replace(fits[0].setting, rows=replace(rows, aim=max(aim.rms, _OF_THE_WORST * error)))
        fits = [replace(fit, setting=setting) for fit in fits]
    if aim.allowance is not None:
        spare = (paths - DelayFit(fits, reciprocal, paths).paths) / samples.ports**2
        fits = [_weighted(fit, aim, len(fit.paths) + spare) for fit in fits]
    return DelayFit(fits, reciprocal, paths)


def _with_best_slope(setting: Setting) -> Setting:
    """The envelope gives the group delay of the middle of the band. The fit needs the delay of the phase."""
    main = setting.main
    if not main.swing:
        return setting
    options = [
        replace(setting, main=replace(main, variation=main.variation * (1 + turns / max(main.swing, 1))))
        for turns in _SLOPES
    ]

    def error(option: Setting) -> float:
        linear = replace(option, basis=main.basis)
        return EntryFit.start(linear, main.entry, setting.clock.samples.present * 1.0, None).unbiased

    return min(options, key=error)


def _worst_first(fits: list[EntryFit], aim: float, paths: float, reciprocal: bool) -> list[EntryFit]:
    """The paths that are left go to the entry with the largest error, a few at a time."""
    growing = set(range(len(fits)))
    while growing and (left := paths - DelayFit(fits, reciprocal, paths).paths) >= 2:
        worst = max(growing, key=lambda index: fits[index].errors.max())
        before = fits[worst]
        fits[worst] = before.grown(aim, len(before.paths) + min(left / 2, 1 + len(before.paths) // 3))
        if fits[worst] is before:
            growing.remove(worst)
            aim = max(aim, _OF_THE_WORST * float(before.errors.max()))
    return fits


def _window(clock: Clock, aim: float) -> float:
    """Long enough for the entry that is spread over most time to need only some of them."""
    samples, longest = clock.samples, 0
    for row, column in np.ndindex(samples.data.shape[2:]):
        energy = np.sort(clock.envelope(samples.central, row, column) ** 2) * clock.step / clock.resolution
        longest = max(longest, int(np.sum(np.cumsum(energy - np.median(energy)) > aim**2)))
    resolved = np.clip(_WINDOW * np.sqrt(longest * clock.step / clock.resolution), _SHORTEST_WINDOW, _LONGEST_WINDOW)
    return float(min(resolved * clock.resolution, clock.period / 4))


def _basis(clock: Clock, main: MainDelay, given: tuple[int | None, ...], total: int) -> ParameterBasis:
    """Of at most this total degree. It leaves a sample to spare where it can, and has the terms of the main delay."""
    points = clock.samples.points
    spare = [max(1, len(values) - 2) for values in levels(points)]
    while True:
        degrees = [min(total, limit) if own is None else own for limit, own in zip(spare, given, strict=True)]
        terms = ParameterBasis.of_degree(degrees, total=max([total, *degrees])).terms
        if total <= 1 or len(terms) < len(points):
            return ParameterBasis(terms=tuple(sorted({*terms, *main.basis.terms})))
        total -= 1


def _dc(clock: Clock) -> Array | None:
    """Strictly passive, so that enforcement need not move it."""
    samples = clock.samples
    dc = samples.data[:, 0].real if not samples.omega[:, 0].any() else samples.dc
    return dc if dc is None or np.abs(dc).max() > 1.1 else limit_gain(dc) * (1 - 2 * DC_GAP)


def _folds(points: Array) -> list[Array]:
    """Each costs a factorization. Those nearest to the ends are predicted worst."""
    groups = folds(points)
    return sorted(groups, key=lambda group: -np.abs(points[group]).min(axis=0).max())[:_MOST_FOLDS]


def _left_out(which: Array, responses: Array, error: float) -> LeftOut:
    """The worse the refits predict, the less the error at the samples says."""
    return LeftOut(which, responses, 0.0, min(0.5, error / _POOR))


def _predicted(fit: EntryFit, groups: list[Array]) -> Array:
    return np.concatenate([fit.response_of(fit.without(group))[group] for group in groups])


def _error_between(fit: EntryFit) -> float:
    samples = fit.setting.clock.samples
    groups = _folds(samples.points)
    if not groups:
        return float(fit.errors.max())
    which = np.concatenate(groups)
    misses = np.abs(fit.weights[which] * (_predicted(fit, groups) - fit.data[which])) ** 2
    left_out = float(np.sqrt(misses.sum(axis=1) / samples.counts[which]).max())
    return _left_out(which, misses, left_out).between(float(fit.errors.max()), left_out)


def _with_best_degree(fits: list[EntryFit], given: tuple[int | None, ...], aim: float) -> list[EntryFit]:
    """The lowest that meets the aim at the samples. Short of it, the one with the least error between them."""
    setting = fits[0].setting

    def changed(totals: range) -> Iterator[list[EntryFit]]:
        bases = dict.fromkeys(_basis(setting.clock, setting.main, given, total) for total in totals)
        for basis in (basis for basis in bases if basis != setting.basis and not setting.monitor.expired):
            setting.monitor.say(f"fitting with delays: degree {', '.join(map(str, basis.degrees))}")
            other = replace(setting, basis=basis)
            yield [replace(fit, setting=other) for fit in fits]

    def at_samples(option: list[EntryFit]) -> float:
        return max(float(fit.errors.max()) for fit in option)

    def pruned(option: list[EntryFit]) -> tuple[float, list[EntryFit]]:
        errors, kept = zip(*(_without_spare_paths(fit, aim) for fit in option), strict=True)
        return max(errors), list(kept)

    (least, best), lower = pruned(fits), changed(range(_FIRST_DEGREE - 1, 0, -1))
    if least <= aim:
        for option in lower:
            if at_samples(option) > _USED**2 * aim:
                break
            best = option
        return best
    # An error at the samples asks for a higher degree, and one between them for a lower.
    higher = changed(range(_FIRST_DEGREE + 1, _HIGHEST_DEGREE + 1)) if at_samples(fits) > _USED * aim else iter([])
    for options in higher, lower:
        for option in options:
            if least <= aim or at_samples(option) > least:
                break
            error, option = pruned(option)
            if _CLEARLY * error < least:
                least, best = error, option
            elif options is higher:
                break
    return best


def _without_spare_paths(fit: EntryFit, aim: float) -> tuple[float, EntryFit]:
    """Among few samples a path can stand in for a higher degree, and then predicts nothing between them."""
    least = _error_between(fit)
    for count in range(min(len(fit.paths) - 1, _MOST_PRUNED), 0, -1):
        fewer = replace(fit, paths=fit.paths[:count])
        if least <= aim or fewer.errors.max() > least or fit.setting.monitor.expired:
            break
        if (error := _error_between(fewer)) < least:
            fit, least = fewer, error
    if least > aim and (echoed := fit.with_round_trip()).errors.max() < least:
        return min((least, fit), (_error_between(echoed), echoed), key=lambda option: option[0])
    return least, fit


def _with_helpful_paths(fit: EntryFit, aim: float, paths: float) -> EntryFit:
    """Among few samples, a path that helps at them can spoil the fit between them."""
    larger = fit.grown(aim, paths)
    if larger is fit or not fit.setting.clock.samples.points.size:
        return larger
    fewer = [replace(larger, paths=larger.paths[:count]) for count in range(len(fit.paths), len(larger.paths))]
    return min([*fewer, larger], key=_error_between)


def _weighted(fit: EntryFit, aim: Aim, paths: float) -> EntryFit:
    def plain(other: EntryFit) -> float:
        misses = np.abs(fit.weights * (other.response_of(other.coefficients) - fit.data)) ** 2
        return float(np.sqrt(misses.sum(axis=1) / aim.samples.counts).max())

    error, most = float(fit.errors.max()), MOST_WEIGHT
    while most > 1 and not fit.setting.monitor.expired:
        # No weight can take an error far under what the data leaves anyway.
        if most * error < MOST_WEIGHT * aim.rms:
            fit.setting.monitor.say(f"weighing S{fit.entry[0] + 1},{fit.entry[1] + 1} by the error in a circuit")
            weights = entry_weights(aim, most)[..., fit.entry[0], fit.entry[1]]
            weighted = fit.reweighted(weights)
            if error <= aim.rms:
                weighted = _with_helpful_paths(weighted, aim.rms, paths)
            if plain(weighted) <= max(np.sqrt(_USED) * aim.rms, _SPOILED * error):
                return weighted
        most *= _WEAKER
    return fit
