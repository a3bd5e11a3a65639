"""Checking what the user asked of a fit against what the data can give."""

import math
from collections.abc import Mapping
from numbers import Integral

import numpy as np

from macromodel.errors import CheckFailed, InputError
from macromodel.inspection.delay import Delay
from macromodel.model.arrays import Array
from macromodel.model.bases import BasisKind, ParameterBasis
from macromodel.model.parameters import Parameter, ParameterSpace
from macromodel.model.samples import Samples
from macromodel.model.sweep import Sweep
from macromodel.model.units import engineering
from macromodel.selection.effort import duration, seconds_for
from macromodel.selection.shapes import HIGHEST_DEGREE, Shapes
from macromodel.selection.task import Task

# Poles times ports. The proof solves eigenproblems of twice this size, in a time that grows with its cube.
MOST_STATES = 6000
# What is chosen without being asked for: past these a build takes more than some minutes.
_CHOSEN_STATES = 2400
_CHOSEN_POLES = 400
# A parameter that spans this factor is tried on a logarithmic scale too.
_DECADES = 30.0
# Frequencies written with few digits must still count as on a band's edge.
_EDGE_ROUNDING = 1e-9

Degrees = int | Mapping[str, int] | None


def check_tolerance(tolerance: float | None) -> None:
    if tolerance is not None and not 0 < tolerance < math.inf:
        raise InputError(f"a tolerance of {tolerance} cannot be met. Give a positive error, such as 1e-3.")


def band_of(sweep: Sweep, wanted: tuple[float, float] | None) -> tuple[float, float]:
    """The lowest and highest frequency that is fitted."""
    low, high = wanted or sweep.band
    grids = [n.f[(n.f >= low * (1 - _EDGE_ROUNDING)) & (n.f <= high * (1 + _EDGE_ROUNDING))] for n in sweep.networks]
    for sample, grid in enumerate(grids):
        if len(grid) < 2:
            remedy = "Widen the band." if wanted else "Export a frequency sweep."
            raise InputError(
                f"{sweep.label(sample)}: has {len(grid)} of the 2 frequencies that a fit needs "
                f"from {low:g} to {high:g} Hz. {remedy}"
            )
    return min(float(grid[0]) for grid in grids), max(float(grid[-1]) for grid in grids)


def spaces_to_try(sweep: Sweep, scales: Mapping[str, str]) -> list[ParameterSpace]:
    """Linear scales; and logarithmic ones for parameters that span decades, unless the user chose."""

    def space(automatic: bool) -> ParameterSpace:
        parameters = []
        for name, values in sweep.parameters.items():
            low, high = float(values.min()), float(values.max())
            logarithmic = scales[name] == "log" if name in scales else automatic and 0 < _DECADES * low <= high
            parameters.append(Parameter(name, low, high, sweep.units.get(name, ""), logarithmic))
        return ParameterSpace(tuple(parameters))

    space(False).reject_unknown(scales)
    for name, scale in scales.items():
        if scale not in ("linear", "log"):
            raise InputError(f"unknown scale {scale!r} for {name}. Use linear or log.")
    # The scale on which the samples are spread more evenly is more likely the one that the user had in mind.
    return sorted(dict.fromkeys([space(False), space(True)]), key=lambda option: _widest_gaps(option, sweep))


def _widest_gaps(space: ParameterSpace, sweep: Sweep) -> float:
    return float(np.diff(np.sort(space.normalize(sweep.table), axis=0), axis=0).max(axis=0, initial=0).sum())


def shapes_of(points: Array, space: ParameterSpace, kind: BasisKind, degree: Degrees, denominator: Degrees) -> Shapes:
    shapes = Shapes(
        points, ParameterBasis(kind).kind, _per_parameter(degree, space), _per_parameter(denominator, space)
    )
    first = shapes.first()
    for name, limit, column, *given in zip(
        space.names, shapes.limits, points.T, first.degrees, shapes.denominator, strict=True
    ):
        asked = max(degree or 0 for degree in given)
        if asked > HIGHEST_DEGREE:
            raise InputError(f"degree {asked} in {name} is past the limit of {HIGHEST_DEGREE}. Split the range.")
        if asked > limit:
            raise InputError(
                f"degree {asked} is too high for {len(np.unique(column))} values of {name}: the limit is {limit}. "
                "Lower the degree, or add samples."
            )
    if not shapes.determined(first):
        raise InputError(
            f"the {len(points)} samples do not determine the {len(shapes.bases(first)[0])} terms in "
            f"{', '.join(space.names)}. Add samples that vary each parameter on its own, or lower the degree."
        )
    return shapes


def allow_delays(
    delays: bool | None, poles: int | None, denominator: Degrees, basis: BasisKind, scales: Mapping[str, str]
) -> bool:
    """Options that describe a model without delays ask for one."""
    conflicts = {
        "--poles": poles is not None,
        "--denominator-degree": denominator not in (None, 0),
        "--basis": basis != "chebyshev",
        "a logarithmic --scale": "log" in scales.values(),
    }
    given = [name for name, present in conflicts.items() if present]
    if delays and given:
        raise InputError(f"{given[0]} does not apply to a model with delays. Leave out one of the two.")
    return delays is not False and not given


def check_poles(poles: int | None, sweep: Sweep, samples: Samples) -> None:
    if poles is None:
        return
    fewest = int(samples.counts.min())
    if _whole_number(poles, "the number of poles") >= fewest:
        raise InputError(
            f"{sweep.label(int(samples.counts.argmin()))}: {poles} poles are too many for {fewest} frequencies: "
            f"the limit is {fewest - 1}. Use fewer poles, or more frequencies."
        )
    if poles * samples.ports > MOST_STATES:
        raise InputError(
            f"{poles} poles are too many for {samples.ports} ports: the limit is {MOST_STATES // samples.ports}. "
            "Use fewer poles, and a narrower band if need be."
        )


def most_poles(sweep: Sweep, task: Task, delay: Delay, f_max: float) -> int:
    """The default limit on the poles. A delay that needs more is refused at once."""
    affordable = min(_CHOSEN_POLES, _CHOSEN_STATES // sweep.ports)
    if delay.poles > affordable and task.poles is None:
        likely, narrower = delay.likely_poles, f_max * delay.reach(affordable)
        longer = f", or allow about {duration(seconds_for(task.thinned, likely))} with --poles {likely}"
        possible = likely * sweep.ports <= MOST_STATES and likely < task.samples.counts.min()
        raise CheckFailed(
            f"{sweep.label(0)}: a delay of {engineering(delay.time / (2 * np.pi * f_max), 's', 3)} needs at least "
            f"{delay.poles} poles, and about {likely} with its echoes for an error near {delay.threshold:.0e}; "
            f"at most {affordable} are tried unasked. "
            f"Give --delays, or fit a narrower band, such as --band 0 {narrower:.2g}{longer if possible else ''}."
        )
    # With more poles than this a fit follows every point and nothing between them.
    fewest = int(task.thinned.counts.min())
    return min(affordable, max(fewest * 2 // 3, min(fewest - 1, 4)))


def _per_parameter(degrees: Degrees, space: ParameterSpace) -> tuple[int | None, ...]:
    named = degrees if isinstance(degrees, Mapping) else dict.fromkeys(space.names, degrees)
    space.reject_unknown(named)
    return tuple(None if named.get(name) is None else _whole_number(named[name], "a degree") for name in space.names)


def _whole_number(value: object, what: str) -> int:
    if not isinstance(value, Integral) or int(value) < 0:
        raise InputError(f"{what} must be a whole number from 0 up, not {value!r}.")
    return int(value)
