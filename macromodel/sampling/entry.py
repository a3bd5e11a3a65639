"""`sample`: from ranges and a solver to a sweep."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from macromodel.errors import InputError
from macromodel.files import PathLike
from macromodel.model.parameters import Parameter, ParameterSpace
from macromodel.model.record import DEFAULT_AIM
from macromodel.model.sweep import Sweep
from macromodel.progress import Progress
from macromodel.sampling.folder import Folder, opened
from macromodel.sampling.given import start_from
from macromodel.sampling.loop import Ending, Loop
from macromodel.sampling.solvers import Solver, check_suffix
from macromodel.selection.options import check_tolerance

_MOST_PARAMETERS = 6
_RUNS_PER_PARAMETER = 25
# A range that spans this factor is sampled on a logarithmic scale, which `fit` then tries too.
_DECADES = 30.0

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sampled(Sweep):
    """A `Sweep` that knows how its loop ended."""

    reached: bool
    #: The worst at the latest fresh points, if any was judged.
    error: float | None
    #: Of the solver, failed ones included.
    runs: int


def sample(
    solver: Callable[..., Any] | Sequence[str],
    ranges: Ranges,
    *,
    tolerance: float = DEFAULT_AIM,
    folder: PathLike | None = None,
    start: Sweep | PathLike | None = None,
    budget: int | None = None,
    jobs: int = 1,
    timeout: float | None = None,
    scheduler: str | None = None,
    suffix: str = ".s2p",
    progress: Progress | None = None,
) -> Sampled:
    """Run `solver` at values that are chosen step by step, until fresh points confirm `tolerance`.

    Args:
        solver: A function that takes the values by name and returns a scikit-rf network. Or a command, as a list of
            words, in which `{NAME}` stands for a value and `{file}` for the Touchstone file to write.
        ranges: The lowest and highest value of each parameter, by name.
        tolerance: The worst RMS over frequency of |S_model - S_data| that a model of the samples may have.
        folder: Keeps each run as it ends, with a manifest. A later call goes on from there, and repeats nothing.
        start: Samples that exist already: a `Sweep`, a folder or a manifest.
        budget: The most runs in all. The default is 25 for each parameter.
        jobs: Runs at a time. A function then runs in other processes, as it does with `timeout` or `scheduler`.
        timeout: Seconds after which one run is ended, and counts as failed.
        scheduler: The address of a Dask cluster whose machines see `folder` under the same path.
        suffix: Of `{file}`.
        progress: A function that is called with a line of text at each step.

    Returns:
        A `Sweep`, also if the budget is spent first. It has three more attributes: `reached`, the `error` at the
        latest fresh points, and the number of `runs`. Its `notes` say the same in words, and list the failed runs.

    Raises:
        InputError: If an argument is not valid, or `folder` holds other data.
        ToolMissing: If the command's program, or Dask, is not installed.
        CheckFailed: If the solver keeps failing, or its results cannot be fitted. The runs stay in `folder`.

    Examples:
        >>> import macromodel, skrf
        >>> line = skrf.media.DefinedGammaZ0(skrf.Frequency(0.1, 5, 40, "GHz"))
        >>> def solver(c_pf):
        ...     return line.resistor(10) ** line.shunt_capacitor(c_pf * 1e-12)
        >>> sweep = macromodel.sample(solver, {"c_pf": (1, 2)}, tolerance=1e-3)
        >>> sweep.reached, sweep.runs < 10
        (True, True)
    """
    if scheduler is not None and folder is None:
        raise InputError("a cluster needs a folder that its machines share. Give `folder`.")
    with tempfile.TemporaryDirectory(prefix="macromodel-") if folder is None else nullcontext(folder) as path:
        ending, kept = drive(
            Solver(solver, jobs, timeout, scheduler, suffix),
            ranges,
            Path(path),
            tolerance=tolerance,
            start=start,
            budget=budget,
            jobs=jobs,
            suffix=suffix,
            progress=progress,
        )
    sweep = kept.sweep(kept.good)
    return Sampled(
        sweep.networks,
        sweep.parameters,
        origins=dict.fromkeys(sweep.parameters, "the solver's runs"),
        files=() if folder is None else (kept.manifest, *(kept.path / run.file for run in kept.good)),
        notes=(*ending.notes, *sweep.notes),
        reached=ending.state == "reached",
        error=ending.error,
        runs=len(kept.spent),
    )


def drive(
    solver: Solver | None,
    ranges: Ranges,
    path: Path,
    *,
    tolerance: float,
    start: Sweep | PathLike | None,
    budget: int | None,
    jobs: int,
    suffix: str,
    progress: Progress | None,
) -> tuple[Ending, Folder]:
    """The loop in the folder `path`. Without a solver, it goes as far as the runs that were made by hand allow."""
    space = _space(ranges)
    budget = _RUNS_PER_PARAMETER * len(space) if budget is None else budget
    for name, count in ("budget", budget), ("number of jobs", jobs):
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"the {name} is {count!r}. Give a whole number from 1 up.")
    check_tolerance(tolerance)
    check_suffix(suffix)
    if solver:
        solver.check(space.names)
    with opened(path, space) as folder:
        outside = 0 if start is None else start_from(folder, start)
        # With more parameters, one more sample changes a model too little to pay for a fit.
        loop = Loop(folder, tolerance, budget, max(jobs, len(space)), progress or (lambda step: None))
        ending = loop.run(solver, suffix)
    if outside:
        ending = replace(
            ending, notes=(*ending.notes, f"{outside} given samples lie outside the ranges and are left out")
        )
    return ending, folder


def _space(ranges: Ranges) -> ParameterSpace:
    if not isinstance(ranges, Mapping) or not 1 <= len(ranges) <= _MOST_PARAMETERS:
        raise InputError(f'sampling takes the ranges of 1 to {_MOST_PARAMETERS} parameters, as in {{"w": (1, 2)}}.')
    parameters = []
    for name, ends in ranges.items():
        if not (isinstance(name, str) and name.isidentifier()) or name == "file":
            raise InputError(f"{name!r} cannot name a parameter. Use letters, digits and _, and not the word file.")
        try:
            low, high = map(float, ends)
        except (TypeError, ValueError):
            raise InputError(f"the range of {name} is {ends!r}. Give two numbers, the lower first.") from None
        parameters.append(Parameter(name, low, high, logarithmic=0 < _DECADES * low <= high))
    return ParameterSpace(tuple(parameters))
