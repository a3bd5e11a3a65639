"""The pieces of work that `speed` times, ours and the baselines'. Each is run in a fresh process."""

import json
import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from skrf.networkSet import NetworkSet
from skrf.vectorFitting import VectorFitting, VectorFittingParametric

import macromodel
from benchmarks.circuits import lines
from benchmarks.sweeps import PACKAGES, Z0
from macromodel.enforcement.cost import Cost
from macromodel.enforcement.cuts import cut_until_passive
from macromodel.enforcement.enforcing import own_samples
from macromodel.monitor import Monitor, serial_blas

# Short work is repeated until it has taken this long, and the best time counts.
_ENOUGH_SECONDS = 3.0
_MOST_REPEATS = 7

# It uses only what every release has.
_FIT_AND_ENFORCE = """
import json, sys, time
from macromodel import enforce, fit, read_sweep
sweep, start = read_sweep(sys.argv[1]), time.perf_counter()
model = enforce(fit(sweep, **json.loads(sys.argv[2])), sweep)
print(time.perf_counter() - start)
model.save("model.json")
"""

#: Given its input, it returns the work to be timed, which returns a function that scores the result.
Work = Callable[..., Callable[[], Callable[[], tuple[float, str]]]]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    error: float = np.nan
    remark: str = ""


