"""One fit for `channels`, in a process of its own:  python channel_work.py JOB

It imports no other benchmark, so that it also runs with the package of an earlier commit. JOB and the result are JSON.
"""

import json
import logging
import signal
import sys
import time
import warnings

import numpy as np
import skrf
from skrf.vectorFitting import VectorFitting

import macromodel


def ours(network: skrf.Network, job: dict) -> tuple[float, np.ndarray, str]:
    sweep = macromodel.read_sweep(job["file"])
    start = _start(job)
    model = macromodel.enforce(macromodel.fit(sweep, **job["options"]), sweep)
    seconds = time.process_time() - start
    signal.setitimer(signal.ITIMER_PROF, 0)
    if job["netlist"]:
        macromodel.export(model, job["netlist"], name="channel")
    return seconds, model(network.f), f"{model.order} poles, {model.certificate.verdict}"


def theirs(network: skrf.Network, job: dict) -> tuple[float, np.ndarray, str]:
    fit, ports = VectorFitting(network), range(network.nports)
    start = _start(job)
    fit.auto_fit(**job["options"])

    def result(remark: str) -> tuple[float, np.ndarray, str]:
        seconds = time.process_time() - start
        response = np.moveaxis([[fit.get_model_response(i, j, network.f) for j in ports] for i in ports], -1, 0)
        return seconds, response, f"{fit.get_model_order(fit.poles)} poles, {remark}"

    # This stands if the time runs out in enforcement.
    _report(network, *result("error before enforcement"))
    fit.passivity_enforce()
    seconds, response, remark = result("passive")
    signal.setitimer(signal.ITIMER_PROF, 0)
    return seconds, response, remark if fit.is_passive() else remark.replace("passive", "not passive")


def _start(job: dict) -> float:
    """The timer counts processor time, and its signal ends the process."""
    signal.setitimer(signal.ITIMER_PROF, job["limit"])
    return time.process_time()


def _report(network: skrf.Network, seconds: float, response: np.ndarray, remark: str) -> None:
    error = float(np.sqrt(np.mean(np.abs(response - network.s) ** 2, axis=0)).max())
    print(json.dumps({"seconds": seconds, "error": error, "remark": remark}), flush=True)


def main() -> None:
    # scikit-rf resets the filters, so its warnings are dropped where they are shown.
    warnings.showwarning = lambda *_: None
    logging.disable()
    job = json.loads(sys.argv[1])
    network = skrf.Network(job["file"])
    network = network[network.f >= job["from_hz"]]
    _report(network, *{"ours": ours, "theirs": theirs}[job["tool"]](network, job))


if __name__ == "__main__":
    main()
