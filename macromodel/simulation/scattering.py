"""The small-signal bench: a netlist's operating point and S-parameters, as the simulator finds them."""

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
    #: Shape (frequency, port, driven port).
    s: Array

    @classmethod
    def from_volts(cls, frequencies: Array, volts: Array, z0: Array) -> "Scattering":
        """From the voltages (frequency, port, driven port) for 1 V behind z0, which launches a wave of 1/2 V."""
        driven = volts.shape[-1]
        return cls(frequencies, (2 * volts - np.eye(len(z0), driven)) / np.sqrt(np.divide.outer(z0, z0[:driven])))

    def errors(self, model: Model, values: Mapping[str, float]) -> Array:
        """The largest difference from an entry of the model, at each frequency."""
        return np.abs(self.s - model(self.frequencies, **values)[:, :, : self.s.shape[-1]]).max(axis=(1, 2))


def scans_at(model: Model, site: Site, effort: Effort) -> list[Scan]:
    """The band, every decade in which the response changes, and the peak of the gain."""
    return [
        Scan(*model.band, effort.band_points if model.band[0] < model.band[1] else 1),
        Scan(*site.span, effort.points_per_decade, logarithmic=True),
        Scan(site.frequency, site.frequency, 1),
    ]


def start(
    bench: Bench, values: Mapping[str, float], scans: Sequence[Scan] = (), driven: int = 0, shunts: Shunts = None
) -> Run:
    """Find the operating point, then run the `scans` for each of the first `driven` ports."""
    commands = fill("benches/scattering.commands.j2", scans=scans, driven=driven)
    return bench.run("scattering", commands, values, bias=mixed_drive(bench.model.z0), shunts=shunts)


def scattering(
    bench: Bench, values: Mapping[str, float], scans: Sequence[Scan], driven: int, shunts: Shunts = None
) -> tuple[Array, Scattering]:
    """The ports' voltages at the operating point, and the first `driven` columns of S."""
    run = start(bench, values, scans, driven, shunts)
    nodes = [f"n{port + 1}" for port in range(bench.model.ports)]
    lengths = [1, *[scan.fewest for scan in scans] * driven]
    if len(run.plots) != len(lengths) or any(
        len(plot.get(node, ())) < length for plot, length in zip(run.plots, lengths, strict=True) for node in nodes
    ):
        raise run.failure("the operating point or the AC analysis did not finish")
    resting, *sweeps = run.plots
    frequencies, *volts = (
        np.concatenate([plot[name] for plot in sweeps]).reshape(driven, -1) for name in ["frequency", *nodes]
    )
    if not np.isfinite(volts).all():
        raise run.failure("the AC analysis gave no finite answer")
    found = Scattering.from_volts(frequencies[0].real, np.transpose(volts, (2, 0, 1)), bench.model.z0)
    return np.array([resting[node][0] for node in nodes]), found


def resting_error(model: Model, values: Mapping[str, float], volts: Array) -> float:
    """How far the operating point is from the model's, on the scale of S."""
    scale = np.sqrt(model.z0 / model.z0.max())
    incident = mixed_drive(model.z0) / 2 / scale
    return float(np.abs(volts / scale - incident - model(0.0, **values)[0] @ incident).max())
