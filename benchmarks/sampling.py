"""How many runs `sample` takes, and whether "reached" is true: python -m benchmarks.sampling [CASE...] [--random 0 50]

The error is that of a fit of the samples, at 200 fresh points. Beside each named case stands a Sobol design of the same
size, stretched to span the ranges.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import skrf
from scipy.stats import qmc

import macromodel
from benchmarks.circuits import Array, ladder, lines, resonators
from benchmarks.sweeps import CLOSED_FORMS

TOLERANCE = 1e-3
_FRESH_POINTS = 200
_REQUIRED_SHARE = 0.95
_MOST_RUNS = {"wide_notch": 13, "notch_2d": 25, "launch_6d": 100}
_OTHER_TOLERANCES = {"launch_6d": 2e-3}


@dataclass(frozen=True)
class Problem:
    #: S at s in rad/s, for values by name.
    solve: Callable[..., Array]
    f: Array
    ranges: dict[str, tuple[float, float]]
    tolerance: float = TOLERANCE

    def __call__(self, **values: float) -> skrf.Network:
        s = self.solve(2j * np.pi * self.f, **values)
        return skrf.Network(frequency=skrf.Frequency.from_f(self.f, unit="Hz"), s=s, z0=50)

    def values(self, shares: Array) -> list[dict[str, float]]:
        low, high = np.transpose(list(self.ranges.values()))
        return [dict(zip(self.ranges, row, strict=True)) for row in low + shares * (high - low)]

    def error(self, sweep: macromodel.Sweep) -> float:
        model = macromodel.fit(sweep, tolerance=self.tolerance, weights="absolute")
        fresh = self.values(np.random.default_rng(1).random((_FRESH_POINTS, len(self.ranges))))
        misses = [model(self.f, **values) - self.solve(2j * np.pi * self.f, **values) for values in fresh]
        return float(np.sqrt(np.mean(np.abs(misses) ** 2, axis=1)).max())

    def sobol(self, count: int) -> macromodel.Sweep:
        shares = qmc.Sobol(len(self.ranges), rng=0).random_base2(count.bit_length())[:count]
        table = self.values((shares - shares.min(axis=0)) / np.ptp(shares, axis=0))
        return macromodel.Sweep([self(**row) for row in table], {n: [row[n] for row in table] for n in self.ranges})


def named_problem(name: str) -> Problem:
    form = CLOSED_FORMS[name]
    ranges = {own: (axis[0], axis[-1]) for own, axis in form.axes.items()}
    return Problem(form.solve, form.f, ranges, _OTHER_TOLERANCES.get(name, TOLERANCE))


def random_problem(seed: int) -> Problem:
    """Every fifth has two parameters."""
    rng = np.random.default_rng(seed)
    circuit = (ladder, lines, resonators)[seed % 3](rng, 10 ** rng.uniform(-3, -1.3))
    names = "ab" if seed % 5 == 4 else "a"
    span = rng.uniform(0.05, 0.3) / len(names)

    def solve(s: Array, a: float, b: float = 1.0) -> Array:
        return circuit(s / (2e9 * np.pi), np.array([a, b, 1.0]))

    return Problem(solve, np.linspace(1e7, 1e9, 150), dict.fromkeys(names, (1 - span, 1 + span)))


def attempt(title: object, problem: Problem, with_sobol: bool) -> tuple[bool, int, float]:
    """Whether the loop says "reached", its runs, and the true error."""
    start = time.perf_counter()
    sweep = macromodel.sample(problem, problem.ranges, tolerance=problem.tolerance)
    seconds, error = time.perf_counter() - start, problem.error(sweep)
    beside = f"; Sobol {problem.error(problem.sobol(sweep.runs)):.1e}" if with_sobol else ""
    print(f"{title}: {sweep.notes[0]}; {seconds:.0f} s; true error {error:.1e}{beside}", flush=True)
    return sweep.reached, sweep.runs, error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of: {', '.join(CLOSED_FORMS)}")
    parser.add_argument("--random", nargs=2, type=int, help="the first seed, and the one past the last")
    arguments = parser.parse_args()
    everything = not arguments.cases and not arguments.random
    held = True
    for name in _MOST_RUNS if everything else arguments.cases:
        problem = named_problem(name)
        reached, runs, error = attempt(name, problem, with_sobol=True)
        held &= reached and error <= problem.tolerance and runs <= _MOST_RUNS.get(name, runs)
    if seeds := range(50) if everything else range(*arguments.random or [0]):
        results = [attempt(seed, random_problem(seed), with_sobol=False) for seed in seeds]
        right = [error <= TOLERANCE for reached, _, error in results if reached]
        print(f"{len(right)} of {len(seeds)} reached; {sum(right)} of those are within the tolerance")
        held &= bool(right) and sum(right) >= _REQUIRED_SHARE * len(right)
    return int(not held)


if __name__ == "__main__":
    sys.exit(main())
