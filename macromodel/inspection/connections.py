"""Which ports are connected to each other, or to ground, at 0 Hz.

Two nodes (ports or ground) are connected if the impedance between them, with all other ports open, stays finite
(`paths.py`). Mutual inductance cannot fake such a connection, because the other winding carries no current.

A large choke hides a capacitor in series with it, so in a bias tee the pairs contradict each other. Then the pair of
least impedance is shorted, which changes no connection at 0 Hz, and the others are read again. If the fits cannot tell
which pair is least, the one with the strongest direct branch within the band is taken, and the answer is not certain.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from macromodel.inspection.extrapolation import WITH_FIRST_ROW, consensus
from macromodel.inspection.paths import FIRST_ROW, LEAST, SIGNIFICANT, Path, read_paths
from macromodel.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Connections:
    #: A label for each port and, last, for ground. Connected nodes share theirs.
    groups: Array
    certain: bool


def find_connections(fits: Array, first_row: Array, noise: Array, z0: Array, band: Array) -> Connections | None:
    """The connections that a few samples have in common, or None if they cannot tell.

    `fits` is S at `OCTAVES`, with shape (fit, octave, sample, port, port). `first_row` and `noise` are each sample's
    data and error. `band` has some rows of one sample, from all over the band.
    """
    z, z_first = nodal_impedance(fits, z0), nodal_impedance(first_row, z0)
    doubts, shorts = np.zeros((2, len(z0) + 1, len(z0) + 1), dtype=bool)
    while True:
        pairs = between(z)
        paths = read_paths(pairs / pair_reference(z0), between(z_first) / pair_reference(z0), noise)
        merged = same_group(connected_components(shorts, directed=False)[1])
        paths[merged] = Path.CONDUCTS
        groups = connected_components(paths == Path.CONDUCTS)[1]
        together = same_group(groups)
        contradicted = np.isin(groups, groups[(together & (paths != Path.CONDUCTS)).any(axis=1)])
        disputed = (paths == Path.CONDUCTS) & ~merged & contradicted
        if not disputed.any():
            break
        rivals = _least(pairs[:WITH_FIRST_ROW, FIRST_ROW, 0], disputed)
        doubts |= rivals
        first, second = divmod(int(np.where(rivals, _branches(band, z0), -1).argmax()), len(groups))
        shorts[first, second] = True
        z, z_first = _shorted(z, first, second), _shorted(z_first, first, second)
    if (paths == Path.UNKNOWN).any() or _draw_current(floating_waves(groups, z0), fits, first_row, noise):
        return None
    return Connections(groups, bool(((paths == Path.OPEN) & ~doubts)[~together].all()))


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


def _shorted(z: Array, first: int, second: int) -> Array:
    volts = z[..., first] - z[..., second]
    own = volts[..., first] - volts[..., second]
    return z - volts[..., :, None] * volts[..., None, :] / np.where(own == 0, 1, own)[..., None, None]


def _draw_current(waves: Array, fits: Array, first_row: Array, noise: Array) -> bool:
    """Whether a floating group conducts once the other ports are grounded, as on an ideal transformer."""

    def impedance(s: Array) -> Array:
        y = np.sum(waves * (nodal_impedance(-s, np.ones(len(waves)))[..., :-1, :-1] @ waves), axis=-2)
        return 1 / np.where(y == 0, LEAST, y)

    return bool((read_paths(impedance(fits), impedance(first_row), noise) == Path.CONDUCTS).any())
