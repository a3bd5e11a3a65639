"""Finding the peaks of the gain, the largest singular value of H, by sampling. It is cheap, and it proves nothing.

A rational function changes fast only near its poles, so the grid `omega` (point, frequency) is dense around them. Each
local maximum of the gain `height` is refined in frequency by successive parabolic interpolation (`survey`), and in the
parameters by compass search: a step each way along each axis, halved every round (`climb`).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.delayed import Response
from macromodel.model.gain import gain
from macromodel.model.grids import frequencies_around, spread_points

# Matrix entries evaluated at once, which bounds the memory.
_BATCH = 2_000_000
_PARABOLA_STEPS = 4
_CLIMBING_STEPS = 7
_CLIMBERS = 3


@dataclass(frozen=True, eq=False)
class Spots:
    """Places in the frequency-parameter space, with the gain at each."""

    #: Shape (spot, parameter).
    points: Array
    omega: Array
    gain: Array

    def __len__(self) -> int:
        return len(self.omega)

    def __getitem__(self, chosen: Array | slice) -> "Spots":
        return Spots(self.points[chosen], self.omega[chosen], self.gain[chosen])

    def __add__(self, other: "Spots") -> "Spots":
        return Spots(
            np.vstack([self.points, other.points]), np.append(self.omega, other.omega), np.append(self.gain, other.gain)
        )

    def highest(self, count: int) -> "Spots":
        return self[np.argsort(-self.gain, kind="stable")[:count]]


def gains(rational: Response, omega: Array, points: Array) -> Array:
    """The gain for `omega` (point, frequency) and `points` (point, parameter)."""
    size = max(omega.shape[1], rational.basis.order + 1) * (rational.ports**2 + rational.basis.order)
    step = max(1, _BATCH // size)
    starts = range(0, max(len(points), 1), step)
    return np.concatenate([gain(rational.response(omega[i : i + step], points[i : i + step])) for i in starts])


def survey(
    rational: Response, points: Array, above: float = 0.0, *, stretch: float = 1.0, also_at: Sequence[float] = ()
) -> tuple[Spots, Spots]:
    """The peaks over frequency at each of `points`, and the other grid points, where the gain is about `above`."""
    omega = frequencies_around(rational.poles(points), stretch)
    extra = [frequency for frequency in also_at if 0 < frequency < np.inf]
    omega = np.sort(np.hstack([omega, np.tile(extra, (len(points), 1))]), axis=1)
    height = gains(rational, omega, points)
    padded = np.pad(height, ((0, 0), (1, 1)), mode="reflect")
    left, right = padded[:, :-2], padded[:, 2:]
    # Between grid points a peak can rise by about as much as it falls to its neighbours.
    is_peak = (height >= left) & (height >= right) & (2 * height - np.minimum(left, right) >= above)
    point, index = np.nonzero(is_peak)
    peaks = Spots(points[point], omega[is_peak], height[is_peak])
    inner = (index > 0) & (index < omega.shape[1] - 2)
    around = point[inner, None], index[inner, None] + np.arange(-1, 2)
    is_slope = ~is_peak & (height >= above)
    slopes = Spots(points[np.nonzero(is_slope)[0]], omega[is_slope], height[is_slope])
    return peaks[~inner] + _refine(rational, points[point[inner]], omega[around], height[around]), slopes


def climb(rational: Response, start: Spots, radius: float) -> Spots:
    """The highest spot found by moving the parameters from each of `start`, by up to twice `radius`."""
    best = (start + survey(rational, start.points, start.gain.min(), also_at=list(start.omega))[0]).highest(len(start))
    moves = np.vstack([np.eye(rational.dimensions), -np.eye(rational.dimensions)])
    for _ in range(_CLIMBING_STEPS if rational.dimensions else 0):
        centres = np.unique(best.points, axis=0)
        trials = np.clip(centres[:, None] + radius * moves, -1, 1).reshape(-1, rational.dimensions)
        best = (best + survey(rational, trials, best.gain.min(), also_at=list(best.omega))[0]).highest(len(start))
        radius /= 2
    return best.highest(1)


def search_points(rational: Response) -> Array:
    return spread_points(rational.degrees, density=6, most=400)


def highest_peak(rational: Response) -> Spots:
    """The largest gain that sampling finds in the whole box."""
    points = search_points(rational)
    peaks, _ = survey(rational, points)
    spacing = len(points) ** (-1 / max(rational.dimensions, 1))
    return climb(rational, peaks.highest(_CLIMBERS), 2 * spacing)


def _refine(rational: Response, points: Array, omega: Array, height: Array) -> Spots:
    """Successive parabolas through brackets of three frequencies, the middle one the highest."""
    rows = np.arange(len(points))[:, None]
    for _ in range(_PARABOLA_STEPS):
        below, beyond = omega[:, 1] - omega[:, 0], omega[:, 2] - omega[:, 1]
        rise, fall = height[:, 1] - height[:, 0], height[:, 1] - height[:, 2]
        bend = 2 * (rise * beyond + fall * below)
        shift = (rise * beyond**2 - fall * below**2) / np.where(bend > 0, bend, np.inf)
        # A vertex on the middle point would shrink nothing, so step a little into the wider side.
        least = np.where(beyond > below, beyond, -below) / 50
        trial = (omega[:, 1] + np.where(np.abs(shift) < np.abs(least), least, shift))[:, None]
        omega, height = np.hstack([omega, trial]), np.hstack([height, gains(rational, trial, points)])
        rising = np.argsort(omega, axis=1)
        omega, height = omega[rows, rising], height[rows, rising]
        kept = height[:, 1:3].argmax(axis=1)[:, None] + [0, 1, 2]
        omega, height = omega[rows, kept], height[rows, kept]
    return Spots(points, omega[:, 1], height[:, 1])
