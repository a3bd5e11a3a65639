"""`macromodel sample`."""

import argparse
import signal
from pathlib import Path

from macromodel.cli.common import Outcome, show_progress
from macromodel.cli.quantities import seconds
from macromodel.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "command",
        nargs="*",
        metavar="COMMAND",
        help="after --, the solver and its arguments, with {NAME} for each value and {file} for the Touchstone file "
        "to write; without it, the next points are written as a manifest to fill by hand",
    )
    add("--range", action="extend", nargs="+", required=True, metavar="NAME=LOW:HIGH", help="of each parameter")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="keeps the runs; give it again to resume")
    add("--tolerance", type=float, default=1e-3, metavar="E", help="the RMS error to confirm (default: 1e-3)")
    add("--budget", type=int, metavar="N", help="the most runs in all (default: 25 for each parameter)")
    add("--start", type=Path, metavar="INPUT", help="a folder or manifest of samples that exist already")
    add("-j", "--jobs", type=int, default=1, metavar="N", help="runs at a time (default: 1)")
    add("--timeout", type=seconds, metavar="SECONDS", help="the time limit of one run")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--suffix", default=".s2p", help="of {file}, such as .s4p for four ports (default: .s2p)")


def run(arguments: argparse.Namespace) -> Outcome:
    from macromodel.sampling.entry import drive
    from macromodel.sampling.solvers import Solver

    solver = Solver(arguments.command, arguments.jobs, arguments.timeout, arguments.scheduler, arguments.suffix)
    options = {key: getattr(arguments, key) for key in ("tolerance", "start", "budget", "jobs", "suffix")}
    ranges = _ranges(arguments.range)
    # Solvers have sessions of their own, so `kill` must end them as Ctrl-C does.
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        ending, folder = drive(
            solver if arguments.command else None, ranges, arguments.output, progress=show_progress, **options
        )
    finally:
        signal.signal(signal.SIGTERM, earlier)
    lines = [ending.notes[0], *(f"note: {note}" for note in ending.notes[1:])]
    lines += [f"{folder.manifest} lists {len(folder.good)} samples"] * bool(folder.good)
    facts = {
        "state": ending.state,
        "error": ending.error,
        "runs": len(folder.spent),
        "samples": len(folder.good),
        "manifest": str(folder.manifest) if folder.good else None,
        "waiting": [run.values for run in folder.waiting],
        "notes": ending.notes,
    }
    return Outcome(int(ending.state == "budget spent"), "\n".join(lines), facts)


def _ranges(texts: list[str]) -> dict[str, tuple[float, float]]:
    ranges: dict[str, tuple[float, float]] = {}
    for text in texts:
        name, _, ends = text.partition("=")
        try:
            low, high = map(float, ends.split(":"))
        except ValueError:
            raise InputError(f"{text!r} is not NAME=LOW:HIGH. Give plain numbers, as in width=1:2.5.") from None
        if ranges.setdefault(name, (low, high)) != (low, high):
            raise InputError(f"{name} is given two ranges. Give one.")
    return ranges
