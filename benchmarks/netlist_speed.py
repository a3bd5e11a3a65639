"""How long ngspice takes to load and run our netlist, against scikit-rf's fixed one of the same response.

    python -m benchmarks.netlist_speed

Ours is frozen at one value of its parameter. Theirs has the poles and residues of that value, so the waveforms must
agree. Each time is the least processor time of several runs of the ngspice program.
"""

import resource
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from skrf.vectorFitting import VectorFitting

from macromodel import Model, export
from macromodel.exporting.text import fill
from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.model.parameters import Parameter, ParameterSpace
from macromodel.model.rational import Rational

PORTS = (8, 16, 32)
POLES = 16
F_MAX = 1e10
VALUES = {"x": 0.3}
REPEATS = 3


def measure() -> list[tuple[str, float, float]]:
    """For each case: its name, our seconds and scikit-rf's seconds."""
    rows = []
    for ports in PORTS:
        model = _model(ports)
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            export(model, folder / "ours.sp", at=VALUES)
            _fixed(model).write_spice_subcircuit_s(str(folder / "theirs.sp"), fitted_model_name="theirs")
            runs = [(_run(folder, "ours", ports), _run(folder, "theirs", ports)) for _ in range(REPEATS)]
        ours, theirs = (min(side, key=lambda run: run[0]) for side in zip(*runs, strict=True))
        if np.abs(ours[1] - theirs[1]).max() > 0.02 * np.abs(ours[1]).max():
            raise RuntimeError(f"the two {ports}-port netlists do not give the same waveform")
        rows.append((f"{ports} ports, {POLES} poles", ours[0], theirs[0]))
    return rows


def _model(ports: int) -> Model:
    rng = np.random.default_rng(ports)
    basis = FrequencyBasis([], np.linspace(0.1, 1, POLES // 2) * (1j - 0.1))
    terms = ParameterBasis.of_degree([2])
    numerator = rng.normal(size=(len(terms), POLES + 1, ports, ports)) / (20 * np.sqrt(ports))
    # Reciprocal, as a passive structure is.
    numerator = (numerator + numerator.mT) / np.sqrt(2)
    denominator = rng.normal(size=(len(terms), POLES + 1)) / 100
    denominator[0, 0] = 1
    return Model(
        rational=Rational(basis, terms, terms, numerator, denominator),
        parameters=ParameterSpace((Parameter("x", 0.0, 1.0),)),
        z0=np.full(ports, 50.0),
        band=(0.0, F_MAX),
    )


def _fixed(model: Model) -> VectorFitting:
    """The model at `VALUES`, as scikit-rf holds a fit."""
    f = np.linspace(0, 2 * F_MAX, 401)
    poles = model.poles(**VALUES)
    terms = np.column_stack([np.ones(len(f)), model.omega_scale / (2j * np.pi * f[:, None] - poles)])
    constant, *residues = np.linalg.lstsq(terms, model(f, **VALUES).reshape(len(f), -1))[0]
    fit = VectorFitting(model.to_network(f, **VALUES))
    fit.poles = poles[poles.imag >= 0]
    fit.residues = np.transpose(residues)[:, poles.imag >= 0] * model.omega_scale
    fit.constant_coeff, fit.proportional_coeff = constant.real, np.zeros(len(constant))
    return fit


def _run(folder: Path, name: str, ports: int) -> tuple[float, np.ndarray]:
    """Seconds, and the waveform at port 2."""
    (folder / "deck.cir").write_text(fill("benches/speed.cir.j2", name=name, ports=ports))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(["ngspice", "-n", "-b", "deck.cir"], cwd=folder, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    time, volts = np.loadtxt(folder / f"{name}.txt").T
    return seconds, np.interp(np.linspace(0, time[-1], 500), time, volts)


if __name__ == "__main__":
    for case, ours, theirs in measure():
        print(f"{case}: {ours:.3f} s, scikit-rf {theirs:.3f} s")
