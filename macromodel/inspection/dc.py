"""S at 0 Hz, for data that has no such row.

No weighting makes a fit right at 0 Hz: the pole of a DC block may lie decades under the first row. So the answer is
read in two steps. A few samples decide which ports are connected (`connections.py`), and a group of ports with no path
to ground is then an exact open. With those opens as terminations the capacitors carry no current, and what remains
has no hidden pole. It is extrapolated to 0 Hz for each sample (`extrapolation.py`), which gives the resistances.

A resistance that is not clearly larger than its uncertainty, at 0 Hz or on the first row, is a short in all samples.
The others are replaced by the lowest polynomial in the parameters that stays within that uncertainty, so that a model
need not follow their scatter.
"""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, count

import numpy as np
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from macromodel.inspection.connections import (
    between,
    find_connections,
    floating_waves,
    nodal_impedance,
    pair_reference,
    same_group,
)
from macromodel.inspection.diagnosis import NOISE_PEAKS
from macromodel.inspection.extrapolation import LowRows, consensus
from macromodel.inspection.paths import AGREEMENT, LEAST, SIGNIFICANT, reflection
from macromodel.model.arrays import Array
from macromodel.model.floor import Floor
from macromodel.model.gain import gain, limit_gain
from macromodel.model.samples import Samples

# Fits that agree this well at 0 Hz have found the data's own rational function.
_EXACT = 1e-7
# What 25 kohm across a 50 ohm port takes off S. However noisy the data, a lower resistance is no open.
_MOST_LEAK = 4e-3


@dataclass(frozen=True, eq=False)
class DcReading:
    #: Real, passive S at 0 Hz, shape (sample, port, port), or None if the data gives nothing to pin.
    matrices: Array | None
    #: False with matrices: the part looks open, which is to be preferred if it costs nothing within the band.
    certain: bool


