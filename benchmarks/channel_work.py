"""One fit for `channels`, in a process of its own:  python channel_work.py JOB

It imports no other benchmark, so that it also runs with the package of an earlier commit. JOB and the result are JSON.
"""

import json
import logging
import resource
import signal
import sys
import time
import warnings

import numpy as np
import skrf
from skrf.vectorFitting import VectorFitting

import macromodel

# Of a vector fit with a given order. The default of 100 takes minutes for a long channel.
_ITERATIONS = 10
# scikit-rf's enforcement of a high order would take the whole machine's memory.
_THEIR_BYTES = 4 * 10**9


def ours(network: skrf.Network, job: dict) -> None:
    sweep = macromodel.read_sweep(job["file"])
    start = _start(job)
    model = macromodel.enforce(macromodel.fit(sweep, **job["options"]), sweep)
    seconds = _stop(start)
    if job["netlist"]:
        macromodel.export(model, job["netlist"], name="channel")
    _report(seconds, _error(network, model(network.f)), f"{model.order} poles, {model.certificate.verdict}")


def theirs(network: skrf.Network, job: dict) -> None:
    fit, ports = VectorFitting(network), range(network.nports)

    def error() -> float:
        entries = [[fit.get_model_response(i, j, network.f) for j in ports] for i in ports]
        return _error(network, np.moveaxis(entries, -1, 0))

    fit.max_iterations = _ITERATIONS if job["options"] else fit.max_iterations
    start = _start(job)
    (fit.vector_fit if job["options"] else fit.auto_fit)(**job["options"])
    seconds = time.process_time() - start
    remark = f"{fit.get_model_order(fit.poles)} poles; the fit alone: {seconds:.3g} s, error {error():.1e}"
    # This stands if the time runs out in enforcement.
    _report(seconds, np.nan, remark)
    resource.setrlimit(resource.RLIMIT_AS, (_THEIR_BYTES, _THEIR_BYTES))
    try:
        fit.passivity_enforce()
    except MemoryError:
        return _report(_stop(start), np.nan, f"enforcement needs over {_THEIR_BYTES / 1e9:.0f} GB, {remark}")
    _report(_stop(start), error(), f"{'passive' if fit.is_passive() else 'not passive'}, {remark}")


def _start(job: dict) -> float:
    """The timer counts processor time, and its signal ends the process."""
    signal.setitimer(signal.ITIMER_PROF, job["limit"])
    return time.process_time()


def _stop(start: float) -> float:
    signal.setitimer(signal.ITIMER_PROF, 0)
    return time.process_time() - start


def _error(network: skrf.Network, response: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.abs(response - network.s) ** 2, axis=0)).max())


def _report(seconds: float, error: float, remark: str) -> None:
    print(json.dumps({"seconds": seconds, "error": error, "remark": remark}), flush=True)


def main() -> None:
    # scikit-rf resets the filters, so its warnings are dropped where they are shown.
    warnings.showwarning = lambda *_: None
    logging.disable()
    job = json.loads(sys.argv[1])
    network = skrf.Network(job["file"])
    network = network[network.f >= job["from_hz"]]
    {"ours": ours, "theirs": theirs}[job["tool"]](network, job)


if __name__ == "__main__":
    main()
