"""Time us beside each baseline, and print the ratios.

    python -m benchmarks.speed [GROUP...] [--data FOLDER] [--released FOLDER] [--rounds N]

Run it on an idle machine. Times are wall-clock, without imports, and without reading except in a whole build.
"""

import argparse
import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import macromodel
from benchmarks import netlist_speed, work
from benchmarks.data import Data, add_data_option, opened
from benchmarks.sweeps import PACKAGES
from benchmarks.work import Run, timed
from macromodel.model.record import USELESS_ERROR

SINGLE_FILES = ("Agilent_E5071B.s4p", "ring slot.s2p", "cst_example_4ports.s4p", "PowerSI_example.S8P")
SWEEPS = (
    *("openems_folded_stub", "openems_via", "narda_phase_shifter", "variable_coupler", "pcb_link", "inductor"),
    *("tunable_filter", "wide_notch", "bus8"),
)
NOTCHES = ("notch_2d", "notch_3d", "wide_notch")
MANY_PARAMETERS = ("tuned_ridge", "spiral_4d", "launch_6d")
ERROR = 1e-3
MOST_MEGABYTES = 4000
HERE = Path(macromodel.__file__).parents[1]
USUAL_SIZE = (9, 400)
# The printed algorithms are stopped at the end of the round in which this passes; the ratio is then an upper bound.
PRINTED_SECONDS = 120.0


@dataclass(frozen=True)
class Row:
    title: str
    ours: Run
    baseline: Run
    #: The most that our time may be, over the baseline's. None if the row is only for information.
    target: float | None
    #: Whether the target's other conditions hold.
    rest_holds: bool = True

    @property
    def ratio(self) -> float:
        return self.ours.seconds / self.baseline.seconds

    def __str__(self) -> str:
        ratio = "" if math.isnan(self.ratio) else f"{self.ratio:.2f}"
        target, met = "", ""
        if self.target is not None:
            target, met = f"{round(self.target, 2):g}", "yes" if self.ratio <= self.target and self.rest_holds else "NO"
        return f"| {self.title} | {_cell(self.ours)} | {_cell(self.baseline)} | {ratio} | {target} | {met} |"


@dataclass(frozen=True)
class Bench:
    data: Data
    #: A checkout of the earlier release.
    released: Path | None
    rounds: int

    def best(self, *sides: Callable[[], Run]) -> list[Run]:
        """The best run of each side. They take turns, because a machine's speed drifts."""
        rounds = [[side() for side in sides] for _ in range(self.rounds)]
        return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]

    def in_turn(self, *sides: tuple[Any, ...], traced: bool = False) -> list[Run]:
        """The same for pieces of work, each with its inputs."""
        return self.best(*(partial(timed, *side, traced=traced) for side in sides))


def _cell(run: Run) -> str:
    figures = (run.seconds, "{:.3g} s"), (run.megabytes, "{:.0f} MB"), (run.error, "error {:.1e}")
    parts = [form.format(value) for value, form in figures if not math.isnan(value)]
    return ", ".join(filter(None, [*parts, run.remark]))


def _against_scikit_rf(bench: Bench, title: str, ours: work.Work, theirs: work.Work, data: Path) -> Iterator[Row]:
    """The target holds at scikit-rf's error, where it takes over a second and succeeds."""
    default, baseline = bench.in_turn((ours, data, {}), (theirs, data))
    yield Row(title, default, baseline, None)
    if baseline.seconds > 1 and not baseline.remark and baseline.error < USELESS_ERROR:
        (alike,) = bench.in_turn((ours, data, {"tolerance": baseline.error, "weights": "absolute"}))
        yield Row("the same, at scikit-rf's error", alike, baseline, 0.1, alike.error <= baseline.error)


def packages(bench: Bench) -> Iterator[Row]:
    for name in PACKAGES:
        svd, model, build = bench.in_turn(
            (work.package_svd, name), (work.package_model, name), (work.package_build, name)
        )
        svd = Run(svd.seconds, math.nan)
        yield Row(f"fit, enforce and prove `{name}`", model, svd, 30, model.error <= ERROR)
        sound = build.error <= ERROR and build.megabytes < MOST_MEGABYTES and not build.remark
        yield Row(f"build `{name}`", build, svd, 100, sound)


def single(bench: Bench) -> Iterator[Row]:
    for name in bench.data.among(SINGLE_FILES):
        title = f"fit and enforce `{name}`"
        yield from _against_scikit_rf(bench, title, work.our_single, work.their_single, bench.data.find(name))


