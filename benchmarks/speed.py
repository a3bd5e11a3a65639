"""Time us beside each baseline, and print the ratios: python -m benchmarks.speed [GROUP...] [--data FOLDER]

Run it on an idle machine. Times are wall-clock, without imports, and without reading except in a whole build.
"""

import argparse
import math
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import macromodel
from benchmarks import netlist_speed, work
from benchmarks.data import Data, add_data_option, opened
from benchmarks.work import Run, timed

SINGLE_FILES = ("Agilent_E5071B.s4p", "ring slot.s2p", "cst_example_4ports.s4p", "PowerSI_example.S8P")
SWEEPS = (
    *("openems_folded_stub", "openems_via", "narda_phase_shifter", "variable_coupler", "pcb_link", "inductor"),
    *("tunable_filter", "wide_notch", "notch_2d", "notch_3d", "bus8"),
)
ROUNDS = 2
USUAL_SIZE = (9, 400)
# The printed algorithms are stopped at the end of the round in which this passes; the ratio is then an upper bound.
PRINTED_SECONDS = 120.0


@dataclass(frozen=True)
class Row:
    title: str
    ours: Run
    baseline: Run
    #: The most that our time may be, over the baseline's.
    target: float
    #: Whether the target's other conditions hold.
    rest_holds: bool = True

    @property
    def ratio(self) -> float:
        return self.ours.seconds / self.baseline.seconds

    def __str__(self) -> str:
        if math.isnan(self.baseline.seconds):
            ratio, met = "", "no baseline"
        else:
            ratio, met = f"{self.ratio:.2f}", "yes" if self.ratio <= self.target and self.rest_holds else "NO"
        return f"| {self.title} | {_cell(self.ours)} | {_cell(self.baseline)} | {ratio} | {self.target:g} | {met} |"


def _cell(run: Run) -> str:
    figures = (run.seconds, "{:.3g} s"), (run.megabytes, "{:.0f} MB"), (run.error, "error {:.1e}")
    parts = [form.format(value) for value, form in figures if not math.isnan(value)]
    return ", ".join(filter(None, [*parts, run.remark]))


def in_turn(*sides: tuple[Any, ...], traced: bool = False) -> list[Run]:
    """The best run of each work with its inputs. They take turns, because a machine's speed drifts."""
    rounds = [[timed(*side, traced=traced) for side in sides] for _ in range(ROUNDS)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def single(data: Data) -> Iterator[Row]:
    for name in data.among(SINGLE_FILES):
        ours, theirs = in_turn((work.our_single, data.find(name)), (work.their_single, data.find(name)))
        yield Row(f"fit and enforce `{name}`", ours, theirs, 0.2, ours.error <= theirs.error)


def sweep(data: Data) -> Iterator[Row]:
    for name in data.among(SWEEPS):
        ours, theirs = in_turn((work.our_sweep, data.find(name)), (work.their_sweep, data.find(name)))
        yield Row(f"fit `{name}`", ours, theirs, 1, ours.error <= theirs.error)


def enforcement(data: Data) -> Iterator[Row]:
    for name in ("bus8", "bus16"):
        folder, model = data.find(name), data.made / f"{name}.json"
        macromodel.fit(macromodel.read_sweep(folder / "fit.csv")).save(model)
        sides = (work.our_enforcement, model, folder), (work.printed_enforcement, model, folder, PRINTED_SECONDS)
        yield Row(f"enforce and prove `{name}`", *in_turn(*sides), 0.2)


def ngspice(_: Data) -> Iterator[Row]:
    for name, ours, theirs in netlist_speed.measure():
        yield Row(f"ngspice, {name}", Run(ours, math.nan), Run(theirs, math.nan), 1)


def ports(data: Data) -> Iterator[Row]:
    large, small = in_turn((work.whole_build, data.find("bus32")), (work.whole_build, data.find("bus8")))
    yield Row("build `bus32`, against `bus8`", large, small, 30, large.megabytes < 4000 and not large.remark)


def size(_: Data) -> Iterator[Row]:
    samples, frequencies = USUAL_SIZE
    sizes = USUAL_SIZE, (samples, 10 * frequencies), (10 * samples, frequencies)
    usual, *grown = in_turn(*((work.sized, *size) for size in sizes), traced=True)
    for name, run in zip(("frequencies", "samples"), grown, strict=True):
        yield Row(f"ten times the {name}", run, usual, 12, run.megabytes <= 12 * usual.megabytes)


def start(_: Data) -> Iterator[Row]:
    def least(*words: str) -> Run:
        times = []
        for _ in range(10):
            before = time.perf_counter()
            subprocess.run([sys.executable, *words], check=True, capture_output=True)
            times.append(time.perf_counter() - before)
        return Run(min(times), math.nan)

    yield Row("`macromodel --help`", least("-m", "macromodel", "--help"), least("-c", "import numpy"), 2)


GROUPS = {group.__name__: group for group in (single, sweep, enforcement, ngspice, ports, size, start)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", choices=[[], *GROUPS], help=", ".join(GROUPS))
    add_data_option(parser)
    arguments = parser.parse_args()
    print("| Work | Ours | Baseline | Time ratio | Target | Met |\n|---|---|---|---|---|---|")
    with opened(arguments.data) as data:
        for name in arguments.groups or GROUPS:
            for row in GROUPS[name](data):
                print(row, flush=True)


if __name__ == "__main__":
    main()