def read_dc(samples: Samples, z0: Array) -> DcReading:
    """What the lowest rows of passive data say about 0 Hz. `z0` has each port's reference impedance."""
    z0 = np.asarray(z0, dtype=float)
    rows = [LowRows.of(samples.omega[m, :n], samples.data[m, :n]) for m, n in enumerate(samples.counts) if n > 1]
    if len(rows) < len(samples) or min(low.highest_order for low in rows) < 0:
        return _from_first_row(samples)
    examined = _far_apart(samples.data[:, 0])
    # Less than an octave shows no trend, and only reciprocal parts are resistors at real s.
    if all(low.omega[-1] >= 2 and np.abs(low.data - low.data.mT).mean() < AGREEMENT for low in rows):
        reciprocal = [LowRows(low.omega, (low.data + low.data.mT) / 2) for low in rows]
        band = samples.data[examined[0], :: 1 + samples.omega.shape[1] // 32]
        connections = find_connections([reciprocal[m] for m in examined], z0, band)
        if connections is not None:
            matrices = _resistive(reciprocal, examined, samples.points, connections.groups, z0)
            if matrices is not None:
                return DcReading(matrices, connections.certain)
    centre, spread = consensus(_extrapolated(rows, examined, [0])[:, 0])
    return DcReading(limit_gain(centre), True) if spread.max() < _EXACT else _from_first_row(samples)


def with_exact_opens(samples: Samples, noise: Floor) -> Samples:
    """Reciprocal `samples` whose 0 Hz rows are open wherever they are so within their noise, which would be a leak."""
    at_dc = samples.omega == 0
    reach = min(NOISE_PEAKS * float(gain(noise.sizes[0])), _MOST_LEAK)
    values, modes = np.linalg.eigh(samples.data[at_dc].real)
    data = samples.data.copy()
    exact = (modes * np.where(values > 1 - reach, 1, values)[:, None]) @ modes.mT
    data[at_dc] = (exact + exact.mT) / 2
    return replace(samples, data=data)


def _far_apart(first_rows: Array) -> list[int]:
    """The sample that is most unlike the average, and the one most unlike that."""
    first = int(np.linalg.norm(first_rows - first_rows.mean(axis=0), axis=(1, 2)).argmax())
    return sorted({first, int(np.linalg.norm(first_rows - first_rows[first], axis=(1, 2)).argmax())})


def _extrapolated(rows: list[LowRows], examined: list[int], s: list[float]) -> Array:
    """Shape (fit, point, sample, port, port)."""
    order = max(rows[m].best_order[0] for m in examined)
    return np.stack([low.extrapolate(order, np.array(s)) for low in rows], axis=2)


def _resistive(rows: list[LowRows], examined: list[int], points: Array, groups: Array, z0: Array) -> Array | None:
    """S at 0 Hz with these connections, or None if the fits disagree on a resistance."""
    floating, one = floating_waves(groups, z0), np.eye(len(z0))
    conducting = null_space(floating.T) if floating.size else one
    if not conducting.size:
        return np.tile(one, (len(rows), 1, 1))
    if floating.size:
        noise = max(rows[m].best_order[1] for m in examined)
        rows = [LowRows(low.omega, _terminated(low.data, floating, conducting, noise)) for low in rows]
    # The floating waves get S = -1 for now, so that Z is finite.
    s = conducting @ _extrapolated(rows, examined, [1, 1 / 2, 0]) @ conducting.T - floating @ floating.T
    together = same_group(groups)
    z = nodal_impedance(s, z0) * together
    pairs = between(z) / pair_reference(z0)
    (first, half, value), (first_spread, half_spread, spread) = (part.mean(axis=1) for part in consensus(pairs))
    # Stray fits widen the spread at 0 Hz. They cannot undo a resistance that is most of what the first row shows.
    shown = (2 * value > first) & (value > SIGNIFICANT * first_spread + LEAST)
    shorted = together & ~shown & (value <= SIGNIFICANT * spread + LEAST)
    # A coil's resistance may be lost behind its reactance. Any other value must be known, and a short must be small.
    inductive = first - half > np.maximum(AGREEMENT * first, half_spread)
    known = np.where(shorted, np.abs(value) + spread, consensus(reflection(pairs[:, -1]))[1].mean(axis=0)) < AGREEMENT
    if (together & ~known & ~(shorted & inductive)).any():
        return None
    z = _smoothed(
        consensus(z[:, -1])[0], np.where(together & ~shorted, consensus(between(z[:, -1]))[1], np.inf), points
    )
    # Shorted nodes act as one, so S is -1 for all waves but those that lift such a node.
    nodes = floating_waves(connected_components(shorted)[1], z0)
    rest = nodes @ null_space(floating.T @ nodes) if floating.size else nodes
    resistances, modes = np.linalg.eigh(rest.T @ (z[:, :-1, :-1] / np.sqrt(np.outer(z0, z0))) @ rest)
    modes, resistances = rest @ modes, resistances.clip(0)[:, None]
    return 2 * floating @ floating.T - one + 2 * (modes * (resistances / (1 + resistances))) @ modes.mT


def _terminated(s: Array, opened: Array, kept: Array, noise: float) -> Array:
    """S of the waves `kept`, when the waves `opened` meet an open that leaks as much as the noise."""
    loop = (1 + noise + LEAST) * np.eye(opened.shape[1]) - opened.T @ s @ opened
    return kept.T @ (s + s @ opened @ np.linalg.solve(loop, opened.T @ s)) @ kept


def _smoothed(z: Array, spread: Array, points: Array) -> Array:
    """The polynomial in the parameters, of lowest degree, that moves no resistance by more than its spread."""
    factors = np.vstack([np.ones(len(points)), points.T])
    for degree in count():
        terms = np.array([np.prod(chosen, axis=0) for chosen in combinations_with_replacement(factors, degree)])
        if len(terms) >= len(points) or degree >= len(points):
            break
        terms = terms if degree else factors[:1]
        smooth = np.tensordot(terms.T @ np.linalg.pinv(terms.T), z, axes=1)
        if np.mean((between(smooth - z) / (spread + LEAST)) ** 2, axis=0).max() <= 1 / SIGNIFICANT**2:
            return smooth
    return z


def _from_first_row(samples: Samples) -> DcReading:
    """All ports look open if every mode of the first row is nearly lossless and lags an open by under 90 degrees."""
    modes = np.linalg.eigvals(samples.data[:, 0])
    if ((np.abs(modes) > 1 - 2 * AGREEMENT) & (modes.real > 0) & (modes.imag < AGREEMENT / 5)).all():
        return DcReading(np.tile(np.eye(samples.ports), (len(samples), 1, 1)), False)
    return DcReading(None, False)
