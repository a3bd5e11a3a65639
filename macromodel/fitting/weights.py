"""Weights for the fit. A weight of 10 asks for a tenth of the error there, and 0 asks for nothing.

Relative weights are 1 / |S_ij|, with a lower limit on |S_ij| that the noise sets.
"""

import re
from collections.abc import Callable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d

from macromodel.errors import InputError
from macromodel.inspection.noise import noise
from macromodel.model.arrays import Array
from macromodel.model.samples import Samples

Weights = Literal["circuit", "absolute", "relative"] | Mapping[str, float] | ArrayLike | Callable[[Array], ArrayLike]

# Relative accuracy is not asked of values under -120 dB, nor of values that the noise disturbs by over 3 %.
_SMALLEST = 1e-6
_ABOVE_NOISE = 30.0
_RULE = re.compile(r"(?i)(S(?P<row>\d+(?=,)|\d),?(?P<column>(?<=,)\d+|\d))?(@(?P<low>[^:]*):(?P<high>[^:]*))?")


def weights_for(samples: Samples, weights: Weights, f_max: float) -> list[Array] | None:
    """One array (frequency, 1 or port, 1 or port) per sample, or None if the RMS error is not weighted."""
    if isinstance(weights, str):
        if weights not in ("circuit", "absolute", "relative"):
            raise InputError(f"unknown weights {weights!r}. Use circuit, absolute, relative, or weights of your own.")
        if weights != "relative":
            return None
        return [part[:count] for part, count in zip(_relative(samples), samples.counts, strict=True)]
    grids = (omega[:count] * f_max for omega, count in zip(samples.omega, samples.counts, strict=True))
    if isinstance(weights, Mapping):
        return [_checked(_from_rules(weights, f, samples.ports), len(f), samples.ports) for f in grids]
    return [_checked(weights(f) if callable(weights) else weights, len(f), samples.ports) for f in grids]


def _from_rules(rules: Mapping[str, float], f: Array, ports: int) -> Array:
    weights = np.ones((len(f), ports, ports))
    for rule, factor in rules.items():
        match = _RULE.fullmatch(rule)
        try:
            if match is None:
                raise ValueError
            low, high = float(match["low"] or 0), float(match["high"] or np.inf)
        except ValueError:
            raise InputError(f"{rule!r} names no entry or band to weigh. Write it as in S2,1@1e9:5e9.") from None
        entry = [int(port) - 1 for port in (match["row"], match["column"]) if port]
        if not all(0 <= port < ports for port in entry):
            raise InputError(f"{rule!r} names a port that the data lacks. Use ports 1 to {ports}.")
        chosen = weights[:, entry[0], entry[1]] if entry else weights
        chosen[(f >= low) & (f <= high)] *= factor
    # Weights that all entries share are far cheaper.
    return weights[:, 0, 0] if (weights == weights[:, :1, :1]).all() else weights


def _relative(samples: Samples) -> Array:
    size = np.abs(samples.data)
    # Near a short or an open the impedance is what is small or large: dZ / Z = 2 dS / (1 - S^2).
    port = np.arange(samples.ports)
    size[..., port, port] = np.minimum(size[..., port, port], np.abs(1 - samples.data[..., port, port] ** 2) / 2)
    # A null that happens to fall on a grid point must not outweigh its neighbours.
    size = maximum_filter1d(size, 3, axis=1, mode="nearest")
    return 1 / np.maximum(size, np.maximum(_SMALLEST, _ABOVE_NOISE * noise(samples)[:, None]).clip(max=1))


def _checked(weights: ArrayLike, frequencies: int, ports: int) -> Array:
    shapes = {
        (frequencies,): (-1, 1, 1),
        (ports, ports): (1, ports, ports),
        (frequencies, ports, ports): (-1, ports, ports),
    }
    try:
        array = np.asarray(weights, dtype=float)
        array = array.reshape(shapes[array.shape])
    except (TypeError, ValueError, KeyError):
        raise InputError(f"the weights must be numbers in one of the shapes {', '.join(map(str, shapes))}.") from None
    if not (np.isfinite(array).all() and (array >= 0).all() and array.any()):
        raise InputError("the weights must be finite, not negative, and not all 0.")
    return np.broadcast_to(array, (frequencies, *array.shape[1:]))
