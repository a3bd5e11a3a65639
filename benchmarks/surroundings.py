"""What an engineer would measure on a model and on the true part, in random passive surroundings.

Every port has a termination, and one of them a source of 1 V behind it. Terminations are drawn anew at each
frequency, because any passive value at one frequency is that of some circuit. The frequencies lie between the rows
of the data, and the parameter values between its samples.

The limits below hold for every part. One thing alone widens them: the noise that was added to the data, carried to
first order through the same measurement.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from benchmarks.circuits import Array
from benchmarks.parts import Z0, Part

#: S at frequencies in Hz and parameter values.
Response = Callable[[Array, Array], Array]

# Of an impedance, and of the largest port voltage.
_LEVEL_LIMIT = 0.03
# Of the dissipated power, and so of Q and ESR; and of a DC resistance.
_LOSS_LIMIT = 0.1
_HIGHEST_Q = 1000.0
_TRANSFER_LIMIT = 10 ** (0.2 / 20) - 1
_LEAST_TRANSFER = 10 ** (-60 / 20)
# Of the supply, for a bias voltage near 0.
_BIAS_LIMIT = 0.01
# In ohms. The meter reaches a decade beyond the terminations at each end.
_TERMINATIONS = (1e-3, 1e6)
_METER = (1e-4, 1e7)
_BIAS_LOADS = (1e3, 1e6)
_TERMINATION_Q = 100.0
# A standing wave ratio of 3.
_MISMATCH = 0.5
# In RMS of one row's noise: thousands of figures are judged, and a fit averages little at the ends of the band.
_NOISE_PEAK = 4.0
# A loop gain from which an amplifier is near oscillation, or the noise no longer acts to first order.
_MOST_LOOP_GAIN = 0.5
_PLACES = 1500
_DC_PLACES = 60
_VALUES = 4


@dataclass(frozen=True)
class Figure:
    name: str
    #: The miss divided by its limit.
    ratio: float
    place: str

    def __str__(self) -> str:
        return f"{self.name} at {self.ratio:.2g} of its limit ({self.place})"


@dataclass(frozen=True)
class Bench:
    """The part at many places, each with its own frequency and surroundings."""

    #: Shape (place, port, port).
    s: Array
    #: In ohms, shape (place, port).
    loads: Array
    #: Shape (place, port): True where the source is.
    driven: Array

    @cached_property
    def reflections(self) -> Array:
        return (self.loads - Z0) / (self.loads + Z0)

    @cached_property
    def echoes(self) -> Array:
        """The waves into the part, per wave that a termination sends."""
        return np.linalg.inv(np.eye(self.s.shape[-1]) - self.reflections[..., None] * self.s)

    @cached_property
    def waves(self) -> tuple[Array, Array]:
        """Into the part and out of it, in volts."""
        incident = np.einsum("kij,kj->ki", self.echoes, self.driven * Z0 / (self.loads + Z0))
        return incident, np.einsum("kij,kj->ki", self.s, incident)

    def volts(self) -> Array:
        return self.waves[0] + self.waves[1]

    def amperes(self) -> Array:
        return (self.waves[0] - self.waves[1]) / Z0

    def impedance(self) -> Array:
        """At the driven port, with the meter's own lead and leak."""
        amperes = self.amperes()[self.driven]
        volts = self.volts()[self.driven] + _METER[0] * amperes
        return volts / (amperes + volts / _METER[1])

    def power(self) -> Array:
        return (self.volts() * self.amperes().conj()).real.sum(axis=1)

    def least_power(self) -> Array:
        """The dissipation that can still be told from none."""
        volts, amperes = np.abs(self.volts()), np.abs(self.amperes())
        return np.max([volts * amperes / _HIGHEST_Q, amperes**2 * _METER[0], volts**2 / _METER[1]], axis=0).max(axis=1)

    def transfer(self) -> Array:
        """The root of the transducer gain, to each port but the driven one."""
        available = 1 / (4 * self.loads[self.driven].real)
        return ~self.driven * np.abs(self.amperes()) * np.sqrt(self.loads.real / available[:, None])

    def with_part(self, s: Array) -> "Bench":
        return Bench(s, self.loads, self.driven)

    def doubt(self, measure: Callable[["Bench"], Array], noise: float) -> Array:
        """How far `noise` in each entry of S may move the measurement."""
        value, nudge = measure(self), 1e-9
        variance = np.zeros(value.shape)
        for unit in np.eye(self.s[0].size).reshape(-1, *self.s.shape[1:]) if noise else ():
            for direction in (1, 1j):
                variance += np.abs(measure(self.with_part(self.s + nudge * direction * unit)) - value) ** 2 / 2
        doubt = _NOISE_PEAK * noise * np.sqrt(variance) / nudge
        loop = _NOISE_PEAK * noise * np.linalg.norm(self.echoes * self.reflections[:, None], axis=(1, 2))
        return np.where(loop < _MOST_LOOP_GAIN, doubt.T, np.inf).T


