"""Holding a model against a mask, on a grid of frequencies and parameter values.

Many parameters get only a part of the grid. It is then extended by a few rounds of coordinate descent: lines along
every parameter, through the worst point for each value of each parameter.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from macromodel.judging.comparison import Sample
from macromodel.judging.masks import Mask, Range
from macromodel.judging.places import box_indices, is_whole, lines_through, ripple_points, steps
from macromodel.model.arrays import Array
from macromodel.model.grids import frequencies_around
from macromodel.model.model import Model
from macromodel.model.parameters import describe
from macromodel.model.rational import Rational
from macromodel.model.units import engineering

_GRID_POINTS, _MOST_STEPS = 1400, 201
_EVEN_FREQUENCIES, _LOG_FREQUENCIES = 301, 61
# Parameter points evaluated at once, which bounds the memory.
_BATCH = 32
_DESCENTS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Margin:
    """By how many dB a model keeps to a mask. Negative where it does not."""

    mask: Mask
    #: The grid's values of each parameter.
    axes: dict[str, Array]
    #: The least margin over frequency at each point: one axis per parameter if the grid is whole, or else a list.
    grid: Array
    #: Of those points in `axes`, shape (point, parameter).
    indices: Array
    #: Where the margin is least: in Hz, and the parameters' values.
    frequency: float
    values: dict[str, float]

    @property
    def worst(self) -> float:
        return float(self.grid.min())

    @property
    def passed(self) -> bool:
        return self.worst >= 0

    @property
    def holds_for(self) -> dict[str, list[Range]]:
        """For each parameter, the intervals in which the mask holds whatever the other parameters are."""
        found = {}
        for name, values in self.axes.items():
            edges = np.flatnonzero(np.diff(self.along(name) >= 0, prepend=False, append=False)).reshape(-1, 2)
            found[name] = [(float(values[start]), float(values[stop - 1])) for start, stop in edges]
        return found

    def along(self, *names: str) -> Array:
        """The least margin over all parameters but those named."""
        least = np.full([len(self.axes[name]) for name in names], np.inf)
        np.minimum.at(least, tuple(self.indices[:, list(self.axes).index(name)] for name in names), self.grid.ravel())
        return least

    @property
    def place(self) -> str:
        return f"at {engineering(self.frequency, 'Hz')}" + (f" for {describe(self.values)}" if self.values else "")

    @property
    def extent(self) -> str:
        """Where it holds, in words."""
        if self.passed or not (self.grid >= 0).any():
            return "everywhere" if self.passed else "nowhere"
        ranges = " or ".join(
            f"{name} from {low:.6g} to {high:.6g}" for name, found in self.holds_for.items() for low, high in found
        )
        if sum(len(values) > 1 for values in self.axes.values()) == 1:
            return f"for {ranges}"
        share = f"at {(self.grid >= 0).sum()} of {self.grid.size} grid points"
        return f"{share}, and always for {ranges}" if ranges else share

    def doubts(self, samples: list[Sample]) -> list[str]:
        """A note if the model keeps to the mask and the data itself does not."""
        mask, least = self.mask, []
        for sample in samples:
            inside = (sample.f_hz >= mask.band[0]) & (sample.f_hz <= mask.band[1])
            if inside.any() and all(low <= sample.values[name] <= high for name, (low, high) in mask.ranges.items()):
                least.append(
                    (mask.margins(sample.f_hz[inside], mask.entry.of(sample.data[inside])).min(), sample.label)
                )
        margin, label = min(least, default=(0.0, ""))
        note = f"the model keeps to {mask.text!r}, but the data of {label} breaks it by {-margin:.3g} dB"
        return [note] if self.passed and margin < 0 else []

    @property
    def facts(self) -> dict[str, Any]:
        return {
            "mask": self.mask.text,
            "passed": self.passed,
            "margin_db": self.worst,
            "frequency": self.frequency,
            "values": self.values,
            "holds_for": self.holds_for,
            "grid_points": self.grid.size,
            "grid_points_held": (self.grid >= 0).sum(),
        }

    def __str__(self) -> str:
        extent = f"; holds {self.extent}" if self.values and not self.passed else ""
        return f"{self.mask.text}: margin {self.worst:+.3g} dB {self.place}{extent}"

    def __repr__(self) -> str:
        return f"<Margin: {self}>"


def margin_of(model: Model, mask: Mask) -> Margin:
    ends = [parameter.normalize(mask.ranges[parameter.name]) for parameter in model.parameters]
    count = steps(sum(low < high for low, high in ends), _GRID_POINTS, _MOST_STEPS)
    axes = [np.linspace(low, high, count if low < high else 1) for low, high in ends]
    counts = [len(axis) for axis in axes]

    def points_at(indices: Array) -> Array:
        return np.reshape([axis[own] for axis, own in zip(axes, indices.T, strict=True)], indices.T.shape).T

    def measured(indices: Array) -> Array:
        points = points_at(indices)
        return np.hstack([_least(model, mask, points[i : i + _BATCH]) for i in range(0, len(points), _BATCH)])

    indices = box_indices(counts, _GRID_POINTS)
    least, where = measured(indices)
    for _ in range(0 if is_whole(counts) else _DESCENTS):
        if not len(new := _descent(indices, least, counts)):
            break
        indices, (least, where) = np.vstack([indices, new]), np.hstack([np.array([least, where]), measured(new)])
    return Margin(
        mask,
        {parameter.name: parameter.denormalize(axis) for parameter, axis in zip(model.parameters, axes, strict=True)},
        least.reshape(counts) if is_whole(counts) else least,
        indices,
        float(where[least.argmin()]),
        model.parameters.values(points_at(indices)[least.argmin()]),
    )


def _descent(indices: Array, least: Array, counts: list[int]) -> Array:
    """The points to try next."""
    ranked = indices[np.argsort(least, kind="stable")]
    worst = np.vstack([ranked[np.unique(column, return_index=True)[1]] for column in ranked.T])
    new = set(map(tuple, lines_through(worst, counts).tolist())) - set(map(tuple, indices.tolist()))
    return np.array(sorted(new))


def _least(model: Model, mask: Mask, points: Array) -> Array:
    """The least margin at each of `points`, and its frequency."""
    rational, (low, high) = mask.entry.rational(model), mask.band
    # A narrow peak lies at a pole and a narrow notch at a zero, and even steps would pass over either.
    roots = rational.poles(points)
    if mask.above and isinstance(rational, Rational):
        roots = rational.basis.zeros(rational.numerator_at(points)[..., 0, 0])
    even = np.append(
        np.linspace(low, high, _EVEN_FREQUENCIES + 2 * ripple_points(model)),
        high * np.geomspace(1e-6, 1, _LOG_FREQUENCIES),
    )
    f_hz = np.hstack([np.tile(even, (len(points), 1)), frequencies_around(roots) * model.band[1]]).clip(low, high)
    margins = mask.margins(f_hz, mask.entry.response(model, f_hz, points))
    worst = np.arange(len(points)), margins.argmin(axis=1)
    return np.array([margins[worst], f_hz[worst]])
