"""The small-signal bench: a netlist's operating point and S-parameters, as the simulator finds them.

Each port is driven in turn, which gives S. Or, for many ports, all are driven at once by the waves a, which gives S a.
No wave is smaller than 1 and no two are equal, so a wrong entry shows in full, and wrong ones cancel only by chance.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from macromodel.exporting.text import fill
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.simulation.bench import Bench
from macromodel.simulation.effort import Effort
from macromodel.simulation.ngspice import Run
from macromodel.simulation.sampling import Site, mixed_drive

#: The capacitance and the resistance that the simulator puts from every node to ground.
Shunts = tuple[float, float] | None

_BRIEF_PER_DECADE = 4


@dataclass(frozen=True)
class Scan:
    """One AC analysis, in Hz. `points` counts per decade if it is logarithmic."""

    start: float
    stop: float
    points: int
    logarithmic: bool = False

    @property
    def frequencies(self) -> Array:
        if self.logarithmic:
            count = math.floor(self.points * math.log10(self.stop / self.start)) + 1
            return self.start * 10 ** (np.arange(count) / self.points)
        return np.linspace(self.start, self.stop, self.points)

    @property
    def fewest(self) -> int:
        """Points in a complete run. Rounding can cost ngspice the last one."""
        return max(len(self.frequencies) - 1, 1)


@dataclass(frozen=True, eq=False)
class Scattering:
    frequencies: Array
    #: The reflected power waves, shape (frequency, port, drive).
    s: Array
    #: The incident ones, shape (port, drive), or with the frequency first.
    incident: Array

    @classmethod
    def from_volts(cls, frequencies: Array, volts: Array, drives: Array, z0: Array) -> "Scattering":
        """From the voltages (frequency, port, drive). A source of 1 V behind z0 launches a wave of 1/2 V."""
        incident = drives / np.sqrt(z0)[:, None]
        least = np.abs(np.where(incident, incident, np.inf)).min(axis=0)
        return cls(frequencies, (2 * volts - drives) / np.sqrt(z0)[:, None] / least, incident / least)

    def errors(self, model: Model, values: Mapping[str, float]) -> Array:
        """The largest difference from a wave that the model reflects, at each frequency."""
        return np.abs(self.s - model(self.frequencies, **values) @ self.incident).max(axis=(1, 2))


def drives_for(z0: Array, effort: Effort) -> Array:
    """The volts behind each port's reference, shape (port, drive)."""
    if not effort.many_ports:
        return np.eye(len(z0))
    rng = np.random.default_rng(0)
    return (rng.uniform(1, 2, len(z0)) * rng.choice([-1, 1], len(z0)) * np.sqrt(z0 / z0.max()))[:, None]


def scans_at(model: Model, site: Site, effort: Effort) -> list[Scan]:
    """The band, every decade in which the response changes, and the peak of the gain."""
    if effort.brief:
        return [Scan(*site.span, _BRIEF_PER_DECADE, logarithmic=True)]
    return [
        Scan(*model.band, effort.band_points if model.band[0] < model.band[1] else 1),
        Scan(*site.span, effort.points_per_decade, logarithmic=True),
        Scan(site.frequency, site.frequency, 1),
    ]


def start(
    bench: Bench, values: Mapping[str, float], scans: Sequence[Scan] = (), driven: int = 0, shunts: Shunts = None
) -> Run:
    """The operating point, then the `scans` for the first `driven` drives. A brief effort runs one or the other."""
    z0, effort = bench.model.z0, bench.effort
    drives, resting = drives_for(z0, effort)[:, :driven].T.tolist(), not (effort.brief and scans)
    commands = fill("benches/scattering.commands.j2", scans=scans, drives=drives, resting=resting)
    return bench.run("scattering", commands, values, bias=mixed_drive(z0), shunts=shunts, strict=bench.strict_pivots)


def scattering(
    bench: Bench, values: Mapping[str, float], scans: Sequence[Scan], driven: int, shunts: Shunts = None
) -> tuple[Array | None, Scattering]:
    """The ports' voltages at the operating point, if it was run, and the waves for the first `driven` drives."""
    run, z0 = start(bench, values, scans, driven, shunts), bench.model.z0
    nodes, drives = [f"n{port + 1}" for port in range(len(z0))], drives_for(z0, bench.effort)[:, :driven]
    first, driven = int(not bench.effort.brief), drives.shape[1]
    lengths = [1] * first + [scan.fewest for scan in scans] * driven
    if len(run.plots) != len(lengths) or any(
        len(plot.get(node, ())) < length for plot, length in zip(run.plots, lengths, strict=True) for node in nodes
    ):
        raise run.failure("the operating point or the AC analysis did not finish")
    frequencies, *volts = (
        np.concatenate([plot[name] for plot in run.plots[first:]]).reshape(driven, -1) for name in ["frequency", *nodes]
    )
    if not np.isfinite(volts).all():
        raise run.failure("the AC analysis gave no finite answer")
    found = Scattering.from_volts(frequencies[0].real, np.transpose(volts, (2, 0, 1)), drives, z0)
    return np.array([run.plots[0][node][0] for node in nodes]) if first else None, found


def resting_error(model: Model, values: Mapping[str, float], volts: Array) -> float:
    """How far the operating point is from the model's, on the scale of S."""
    scale = np.sqrt(model.z0 / model.z0.max())
    incident = mixed_drive(model.z0) / 2 / scale
    return float(np.abs(volts / scale - incident - model(0.0, **values)[0] @ incident).max())
