"""Which ports are connected to each other, or to ground, at 0 Hz.

Two nodes (ports or ground) are connected if the impedance between them, with all other ports open, stays finite
(`paths.py`). Mutual inductance cannot fake such a connection, because the other winding carries no current.

A large choke hides a capacitor in series with it, so in a bias tee the pairs contradict each other. Then the pair of
least impedance is shorted, which changes no connection at 0 Hz, and the others are read again. If the fits cannot tell
which pair is least, the one with the strongest direct branch within the band is taken, and the answer is not certain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components

from macromodel.inspection.extrapolation import WITH_FIRST_ROW, LowRows, consensus
from macromodel.inspection.paths import FIRST_ROW, LEAST, OCTAVES, SIGNIFICANT, Path, in_common, read_paths, reflection
from macromodel.model.arrays import Array

# Noisy impedances are fitted one by one up to this number, which is all the pairs of eight ports and ground.
_MOST_REFITS = 36


@dataclass(frozen=True, eq=False)
class Connections:
    #: A label for each port and, last, for ground. Connected nodes share theirs.
    groups: Array
    certain: bool


@dataclass(frozen=True, eq=False)
class _Fitted:
    rows: LowRows
    #: S at `OCTAVES`: shape (fit, octave, port, port).
    fits: Array
    noise: float

    @classmethod
    def of(cls, rows: LowRows) -> "_Fitted":
        order, noise = rows.best_order
        return cls(rows, rows.extrapolate(order, OCTAVES), noise)

    def shorted(self, wave: Array) -> "_Fitted":
        def short(s: Array) -> Array:
            volts = wave + s @ wave
            own = volts @ wave + LEAST * wave @ wave
            return s - volts[..., :, None] * volts[..., None, :] / own[..., None, None]

        return _Fitted(LowRows(self.rows.omega, short(self.rows.data)), short(self.fits), self.noise)

    def paths(self, impedances: Callable[[Array], Array]) -> Array:
        data, fits = impedances(self.rows.data), impedances(self.fits)
        noise = np.full(data.shape[1], self.noise)
        if self.noise > LEAST and len(noise) <= _MOST_REFITS:
            for index, column in enumerate(reflection(data).T):
                alone = _Fitted.of(LowRows(self.rows.omega, column[:, None, None]))
                fits[..., index] = _inverse((1 - alone.fits[..., 0, 0]) / 2) - 1
                noise[index] = max(self.noise, alone.noise)
        return read_paths(fits, data[0], noise)


def find_connections(rows: list[LowRows], z0: Array, band: Array) -> Connections | None:
    """The connections that a few samples have in common, or None if they cannot tell.

    `band` has some rows of one sample, from all over the band.
    """
    doubts, shorts, cut = np.zeros((3, len(z0) + 1, len(z0) + 1), dtype=bool)
    fitted = original = [_Fitted.of(low) for low in rows]
    while True:
        merged = same_group(connected_components(shorts, directed=False)[1])
        pairs = np.triu(~merged & ~(merged @ cut @ merged))
        paths = np.where(merged, Path.CONDUCTS, Path.OPEN)
        paths[pairs] = paths.T[pairs] = _read(fitted, partial(_pair_impedances, z0=z0, pairs=pairs))
        cut = paths == Path.OPEN
        groups = connected_components(paths == Path.CONDUCTS)[1]
        together = same_group(groups)
        contradicted = np.isin(groups, groups[(together & (paths > Path.UNKNOWN)).any(axis=1)])
        disputed = pairs & (paths == Path.CONDUCTS) & contradicted
        if not disputed.any():
            break
        rivals = _least(between(nodal_impedance(fitted[0].fits[:WITH_FIRST_ROW, FIRST_ROW], z0)), disputed)
        doubts |= rivals
        first, second = divmod(int(np.where(rivals, _branches(band, z0), -1).argmax()), len(groups))
        shorts[first, second] = True
        nodes = np.eye(len(z0) + 1, len(z0)) * np.sqrt(z0)
        fitted = [each.shorted(nodes[first] - nodes[second]) for each in fitted]
    # The best evidence against a connection between two groups holds for all their pairs.
    cut, seems_cut = (together @ (paths >= level) @ together for level in (Path.OPEN, Path.LOOKS_OPEN))
    if (seems_cut == together).any():
        return None
    # A group floats whether the other ports are open or grounded, but not on an ideal transformer.
    if (_read(original, partial(_group_impedances, waves=floating_waves(groups, z0))) == Path.CONDUCTS).any():
        return None
    return Connections(groups, bool((cut & ~doubts)[~together].all()))


def same_group(groups: Array) -> Array:
    return groups[:, None] == groups


def floating_waves(groups: Array, z0: Array) -> Array:
    """Orthonormal columns: the waves that lift each group without a path to ground to one voltage."""
    waves = (groups[:-1, None] == np.setdiff1d(groups, groups[-1:])) / np.sqrt(z0)[:, None]
    return waves / np.linalg.norm(waves, axis=0)


def nodal_impedance(s: Array, z0: Array) -> Array:
    """Z in ohms, with a last row and column of zeros for ground. A tiny leak at each port makes it exist."""
    one = np.eye(len(z0))
    z = np.zeros((*s.shape[:-2], len(z0) + 1, len(z0) + 1), dtype=s.dtype)
    z[..., :-1, :-1] = (2 * np.linalg.inv((1 + LEAST) * one - s) - one) * np.sqrt(np.outer(z0, z0))
    return z


def between(z: Array) -> Array:
    """The impedance between each two nodes, from the nodal matrix."""
    own = np.diagonal(z, axis1=-2, axis2=-1)
    return own[..., :, None] + own[..., None, :] - z - z.mT


def pair_reference(z0: Array) -> Array:
    """The reference impedance between each two nodes."""
    nodes = np.append(z0, 0)
    return np.maximum(nodes[:, None] + nodes, z0.min())


def _branches(band: Array, z0: Array) -> Array:
    """The median size of the direct admittance between each two nodes."""
    y = nodal_impedance(-band, 1 / z0)
    y[:, -1] = y[:, :, -1] = y.sum(axis=2)
    return np.median(np.abs(y), axis=0)


def _least(impedances: Array, among: Array) -> Array:
    """The pairs `among` whose impedance the fits cannot tell from the least one."""
    least = np.argmin(np.where(among, np.abs(consensus(impedances)[0]), np.inf))
    excess, spread = consensus(impedances - impedances.reshape(len(impedances), -1)[:, least, None, None])
    return among & (np.abs(excess) <= 2 * SIGNIFICANT * spread)


def _read(fitted: list[_Fitted], impedances: Callable[[Array], Array]) -> Array:
    return in_common(np.array([each.paths(impedances) for each in fitted]))


def _pair_impedances(s: Array, z0: Array, pairs: Array) -> Array:
    """With the other ports open, and in units of their reference."""
    return (between(nodal_impedance(s, z0)) / pair_reference(z0))[..., pairs]


def _group_impedances(s: Array, waves: Array) -> Array:
    """With the other ports grounded, and in units of their reference."""
    return _inverse(np.sum(waves * (nodal_impedance(-s, np.ones(len(waves)))[..., :-1, :-1] @ waves), axis=-2))


def _inverse(values: Array) -> Array:
    return 1 / np.where(values == 0, LEAST, values)