def timed(work: Work, *inputs: Any, traced: bool = False) -> Run:
    """Memory is the peak resident size of the process or its largest child or, if `traced`, the peak allocated."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_measure, work, inputs, traced).result()


def _measure(work: Work, inputs: tuple[Any, ...], traced: bool) -> Run:
    # scikit-rf resets the filters, so its warnings are dropped where they are shown.
    warnings.showwarning = lambda *_: None
    logging.disable()
    action, times = work(*inputs), []
    while sum(times) < _ENOUGH_SECONDS and len(times) < _MOST_REPEATS:
        start = time.perf_counter()
        try:
            score = action()
        except Exception as error:
            return Run(np.nan, np.nan, remark=f"raises {type(error).__name__}")
        times.append(time.perf_counter() - start)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)) / 1e3
    if traced:
        tracemalloc.start()
        action()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
    return Run(min(times), peak, *score())


def _error(sweep: macromodel.Sweep, respond: Callable[[np.ndarray, dict[str, float]], np.ndarray]) -> float:
    misses = (respond(network.f, sweep.values(k)) - network.s for k, network in enumerate(sweep.networks))
    return max(float(np.sqrt(np.mean(np.abs(miss) ** 2, axis=0)).max()) for miss in misses)


def _scored(model: macromodel.Model, sweep: macromodel.Sweep, remark: str = "") -> Callable[[], tuple[float, str]]:
    return lambda: (_error(sweep, lambda f, values: model(f, **values)), remark)


def our_single(path: Path, options: dict[str, Any]) -> Callable:
    sweep = macromodel.read_sweep(path)
    return lambda: _scored(macromodel.enforce(macromodel.fit(sweep, **options), sweep), sweep)


def their_single(path: Path) -> Callable:
    sweep = macromodel.read_sweep(path)
    ports = range(sweep.ports)

    def action() -> Callable[[], tuple[float, str]]:
        fit = VectorFitting(sweep.networks[0])
        fit.auto_fit()
        fit.passivity_enforce()

        def respond(f: np.ndarray, _: object) -> np.ndarray:
            return np.moveaxis([[fit.get_model_response(i, j, f) for j in ports] for i in ports], -1, 0)

        return lambda: (_error(sweep, respond), "" if fit.is_passive() else "not passive")

    return action


def our_sweep(folder: Path, options: dict[str, Any]) -> Callable:
    fitted, whole = macromodel.read_sweep(folder / "fit.csv"), macromodel.read_sweep(folder / "sweep.csv")
    return lambda: _scored(macromodel.fit(fitted, **options), whole)


def their_sweep(folder: Path) -> Callable:
    fitted, whole = macromodel.read_sweep(folder / "fit.csv"), macromodel.read_sweep(folder / "sweep.csv")
    networks = [network.copy() for network in fitted.networks]
    for index, network in enumerate(networks):
        network.params = fitted.values(index)

    def action() -> Callable[[], tuple[float, str]]:
        fit = VectorFittingParametric(NetworkSet(networks))
        fit.auto_fit()
        return lambda: (_error(whole, lambda f, values: fit.get_model_response(values, f)), "")

    return action


def our_enforcement(model_file: Path, folder: Path) -> Callable:
    model, sweep = macromodel.load(model_file), macromodel.read_sweep(folder / "fit.csv")
    return lambda: _scored(macromodel.enforce(model), sweep)


def printed_enforcement(model_file: Path, folder: Path, time_limit: float) -> Callable:
    model, sweep = macromodel.load(model_file), macromodel.read_sweep(folder / "fit.csv")
    import_module("cvxpy")

    def action() -> Callable[[], tuple[float, str]]:
        with serial_blas():
            cost = Cost.of(model.rational, own_samples(model), model.record.misfit)
            change, ended = cut_until_passive(cost, Monitor(time_limit=time_limit), keep_cuts=False)
        return _scored(replace(model, rational=cost.changed(change)), sweep, "" if ended else "stopped, still active")

    return action


def _package(name: str) -> macromodel.Sweep:
    form = PACKAGES[name]
    points = [dict(zip(form.axes, values, strict=True)) for values in form.points()]
    data = [form.solve(2j * np.pi * form.f, **point) for point in points]
    return macromodel.read_sweep(data, form.axes, f_hz=form.f, z0=Z0)


def package_svd(name: str) -> Callable:
    networks = _package(name).networks

    def action() -> Callable[[], tuple[float, str]]:
        with serial_blas():
            for network in networks:
                np.linalg.svd(network.s)
        return lambda: (np.nan, "")

    return action


def package_model(name: str) -> Callable:
    sweep = _package(name)
    return lambda: _scored(macromodel.enforce(macromodel.fit(sweep), sweep), sweep)


def package_build(name: str) -> Callable:
    return _build(_package(name))


def whole_build(folder: Path) -> Callable:
    return _build(folder / "fit.csv")


def _build(inputs: macromodel.Sweep | Path) -> Callable:
    def action() -> Callable[[], tuple[float, str]]:
        with tempfile.TemporaryDirectory() as output:
            result = macromodel.build(inputs, output)
        return lambda: (result.model.error, f"status {result.status}" if result.status else "")

    return action


def release_model(source: Path, folder: Path, options: dict[str, Any]) -> Run:
    """Fit, enforce and prove with the release in `source`. The error is over all samples."""
    with tempfile.TemporaryDirectory() as output:
        printed = _python(source, output, "-c", _FIT_AND_ENFORCE, str(folder / "fit.csv"), json.dumps(options))
        score = _scored(macromodel.load(Path(output, "model.json")), macromodel.read_sweep(folder / "sweep.csv"))
    return Run(float(printed), np.nan, *score())


def release_build(source: Path, manifest: Path) -> Run:
    """The whole command, with its imports."""
    with tempfile.TemporaryDirectory() as output:
        start = time.perf_counter()
        _python(source, output, "-m", "macromodel", "build", str(manifest), "-o", "out")
        return Run(time.perf_counter() - start, np.nan)


def _python(source: Path, folder: str, *words: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(source.resolve())}
    return subprocess.check_output([sys.executable, *words], cwd=folder, env=environment, text=True)


def sized(samples: int, frequencies: int) -> Callable:
    """Fit, enforce and prove lossy lines and stubs, with noise so that no frequency is redundant."""
    rng, f, lengths = np.random.default_rng(1), np.linspace(0, 1e10, frequencies), np.linspace(0.9, 1.1, samples)
    circuit = lines(rng, 0.01)
    s = np.array([circuit(1j * f / f[-1], np.array([length, 1, 1])) for length in lengths])
    s += 1e-4 * (rng.normal(size=s.shape) + 1j * rng.normal(size=s.shape))
    sweep = macromodel.read_sweep(s, {"length": lengths}, f_hz=f, z0=50)
    return lambda: _scored(macromodel.enforce(macromodel.fit(sweep), sweep), sweep)
