"""The eye bench: a pseudo-random bit stream through the model's netlist in ngspice, and the opening that is left."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from macromodel.errors import InputError
from macromodel.exporting.text import fill
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.model.parameters import describe
from macromodel.model.units import engineering
from macromodel.simulation.device import prepare
from macromodel.simulation.ngspice import Ngspice


def _prbs7() -> Array:
    bits = [1] * 7
    while len(bits) < 2**7 - 1:
        bits.append(bits[-7] ^ bits[-1])
    return np.array(bits)


#: PRBS7, as -1 and +1.
BITS = 2.0 * _prbs7() - 1
#: Of a bit, from one level to the other, linearly.
EDGE = 0.2

_SAMPLES_PER_BIT = 64
# The simulator's step resolves the band's edge, as far as a bit of the second number of steps allows.
_STEPS_PER_PERIOD, _MOST_STEPS_PER_BIT = 24, 256
# The stream runs in for so many bits, and for a period of the band's edge per pole, which is twice their delay.
_RUN_IN = 32


@dataclass(frozen=True, eq=False, repr=False)
class Eye:
    """Times are in seconds from the middle of the eye. The signal is centred on 0 V, which is the threshold."""

    values: dict[str, float]
    time: Array
    #: Two bit times around each bit of the pattern, shape (bit, time).
    traces: Array
    #: At the best time to sample: the highest zero, and the distance up to the lowest one, or 0 if there is none.
    sampled: float
    floor: float
    height: float
    #: For how long every bit is on its own side of the threshold.
    width: float

    @property
    def place(self) -> str:
        return f" for {describe(self.values)}" if self.values else ""

    def __str__(self) -> str:
        if not self.height:
            return "the eye is closed"
        return f"height {engineering(self.height, 'V', 3)}, width {engineering(self.width, 's', 3)}"

    def __repr__(self) -> str:
        return f"<Eye: {self}{self.place}>"


def check_bit_rate(bit_rate: float, f_max: float) -> None:
    if not f_max * 1e-6 <= bit_rate <= 2 * f_max:
        raise InputError(
            f"a bit rate of {bit_rate:g} bit/s does not suit data that ends at {engineering(f_max, 'Hz')}. "
            f"Give {f_max * 1e-6:.3g} to {2 * f_max:.3g} bits per second."
        )


def simulate_eyes(
    model: Model,
    bit_rate: float,
    drive: Array,
    sense: Array,
    points: Sequence[Mapping[str, float]],
) -> list[Eye]:
    """One eye for each of `points`, for a swing of 1 V into a matched load.

    `drive` is each port's share of that swing, and `sense` its weight in the received voltage: (1, 0) and (0, 1)
    for a two-port, and halves and ones of both signs for pairs.
    """
    check_bit_rate(bit_rate, model.band[1])
    bit = 1 / bit_rate
    run_in = _RUN_IN + math.ceil((model.order / model.band[1] + model.longest_delay) * bit_rate)
    levels = BITS[np.arange(-run_in, len(BITS) + 1) % len(BITS)]
    times = (np.arange(len(levels))[:, None] + [EDGE, 1]).ravel() * bit
    step = bit / np.clip(_STEPS_PER_PERIOD * model.band[1] * bit, _SAMPLES_PER_BIT, _MOST_STEPS_PER_BIT)
    period = (run_in + np.arange(len(BITS) * _SAMPLES_PER_BIT) / _SAMPLES_PER_BIT) * bit
    corners = list(zip(times, np.repeat(levels, 2), strict=True))
    eyes = []
    with Ngspice() as ngspice:
        device = prepare(model, None, ngspice.folder)
        for values in points:
            deck = fill("benches/eye.cir.j2", device=device, values=values, corners=corners, drive=drive, sense=sense)
            run = ngspice.run(deck, fill("benches/eye.commands.j2", step=step, duration=times[-1]))
            plot = run.plots[0] if run.plots else {}
            if not len(plot.get("y", ())) or plot["time"][-1] < period[-1] or not np.isfinite(plot["y"]).all():
                raise run.failure("the eye's transient stopped early")
            eyes.append(measure_eye(dict(values), np.interp(period, plot["time"], plot["y"]), bit))
    return eyes


def measure_eye(values: dict[str, float], received: Array, bit: float) -> Eye:
    """From one period of the received signal, whatever its delay and polarity. `bit` is in seconds."""

    def around(centre: int) -> Array:
        return received.take(centre + _SAMPLES_PER_BIT * np.arange(len(BITS))[:, None] + offsets, mode="wrap")

    offsets = np.arange(-_SAMPLES_PER_BIT, _SAMPLES_PER_BIT + 1)
    step = bit / _SAMPLES_PER_BIT
    sent = np.repeat(BITS, _SAMPLES_PER_BIT)
    likeness = np.fft.irfft(np.fft.rfft(received) * np.fft.rfft(sent).conj())
    delay = int(np.abs(likeness).argmax())
    ones, centre = BITS * likeness[delay] > 0, delay + _SAMPLES_PER_BIT // 2
    traces = around(centre)
    lowest_one, highest_zero = traces[ones].min(axis=0), traces[~ones].max(axis=0)
    clearance = np.minimum(lowest_one, -highest_zero)
    if clearance.max() <= 0:
        return Eye(values, offsets * step, traces, 0.0, 0.0, 0.0, 0.0)
    best = int(np.where(clearance > 0, lowest_one - highest_zero, 0).argmax())
    before, after = _reach(clearance[best::-1]), _reach(clearance[best:])
    middle = offsets[best] + (after - before) / 2
    return Eye(
        values,
        time=(offsets + round(middle) - middle) * step,
        traces=around(centre + round(middle)),
        sampled=float(offsets[best] - middle) * step,
        floor=float(highest_zero[best]),
        height=float(lowest_one[best] - highest_zero[best]),
        width=(before + after) * step,
    )


def _reach(clearance: Array) -> float:
    """In samples, how far `clearance` stays above 0."""
    closed = np.flatnonzero(clearance <= 0)
    if not len(closed):
        return len(clearance) - 1.0
    return float(closed[0] + clearance[closed[0]] / (clearance[closed[0] - 1] - clearance[closed[0]]))