def scattered(rng: np.random.Generator, limits: tuple[float, float], shape: tuple[int, ...]) -> Array:
    return np.exp(rng.uniform(*np.log(limits), shape))


def one_source(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    return np.eye(shape[1], dtype=bool)[rng.integers(shape[1], size=shape[0])]


def mismatched(rng: np.random.Generator, s: Array) -> Bench:
    """As in a 50 ohm system. A third of the places are matched, and so are those that would nearly oscillate."""
    shape = s.shape[:2]
    reflections = _MISMATCH * rng.random(shape) * np.exp(2j * np.pi * rng.random(shape))
    loop = np.abs(np.linalg.eigvals(reflections[..., None] * s)).max(axis=1)
    reflections[(loop > _MOST_LOOP_GAIN) | (rng.random(len(s)) < 1 / 3)] = 0
    return Bench(s, Z0 * (1 + reflections) / (1 - reflections), one_source(rng, shape))


def arbitrary(rng: np.random.Generator, s: Array) -> Bench:
    """Resistors, coils and capacitors of any size. At a third of the places the source resonates with the part."""
    shape, (least, most) = s.shape[:2], _TERMINATIONS
    quality = scattered(rng, (1, _TERMINATION_Q), shape)
    loads = scattered(rng, _TERMINATIONS, shape) * np.exp(1j * np.arctan(quality * rng.integers(-1, 2, shape)))
    driven = one_source(rng, shape)
    reactance = Bench(s, loads, driven).impedance().imag[:, None]
    tuned = driven & (rng.random((len(s), 1)) < 1 / 3)
    loads = np.where(tuned, np.abs(reactance) / quality - 1j * reactance, loads)
    return Bench(s, 1 / (1 / (loads + least) + 1 / most), driven)


def relative_miss(value: Array, right: Array) -> Array:
    """Against the larger of the two, so that an impedance and its admittance are off by as much."""
    return np.abs(value - right) / np.maximum(np.abs(value), np.abs(right))


def level_ratios(true: Bench, model: Bench, noise: float) -> Iterator[tuple[str, Array]]:
    z, volts = true.impedance(), true.volts()
    limit = _LEVEL_LIMIT + true.doubt(Bench.impedance, noise) / np.abs(z)
    yield "impedance", relative_miss(model.impedance(), z) / limit
    limit = _LEVEL_LIMIT * np.abs(volts).max(axis=1, keepdims=True) + true.doubt(Bench.volts, noise)
    yield "port voltage", np.abs(model.volts() - volts) / limit


def loss_ratio(true: Bench, model: Bench, noise: float) -> Array:
    limit = _LOSS_LIMIT * np.maximum(true.power(), true.least_power()) + true.doubt(Bench.power, noise)
    return np.abs(model.power() - true.power()) / limit


def transfer_ratio(true: Bench, model: Bench, noise: float) -> Array:
    """Where the true transfer is under the least that is judged, the model's need only be under it too."""
    right = true.transfer()
    limit = (1 + _TRANSFER_LIMIT) * np.maximum(right, _LEAST_TRANSFER) - right + true.doubt(Bench.transfer, noise)
    return np.abs(model.transfer() - right) / limit


def band_ratios(rng: np.random.Generator, part: Part, true: Array, model: Array) -> Iterator[tuple[str, Array]]:
    bench = mismatched(rng, true)
    yield "transfer", transfer_ratio(bench, bench.with_part(model), part.noise)
    # An amplifier has no loss to measure, and may oscillate in arbitrary surroundings.
    for surrounded in [bench] if part.active else [bench, arbitrary(rng, true)]:
        modelled = surrounded.with_part(model)
        yield from level_ratios(surrounded, modelled, part.noise)
        if not part.active:
            yield "dissipated power", loss_ratio(surrounded, modelled, part.noise)


def dc_ratios(rng: np.random.Generator, part: Part, values: Array, model: Array) -> Iterator[tuple[str, Array]]:
    shape, lowest = (_DC_PLACES, model.shape[-1]), part.networks[0].f[0]
    true, first, octave, model = (
        np.broadcast_to(s, (*shape, shape[1])) for s in (*part.truth(lowest * np.arange(3), values), model)
    )
    # With such loads only open or conducting counts, which is a choice and so is not widened by noise.
    bias = Bench(true, scattered(rng, _BIAS_LOADS, shape), one_source(rng, shape))
    limit = np.maximum(_LEVEL_LIMIT * np.abs(bias.volts()), _BIAS_LIMIT)
    yield "DC bias", np.abs(bias.with_part(model).volts() - bias.volts()) / limit

    # A resistance shows where the lowest octave has settled on it, and no reactance dwarfs it.
    bench = Bench(true, scattered(rng, _TERMINATIONS, shape), bias.driven)
    ohms, seen = bench.impedance().real, np.array([bench.with_part(s).impedance() for s in (first, octave)])
    settled = (np.abs(seen.real - ohms) < _LEVEL_LIMIT * ohms) & (_LOSS_LIMIT * np.abs(seen) < ohms)
    shown = settled.all(axis=0) & (ohms < _BIAS_LOADS[0])
    limit = _LOSS_LIMIT + bench.with_part(first).doubt(Bench.impedance, part.noise) / ohms
    yield "DC resistance", shown * relative_miss(bench.with_part(model).impedance(), ohms) / limit


def between(rng: np.random.Generator, grid: Array, count: int) -> Array:
    """Points in the gaps of `grid`, the first and last gaps first, and then all in a random order."""
    gaps = np.resize([0, len(grid) - 2, *rng.permutation(len(grid) - 1)], count)
    return grid[gaps] + np.diff(grid)[gaps] * rng.uniform(0.2, 0.8, count)


def figures(part: Part, model: Response) -> Iterator[Figure]:
    """The worst of each measurement, at each parameter value that is tried."""
    rng, rows = np.random.default_rng(0), part.networks[0].f
    table = [between(rng, grid, _VALUES) for grid in part.parameters.values()]
    for values in np.transpose(table) if table else np.empty((1, 0)):
        setting = "".join(f", {name} = {value:.3g}" for name, value in zip(part.parameters, values, strict=True))
        f = between(rng, rows[rows > 0], max(_PLACES, len(rows)))
        found = [(f, *pair) for pair in band_ratios(rng, part, part.truth(f, values), model(f, values))]
        if part.shows_dc:
            dc = np.zeros(_DC_PLACES)
            found += [(dc, *pair) for pair in dc_ratios(rng, part, values, model(dc[:1], values)[0])]
        for places, name, ratios in found:
            worst = np.nan_to_num(ratios, nan=np.inf).reshape(len(places), -1).max(axis=1)
            yield Figure(name, float(worst.max()), f"{places[worst.argmax()]:.6g} Hz{setting}")


def worst_figure(part: Part, model: Response) -> Figure:
    return max(figures(part, model), key=lambda figure: figure.ratio)
