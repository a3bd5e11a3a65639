"""Judge a netlist from outside, in the ngspice program. It shares no code with the package.

A source of 2 V behind a port's reference resistance sends in a wave of 1 V. So with port j driven, and v the port
voltages, S_ij = (v_i - [i = j]) sqrt(z0_j / z0_i). Three figures are measured:

    error     the worst RMS over frequency of |S - S_data|, over all entries and samples
    gain      the largest singular value of S: at the samples, and from far under the band to far above it between them
    energy    what comes back of a pulse into all ports, over what went in. An unstable netlist shows here
"""

import csv
import re
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import skrf

Array = np.ndarray
Values = dict[str, float]

_RANDOM_POINTS = 4
# Rounding in the simulator's solve, and the error of its time steps.
_MOST_GAIN, _MOST_ENERGY = 1 + 1e-9, 1 + 1e-3
_PULSE_PERIODS = 50
_SECONDS_PER_RUN = 600


class SimulationFailed(Exception):
    pass


@dataclass(frozen=True)
class Judgement:
    error: float
    gain: float
    energy: float

    @property
    def passive(self) -> bool:
        return self.gain <= _MOST_GAIN and self.energy <= _MOST_ENERGY


def judge(netlist: Path, data: Path) -> Judgement:
    """`data` is a Touchstone file or a manifest, with real references. Raises `SimulationFailed`."""
    samples = list(_samples(data))
    z0, top = samples[0][1].z0[0].real, max(network.f[-1] for _, network in samples)
    errors, responses, energies = [], [], []
    for values, network in samples:
        s = _scattering(_Bench(netlist, values, z0), list(_linear_runs(network.f)), network.f)
        errors.append(np.sqrt(np.mean(np.abs(s - network.s) ** 2, axis=0)).max())
        responses.append(s)
    rng = np.random.default_rng(0)
    for values in _between([values for values, _ in samples], rng):
        bench = _Bench(netlist, values, z0)
        responses.append(_scattering(bench, [f"dec 40 {top / 1e4} {top * 1e2}"]))
        energies.append(_energy(bench, 1 / top, rng))
    gain = max(np.linalg.svd(s, compute_uv=False).max() for s in responses)
    return Judgement(float(max(errors)), float(gain), float(max(energies)))


def _samples(data: Path) -> Iterator[tuple[Values, skrf.Network]]:
    if data.suffix != ".csv":
        yield {}, skrf.Network(str(data))
        return
    for row in csv.DictReader(data.read_text().splitlines()):
        network = skrf.Network(str(data.parent / row.pop("file")))
        yield {name: float(value) for name, value in row.items()}, network


def _between(samples: list[Values], rng: np.random.Generator) -> Iterator[Values]:
    columns = {name: [values[name] for values in samples] for name in samples[0]}
    for _ in range(_RANDOM_POINTS if columns else 1):
        yield {name: rng.uniform(min(column), max(column)) for name, column in columns.items()}


@dataclass(frozen=True)
class _Bench:
    netlist: Path
    values: Values
    z0: Array

    def run(self, sources: Sequence[str], analyses: Sequence[str], columns: int) -> Array:
        """The rows that `analyses` write, with a source behind each port's reference resistance."""
        names = re.findall(r"(?im)^\.subckt\s+(\S+)", self.netlist.read_text())
        if not names:
            raise SimulationFailed(f"{self.netlist.name} has no subcircuit")
        pins = " ".join(f"p{k}" for k in range(len(self.z0)))
        settings = " ".join(f"{name}={value}" for name, value in self.values.items())
        lines = ["* judge", f'.include "{self.netlist.resolve()}"', f"X1 {pins} 0 {names[0]} {settings}"]
        for k, (source, ohms) in enumerate(zip(sources, self.z0, strict=True)):
            lines += [f"V{k} s{k} 0 {source}", f"R{k} s{k} p{k} {ohms}"]
        lines += [
            ".control",
            "set wr_singlescale",
            "set appendwrite",
            "set numdgt=16",
            *analyses,
            "quit",
            ".endc",
            ".end",
        ]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "deck.cir").write_text("\n".join(lines) + "\n")
            command = ["ngspice", "-b", "-n", "deck.cir"]
            try:
                done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=_SECONDS_PER_RUN)
            except subprocess.TimeoutExpired as error:
                raise SimulationFailed(str(error)) from None
            table = Path(folder, "rows")
            rows = np.loadtxt(table, ndmin=2) if table.exists() else np.empty((0, 0))
        if done.returncode or rows.shape[1] != columns or not np.isfinite(rows).all():
            raise SimulationFailed(f"ngspice gave no result: {' '.join(done.stderr.split())[-200:]}")
        return rows

    def writing(self, *nodes: str) -> str:
        return "wrdata rows " + " ".join(f"v({node}{k})" for node in nodes for k in range(len(self.z0)))


def _linear_runs(f: Array) -> Iterator[str]:
    """AC sweeps that give the frequencies `f`, in order."""
    # ngspice gives one point when it is asked for two.
    if len(f) > 2 and np.allclose(f, np.linspace(f[0], f[-1], len(f)), rtol=1e-9, atol=0):
        yield f"lin {len(f)} {f[0]} {f[-1]}"
    elif len(f) == 1:
        yield f"lin 1 {f[0]} {f[0]}"
    else:
        for half in np.array_split(f, 2):
            yield from _linear_runs(half)


def _scattering(bench: _Bench, sweeps: Sequence[str], f: Array | None = None) -> Array:
    """S (frequency, port, port) on `sweeps`, which must give the frequencies `f` if those are given."""
    ports, analyses = len(bench.z0), []
    for k in range(ports):
        runs = [line for sweep in sweeps for line in (f"ac {sweep}", bench.writing("p"), "destroy all")]
        analyses += [f"alter V{k} acmag=2", *runs, f"alter V{k} acmag=0"]
    rows = bench.run(["dc 0 ac 0"] * ports, analyses, 1 + 2 * ports)
    if len(rows) % ports or (
        f is not None and (len(rows) != ports * len(f) or not np.allclose(rows[:, 0], np.tile(f, ports), rtol=1e-8))
    ):
        raise SimulationFailed("ngspice did not give the frequencies that it was asked for")
    volts = (rows[:, 1::2] + 1j * rows[:, 2::2]).reshape(ports, -1, ports).transpose(1, 2, 0)
    return (volts - np.eye(ports)) * np.sqrt(bench.z0 / bench.z0[:, None])


def _energy(bench: _Bench, period: float, rng: np.random.Generator) -> float:
    """`period` is that of the highest frequency in the data."""
    ports, end = len(bench.z0), _PULSE_PERIODS * period
    sources = [f"pwl(0 0 {period} {height} {2 * period} 0)" for height in rng.normal(size=ports)]
    rows = bench.run(sources, [f"tran {period / 40} {end}", bench.writing("s", "p")], 1 + 2 * ports)
    if rows[-1, 0] < 0.999 * end:
        raise SimulationFailed("the transient ended early")
    # The trapezoidal rule conserves the energy of each step's mean values.
    means = (rows[1:, 1:] + rows[:-1, 1:]) / 2
    incident = means[:, :ports] / 2
    sent, returned = (
        np.diff(rows[:, 0]) @ wave**2 @ (1 / bench.z0) for wave in (incident, means[:, ports:] - incident)
    )
    return float(returned / sent)
