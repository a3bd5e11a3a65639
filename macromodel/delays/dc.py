"""DC of a bundle of traces, from data whose lowest rows are already turned by the delay.

A port that passes most of its signal to one other port, in phase once the delay is taken out, is joined to it by a
conductor. Skin effect makes the loss grow with the root of frequency, so that line is followed back to 0 Hz.
"""

import numpy as np

from macromodel.delays.arrivals import Clock
from macromodel.model.arrays import Array
from macromodel.model.resistances import stated_dc

_ROWS = 6
# Loss in the dielectric bends that line, so at least this share of the first row's loss is kept.
_LEAST_LOSS = 0.25
# A conductor passes this much on the first row, and lags its delay by no more than this angle.
_THROUGH, _IN_PHASE = 0.6, np.pi / 4
# Only data that starts this far down shows the way to DC.
_LOWEST = 0.06


def conductors(clock: Clock, z0: Array) -> Array | None:
    """S at 0 Hz, shape (sample, port, port), or None unless every port is the end of such a conductor."""
    samples = clock.samples
    partners = np.abs(samples.data[:, 0]).mean(axis=0).argmax(axis=1)
    ports = np.arange(samples.ports)
    if samples.omega[:, 0].max() > _LOWEST or (partners == ports).any() or (partners[partners] != ports).any():
        return None
    matrices = []
    for sample, (omega, data) in enumerate(zip(samples.omega[:, :_ROWS], samples.data[:, :_ROWS], strict=True)):
        statements = []
        for port in ports[ports < partners]:
            other, through = partners[port], data[:, port, partners[port]]
            lag = np.angle(through[0] * np.exp(1j * omega[0] * clock.peak(sample, port, other)))
            # A blocking capacitor shows as a transfer that still rises, and leads.
            if abs(through[0]) < _THROUGH or abs(lag) > _IN_PHASE or (lag > 0 and abs(through[0]) < abs(through[1])):
                return None
            first = min(abs(through[0]), 1)
            at_dc = np.clip(np.polyfit(np.sqrt(omega), np.abs(through), 1)[1], first, 1 - _LEAST_LOSS * (1 - first))
            ohms = max(2 * np.sqrt(z0[port] * z0[other]) / at_dc - z0[port] - z0[other], 0)
            statements.append(f"{port + 1}-{other + 1}={ohms:.9f}")
        matrices.append(stated_dc(statements, z0))
    return np.array(matrices)