def sweep(bench: Bench) -> Iterator[Row]:
    for name in bench.data.among(SWEEPS):
        yield from _against_scikit_rf(bench, f"fit `{name}`", work.our_sweep, work.their_sweep, bench.data.find(name))


def release(bench: Bench) -> Iterator[Row]:
    if bench.released is None:
        print("Not run, for lack of the earlier release (see --released): the notches and the demo", file=sys.stderr)
        return
    for name in NOTCHES:
        sides = (bench.released, {}), (HERE, {"tolerance": ERROR, "weights": "absolute"}), (HERE, {})
        folder = bench.data.find(name)
        theirs, alike, default = bench.best(
            *(partial(work.release_model, source, folder, options) for source, options in sides)
        )
        yield Row(f"fit, enforce and prove `{name}`, at 1e-3", alike, theirs, 1 / 3, alike.error <= ERROR)
        yield Row("the same, by default", default, theirs, None)
    demo = bench.data.find("openems_folded_stub") / "sweep.csv"
    runs = bench.best(*(partial(work.release_build, source, demo) for source in (HERE, bench.released)))
    yield Row("the demo's `build`", *runs, 0.5)


def parameters(bench: Bench) -> Iterator[Row]:
    if bench.released is None:
        print("Not run, for lack of the earlier release (see --released): many parameters", file=sys.stderr)
        return
    (notch,) = bench.best(partial(work.release_build, bench.released, bench.data.find("notch_3d") / "fit.csv"))
    for name in MANY_PARAMETERS:
        (build,) = bench.in_turn((work.whole_build, bench.data.find(name)))
        yield Row(f"build `{name}`", build, notch, 10, build.megabytes < MOST_MEGABYTES / 2 and not build.remark)


def enforcement(bench: Bench) -> Iterator[Row]:
    for name in ("bus8", "bus16"):
        folder, model = bench.data.find(name), bench.data.made / f"{name}.json"
        macromodel.fit(macromodel.read_sweep(folder / "fit.csv")).save(model)
        sides = (work.our_enforcement, model, folder), (work.printed_enforcement, model, folder, PRINTED_SECONDS)
        yield Row(f"enforce and prove `{name}`", *bench.in_turn(*sides), 0.2)


def ngspice(_: Bench) -> Iterator[Row]:
    for name, ours, theirs in netlist_speed.measure():
        yield Row(f"ngspice, {name}", Run(ours, math.nan), Run(theirs, math.nan), 0.5)


def ports(bench: Bench) -> Iterator[Row]:
    large, small = bench.in_turn(
        (work.whole_build, bench.data.find("bus32")), (work.whole_build, bench.data.find("bus8"))
    )
    yield Row("build `bus32`, against `bus8`", large, small, 30, large.megabytes < MOST_MEGABYTES and not large.remark)


def size(bench: Bench) -> Iterator[Row]:
    samples, frequencies = USUAL_SIZE
    sizes = USUAL_SIZE, (samples, 10 * frequencies), (10 * samples, frequencies)
    usual, *grown = bench.in_turn(*((work.sized, *size) for size in sizes), traced=True)
    for name, run in zip(("frequencies", "samples"), grown, strict=True):
        yield Row(f"ten times the {name}", run, usual, 12, run.megabytes <= 12 * usual.megabytes)


def start(_: Bench) -> Iterator[Row]:
    def least(*words: str) -> Run:
        times = []
        for _ in range(10):
            before = time.perf_counter()
            subprocess.run([sys.executable, *words], check=True, capture_output=True)
            times.append(time.perf_counter() - before)
        return Run(min(times), math.nan)

    yield Row("`macromodel --help`", least("-m", "macromodel", "--help"), least("-c", "import numpy"), 2)


GROUPS = {
    group.__name__: group
    for group in (packages, single, sweep, release, parameters, ngspice, enforcement, ports, size, start)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", choices=[[], *GROUPS], help=", ".join(GROUPS))
    add_data_option(parser)
    parser.add_argument("--released", type=Path, metavar="FOLDER", help="a checkout of the earlier release")
    parser.add_argument("--rounds", type=int, default=2, metavar="N", help="how often each side is run (default: 2)")
    arguments = parser.parse_args()
    if arguments.released and not (arguments.released / "macromodel").is_dir():
        parser.error(f"{arguments.released} has no folder macromodel. Give the root of a checkout.")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1.")
    print("| Work | Ours | Baseline | Time ratio | Target | Met |\n|---|---|---|---|---|---|")
    with opened(arguments.data) as data:
        for name in arguments.groups or GROUPS:
            for row in GROUPS[name](Bench(data, arguments.released, arguments.rounds)):
                print(row, flush=True)


if __name__ == "__main__":
    main()
