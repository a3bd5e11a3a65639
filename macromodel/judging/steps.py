"""Step responses and TDR impedance, computed from the model."""

from statistics import NormalDist

import numpy as np

from macromodel.errors import InputError
from macromodel.judging.entries import Entry
from macromodel.model.arrays import Array
from macromodel.model.model import Model

# The 10 to 90 % time of a Gaussian edge, in standard deviations.
_RISE = 2 * NormalDist().inv_cdf(0.9)
_STEPS_PER_RISE = 12
# In periods of the band edge. A slower edge shows nothing but DC, and is a number without its unit.
_SLOWEST = 1e6
# The response is computed from this many rise times before the edge.
_LEAD = 2.5
# It is computed for so many periods of the band edge per pole. A pole can delay a signal by half a period.
_PERIODS_PER_POLE, _FEWEST_PERIODS = 4, 64
# The transform is periodic. Each period is damped by this factor, so that what is left of it adds this little.
_WRAP = 1e-9
# A response has settled when it stays within this share of its swing.
_SETTLED = 0.01
# An open end has no finite impedance.
_LARGEST_REFLECTION = 0.999


def rise_time_of(f_max: float, rise_time: float | None) -> float:
    """By default one period of the band edge, where such an edge's spectrum has fallen by 26 dB."""
    if rise_time is not None and not 0.1 / f_max <= rise_time <= _SLOWEST / f_max:
        raise InputError(
            f"a rise time of {rise_time:g} s is not within what the data's band can show. "
            f"Give {0.1 / f_max:.3g} s or more, up to {_SLOWEST / f_max:.3g} s; {1 / f_max:.3g} s suits it."
        )
    return rise_time or 1 / f_max


def step_response(model: Model, entry: Entry, points: Array, rise_time: float) -> tuple[Array, Array]:
    """Times in seconds, and the outgoing wave (point, time) for a unit Gaussian edge centred on time 0.

    The Laplace transform is inverted along a line to the right of the axis, where a step has no singularity.
    """
    step, lead = rise_time / _STEPS_PER_RISE, _LEAD * rise_time
    duration = lead + max(max(_FEWEST_PERIODS, _PERIODS_PER_POLE * model.order) / model.band[1], 8 * rise_time)
    count = int((duration + model.longest_delay) / step)
    # Only the first half of the period is kept: undoing the damping would magnify rounding in the second.
    damping = -np.log(_WRAP) / (2 * count * step)
    s = damping + 2j * np.pi * np.fft.rfftfreq(2 * count, step)
    rational = entry.rational(model)
    response = np.array([rational.transfer(s / model.omega_scale, point)[:, 0, 0] for point in points])
    edge = np.exp((s * rise_time / _RISE) ** 2 / 2 - s * lead) / s
    time = step * np.arange(count)
    return time - lead, np.fft.irfft(response * edge)[:, :count] * np.exp(damping * time) / step


def until_settled(time: Array, waves: Array, least: float = 0.0) -> tuple[Array, Array]:
    """The part in which something happens, and at least the share `least` of the time."""
    moving = np.abs(waves - waves[:, -1:]).max(axis=0) >= _SETTLED * np.ptp(waves)
    count = max(
        int(1.2 * np.flatnonzero(moving).max(initial=0)), int(3 * _LEAD * _STEPS_PER_RISE), int(least * len(time))
    )
    return time[:count], waves[:, :count]


def impedance(entry: Entry, reflected: Array) -> Array:
    """What a TDR instrument shows for the step response of a reflection, in ohm."""
    reflected = np.minimum(reflected, _LARGEST_REFLECTION)
    return entry.into.z0 * (1 + reflected) / (1 - reflected)
