"""Where the benchmarks find their cases: made from closed forms, bundled, or in a folder of files that is given.

A sweep is a folder with two manifests: `sweep.csv` lists every sample, and `fit.csv` every other one along each axis,
or the first half of scattered ones.
"""

import argparse
import csv
import itertools
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import skrf

from benchmarks.sweeps import CLOSED_FORMS, Z0, ClosedForm

BUNDLED = {
    "openems_folded_stub": Path(__file__).resolve().parents[1] / "examples" / "folded_stub",
    "ring slot.s2p": Path(skrf.__file__).parent / "data" / "ring slot.s2p",
}


@dataclass(frozen=True)
class NumberedFiles:
    """A sweep whose parameter is `offset + step * n`, for the number n in each file's name."""

    pattern: str
    parameter: str
    offset: float = 0.0
    step: float = 1.0


#: docs/benchmarks.md names their repositories.
OUTSIDE_SWEEPS = {
    "openems_via": NumberedFiles(r"antipad_(\d+)\.s2p", "antipad_um"),
    "narda_phase_shifter": NumberedFiles(r"Narda_phase-shifter_3752_model2_1-2GHz_(\d+)\.s2p", "knob"),
    "variable_coupler": NumberedFiles(r"Variable_coupler_(\d+)\.s4p", "knob"),
    "west_capacitor": NumberedFiles(r"WEST_ICRH_Capacitor_Dcylinders(\d+)mm\.s3p", "D_cylinders_mm"),
    "sonnet_bus_resonator": NumberedFiles(r"BusResonator_17_param(\d+)\.s2p", "BusLengthControl", -400, 500),
}


@dataclass(frozen=True)
class Data:
    #: All that lie in the given folder, at any depth.
    files: tuple[Path, ...]
    #: For what is made on the way.
    made: Path

    def has(self, name: str) -> bool:
        return name in BUNDLED or name in CLOSED_FORMS or bool(self._outside(name))

    def among(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that are at hand. The others are named on stderr."""
        found = {name: self.has(name) for name in names}
        if absent := [name for name in found if not found[name]]:
            print(f"Not run, for lack of their files (see --data): {', '.join(absent)}", file=sys.stderr)
        return [name for name in found if found[name]]

    def find(self, name: str) -> Path:
        """A sweep's folder or a single file."""
        if not self.has(name):
            sys.exit(f"The files of {name} are missing. Give a folder that holds them with --data.")
        if name in BUNDLED:
            return BUNDLED[name]
        if name not in CLOSED_FORMS and name not in OUTSIDE_SWEEPS:
            return self._outside(name)[0]
        folder = self.made / name
        if not folder.exists():
            folder.mkdir()
            if name in CLOSED_FORMS:
                _write_sweep(CLOSED_FORMS[name], folder)
            else:
                sweep = OUTSIDE_SWEEPS[name]
                numbers = {int(re.findall(sweep.pattern, file.name)[0]): file for file in self._outside(name)}
                samples = {(sweep.offset + sweep.step * n,): file for n, file in sorted(numbers.items())}
                _write_manifests([sweep.parameter], samples, folder)
        return folder

    def _outside(self, name: str) -> list[Path]:
        """If several folders have such files, those of the one that has most."""
        pattern = OUTSIDE_SWEEPS[name].pattern if name in OUTSIDE_SWEEPS else re.escape(name)
        matches = [file for file in self.files if re.fullmatch(pattern, file.name)]
        return max(([file for file in matches if file.parent == one.parent] for one in matches), key=len, default=[])


def _write_sweep(form: ClosedForm, folder: Path) -> None:
    samples = {}
    for index, values in enumerate(form.points()):
        s = form.solve(2j * np.pi * form.f, **dict(zip(form.axes, values, strict=True)))
        samples[values] = folder / f"sample_{index}.s{s.shape[-1]}p"
        network = skrf.Network(frequency=skrf.Frequency.from_f(form.f, unit="Hz"), s=s, z0=Z0)
        network.write_touchstone(samples[values], skrf_comment=False)
    _write_manifests(list(form.axes), samples, folder, form.scattered)


def _write_manifests(
    names: Sequence[str], samples: Mapping[tuple[float, ...], Path], folder: Path, scattered: int = 0
) -> None:
    every_other = itertools.product(*(sorted(set(column))[::2] for column in zip(*samples, strict=True)))
    fitted = list(samples)[:scattered] if scattered else every_other
    for manifest, kept in ("sweep.csv", set(samples)), ("fit.csv", set(fitted)):
        rows = [[file, *values] for values, file in samples.items() if values in kept]
        with (folder / manifest).open("w", newline="") as text:
            csv.writer(text).writerows([["file", *names], *rows])


def add_data_option(parser: argparse.ArgumentParser) -> None:
    explanation = "a folder that holds the public files, at any depth; docs/benchmarks.md names their repositories"
    parser.add_argument("--data", type=Path, metavar="FOLDER", help=explanation)
    # The flag's earlier name.
    parser.add_argument("--shared", type=Path, dest="data", help=argparse.SUPPRESS)


@contextmanager
def opened(folder: Path | None) -> Iterator[Data]:
    if folder is not None and not folder.is_dir():
        sys.exit(f"{folder} is not a folder. Leave out --data to run only the cases that need no public files.")
    with tempfile.TemporaryDirectory() as made:
        yield Data(() if folder is None else tuple(sorted(folder.resolve().rglob("*.[sS]*[pP]"))), Path(made))
