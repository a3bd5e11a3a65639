"""Every check of a Verilog-A module: that it is the model, in AC and in transient, and that it keeps its range."""

from collections.abc import Mapping
from itertools import islice

import numpy as np
from scipy.interpolate import CubicSpline

from macromodel.exporting.text import fill
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.model.parameters import describe
from macromodel.monitor import Monitor
from macromodel.simulation.device import Device
from macromodel.simulation.effort import Effort, scope_of
from macromodel.simulation.findings import AC_LIMIT, Findings, beyond_range
from macromodel.simulation.netlist_checks import Trace
from macromodel.simulation.ngspice import RunFailed
from macromodel.simulation.result import Outcome
from macromodel.simulation.sampling import Site
from macromodel.simulation.scattering import Scattering, drives_for, scans_at
from macromodel.simulation.step import STEP_LIMIT, Step
from macromodel.simulation.vacask import Vacask

_AC = "Verilog-A AC error"


class ModuleChecks:
    def __init__(self, vacask: Vacask, device: Device, model: Model, effort: Effort) -> None:
        self._vacask, self._device, self._model, self._effort = vacask, device, model, effort
        self._findings, self._drives = Findings(), drives_for(model.z0, effort)
        #: Each deck that was run, by file name.
        self.decks: dict[str, str] = {}

    def run(
        self, sites: list[Site], steps: Mapping[Site, Step], responses: Mapping[Site, Trace], monitor: Monitor
    ) -> Outcome:
        """`responses` are those of ngspice to the same `steps`."""
        with self._findings.running(_AC, sites[0].values, AC_LIMIT):
            monitor.say("compiling the Verilog-A module")
            self._vacask.compile(self._device.include)
        if not self._findings.checks:
            for number, site in enumerate(sites, 1):
                monitor.say(f"simulating the Verilog-A module at point {number} of {len(sites)}")
                with self._findings.running(_AC, site.values, AC_LIMIT):
                    self._compare(site, steps.get(site), responses.get(site))
            self._range(sites[0])
        return Outcome(self._vacask.name, tuple(self._findings.checks), scope=scope_of(self._effort))

    def _compare(self, site: Site, step: Step | None, response: Trace | None) -> None:
        model, values, findings = self._model, site.values, self._findings
        frequencies = np.concatenate([[0.0], *(scan.frequencies for scan in scans_at(model, site, self._effort))])
        results, said = self._simulate(values, frequencies, step)

        def volts(analysis: str, complete: bool) -> Array:
            if not complete:
                raise RunFailed(f"the analysis {analysis} did not finish (VACASK: {said})")
            return np.column_stack([results[analysis][f"n{port + 1}"] for port in range(model.ports)])

        sweeps = [f"ac{drive + 1}" for drive in range(self._drives.shape[1])]
        columns = [volts(name, len(results.get(name, {}).get("n1", ())) == len(frequencies)) for name in sweeps]
        found = Scattering.from_volts(frequencies, np.stack(columns, axis=-1), self._drives, model.z0)
        findings.add_peak(_AC, values, frequencies, found.errors(model, values), AC_LIMIT)
        if step is None:
            return
        with findings.running("Verilog-A step error", values, STEP_LIMIT):
            time = results.get("step", {}).get("time", np.zeros(0))
            stepped = volts("step", time.max(initial=0) > step.time[-2])
            findings.add("Verilog-A step error", values, step.distance(stepped, step.expected(time)), STEP_LIMIT)
            if response is not None:
                difference = step.distance(stepped, CubicSpline(response.time, response.volts)(time))
                findings.add("Verilog-A step against ngspice", values, difference, STEP_LIMIT)

    def _range(self, site: Site) -> None:
        name = "Verilog-A runs outside the range"
        for outside, _ in islice(beyond_range(self._model, site.values), self._effort.sites):
            with self._findings.running(name, site.values, 0):
                results, _ = self._simulate(outside, np.array(self._model.band), None)
                self._findings.add(name, site.values, int(bool(results)), 0, f"with {describe(outside)}")

    def _simulate(
        self, values: Mapping[str, float], frequencies: Array, step: Step | None
    ) -> tuple[dict[str, dict[str, Array]], str]:
        facts = {"frequencies": frequencies, "step": step, "amperes": self._drives.T / self._model.z0}
        deck = fill("benches/module.sim.j2", device=self._device, values=values, **facts)
        self.decks[f"{len(self.decks) + 1:03d}_module.sim"] = deck
        return self._vacask.run(deck)
