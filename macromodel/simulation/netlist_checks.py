"""Every check of a SPICE netlist: which benches run where, and the figure that each gives."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from macromodel.model.arrays import Array
from macromodel.model.gain import gain
from macromodel.model.parameters import describe
from macromodel.model.units import engineering
from macromodel.monitor import Monitor
from macromodel.simulation.bench import Bench
from macromodel.simulation.effort import STEPS, scope_of
from macromodel.simulation.energy import Energy
from macromodel.simulation.findings import AC_LIMIT, ENERGY_LIMIT, GAIN_LIMIT, GROWTH_LIMIT, Findings, beyond_range
from macromodel.simulation.loads import LOADS, load_named
from macromodel.simulation.noise import check_noise
from macromodel.simulation.result import Outcome, Waveform
from macromodel.simulation.sampling import Site, worst_direction
from macromodel.simulation.scattering import Scan, Scattering, resting_error, scans_at, scattering, start
from macromodel.simulation.shunts import check_shunts
from macromodel.simulation.step import STEP_LIMIT, Step
from macromodel.simulation.transient import ring_down

_CLAMPED = "energy with a driver and diodes"

_GAIN_CHECKS = ("gain", "gain with cshunt and rshunt")
_LOADED_CHECKS = (
    *(f"growth with {load} ports" for load in (*LOADS, "tuned") if load != "matched"),
    "energy at the largest gain",
    _CLAMPED,
)
# What only a passive model has to meet.
_PASSIVITY_CHECKS = (*_GAIN_CHECKS, "port energy", *_LOADED_CHECKS)
# What a brief effort leaves out.
_LONG_CHECKS = ("operating point error", "error with cshunt and rshunt", "growth with matched ports", *_LOADED_CHECKS)

# The driver's clock lasts this many periods of the band edge, which puts its edges near the top of the band.
_CLOCK_PERIODS = 10

_MOST_TRACES = 4

# Three pivots in a row, each the 1e-3 of its column that SPICE accepts, can magnify rounding to about this.
_PIVOT_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Trace:
    """Port voltages (time, port) at a simulator's own times."""

    time: Array
    volts: Array


class NetlistChecks:
    """With `active`, the model may have gain, and only has to agree with the netlist and be stable when matched."""

    def __init__(self, bench: Bench, sites: list[Site], active: bool) -> None:
        self._bench, self._model, self._sites, self._active = bench, bench.model, sites, active
        self._findings = Findings()
        self.waveforms: list[Waveform] = []
        #: The step responses that agreed with the model.
        self.responses: dict[Site, Trace] = {}

    def run(self, steps: dict[Site, Step], monitor: Monitor) -> Outcome:
        effort, not_run = self._bench.effort, self._left_out()
        for number, site in enumerate(self._sites, 1):
            monitor.say(f"simulating point {number} of {len(self._sites)}")
            self._small_signal(site)
            if self._findings.broken:
                # Nothing more can be learnt from a netlist that does not load or solve.
                break
            if self._bench.device.noisy:
                check_noise(self._bench, site, number % self._model.ports, self._findings)
            if not effort.brief and (number == 1 or not effort.many_ports):
                for load in ["matched"] if self._active else LOADS:
                    self._ring_down(site, load)
            if site in steps:
                self._step(site, steps[site])
            if not site.stable:
                # Growth can be too slow for any transient, and must not pass for that.
                self._findings.add("unstable poles", site.values, self._unstable_poles(site), 0, "of the model itself")
        else:
            if not effort.brief:
                monitor.say("simulating the worst case")
                not_run |= self._worst_case(self._sites[0])
            # Last, because ngspice must be started again after a refusal.
            self._range()
        return Outcome(self._bench.ngspice.name, tuple(self._findings.checks), not_run=not_run, scope=scope_of(effort))

    def _left_out(self) -> dict[str, str]:
        effort = self._bench.effort
        too_large = [*_LONG_CHECKS] * effort.brief + ["step error", "port energy"] * (not effort.transients)
        return (
            dict.fromkeys(_GAIN_CHECKS if effort.many_ports else (), "it needs a run for each port")
            | dict.fromkeys(too_large, "it takes too long for a netlist of this size")
            | dict.fromkeys(_PASSIVITY_CHECKS if self._active else (), "the model is allowed to be active")
        )

    def _worst_case(self, site: Site) -> dict[str, str]:
        """Returns the checks that were not run, each with the reason."""
        check_shunts(self._bench, site, self._active, self._findings)
        if self._active:
            return {}
        worst = replace(site, frequency=max(site.frequency, self._bench.effort.slowest * self._model.band[1]))
        self._ring_down(worst, "tuned")
        self._burst(worst)
        if not all(check.passed for check in self._findings.checks):
            # With diodes, a circuit that blows up makes the simulator crawl.
            return {_CLAMPED: "the linear checks failed"}
        self._clamped(site)
        return {}

    def _unstable_poles(self, site: Site) -> int:
        return int((self._model.rational.poles(site.point).real >= 0).sum())

    def _small_signal(self, site: Site) -> None:
        model, values, findings = self._model, site.values, self._findings
        with findings.running("AC error", values, AC_LIMIT):
            volts, found = self._scattering(values, values, scans_at(model, site, self._bench.effort), model.ports)
            findings.add_peak("AC error", values, found.frequencies, found.errors(model, values), AC_LIMIT)
            if volts is not None:
                findings.add("operating point error", values, resting_error(model, values, volts), AC_LIMIT)
            if self._active:
                return
            if self._bench.effort.many_ports:
                # One drive shows that the netlist is the model, but not its largest gain.
                findings.add("gain of the model", values, site.gain, GAIN_LIMIT, "computed, not simulated")
            else:
                findings.add_peak("gain", values, found.frequencies, gain(found.s), GAIN_LIMIT)

    def _scattering(
        self, values: dict[str, float], meant: dict[str, float], scans: list[Scan], driven: int
    ) -> tuple[Array | None, Scattering]:
        """A run that misses the model at `meant` by what the simulator's rounding can cost is solved again, better."""
        volts, found = scattering(self._bench, values, scans, driven)
        resting = 0.0 if volts is None else resting_error(self._model, meant, volts)
        error = max(found.errors(self._model, meant).max(), resting)
        if AC_LIMIT < error < _PIVOT_ROUNDING and not self._bench.effort.brief:
            return scattering(replace(self._bench, strict_pivots=True), values, scans, driven)
        return volts, found

    def _range(self) -> None:
        """A value outside the range must act as the nearer end, or stop a strict netlist."""
        bench, findings, site = self._bench, self._findings, self._sites[0]
        for outside, end in islice(beyond_range(self._model, site.values), bench.effort.sites):
            detail = f"with {describe(outside)}"
            if bench.device.strict:
                with findings.running("runs outside the range", site.values, 0):
                    findings.add("runs outside the range", site.values, len(start(bench, outside).plots), 0, detail)
            else:
                with findings.running("clamping error", site.values, AC_LIMIT):
                    _, found = self._scattering(outside, end, [Scan(0.0, self._model.band[1], 5)], driven=1)
                    error = float(found.errors(self._model, end).max())
                    findings.add("clamping error", site.values, error, AC_LIMIT, detail)
        # One value only, to save such a start.
        for far, _ in islice(beyond_range(self._model, site.values, 1.1), bench.device.guarded):
            name = "runs far outside the range"
            with findings.running(name, site.values, 0):
                findings.add(name, site.values, len(start(bench, far).plots), 0, f"with {describe(far)}")

    def _ring_down(self, site: Site, load: str) -> None:
        name, z0 = f"growth with {load} ports", self._model.z0
        with self._findings.running(name, site.values, GROWTH_LIMIT):
            ringing = ring_down(self._bench, site, load_named(load, self._model, site), site is self._sites[0])
            if self._active:
                # A stable model returns no more energy than its largest gain allows.
                energy = Energy.of_matched(ringing.time, ringing.drive, ringing.drive - z0 * ringing.response, z0)
                growth = energy.ratio / max(site.gain, 1) ** 2
            else:
                growth = ringing.growth
            self._findings.add(name, site.values, growth, GROWTH_LIMIT)
            traces = {f"port {port + 1}": ringing.response[:, port] for port in _largest(ringing.response)}
            self._keep(site, f"Ring-down with {load} ports", ringing.time, traces, "V" if load == "open" else "A")

    def _step(self, site: Site, step: Step) -> None:
        findings, detail = self._findings, f"driving port {step.port + 1}"
        with findings.running("step error", site.values, STEP_LIMIT):
            time, sources, volts = self._bench.transient(
                "step", site.values, step.time[1], step.time[-1], edge=step.edge, amplitudes=step.amplitudes
            )
            expected = step.expected(time)
            if findings.add("step error", site.values, step.distance(volts, expected), STEP_LIMIT, detail):
                self.responses[site] = Trace(time, volts)
            energy = Energy.of_matched(time, sources, volts, self._model.z0)
            if not self._active:
                findings.add("port energy", site.values, energy.ratio, ENERGY_LIMIT, detail)
            traces = {
                f"port {port + 1}, {origin}": waves[:, port]
                for port in _largest(volts)
                for origin, waves in [("ngspice", volts), ("model", expected)]
            }
            self._keep(site, f"Step of 1 V into port {step.port + 1}", time, traces, "V")
            balance = {"incident": energy.incident, "reflected and transmitted": energy.reflected}
            self._keep(site, "Energy balance of the step", energy.time, balance, "J")

    def _burst(self, site: Site) -> None:
        name, effort, z0 = "energy at the largest gain", self._bench.effort, self._model.z0
        step = 1 / site.frequency / STEPS
        # The trapezoidal rule answers to this frequency as the circuit does to the site's.
        omega = 2 / step * np.arctan(np.pi / STEPS)
        amplitudes = worst_direction(self._model, site)[0] * np.sqrt(z0 / z0.max())
        with self._findings.running(name, site.values, ENERGY_LIMIT):
            # A slight gain in a narrow band shows only in a long burst.
            for periods in (effort.periods, effort.most_periods):
                waves = self._bench.transient(
                    "burst", site.values, step, periods / site.frequency, omega=omega, amplitudes=amplitudes
                )
                ratio = Energy.of_matched(*waves, z0).ratio
                if site.gain <= GAIN_LIMIT or ratio > ENERGY_LIMIT:
                    break
            self._findings.add(name, site.values, ratio, ENERGY_LIMIT, f"at {engineering(site.frequency, 'Hz')}")

    def _clamped(self, site: Site) -> None:
        name, z0, unit = _CLAMPED, self._model.z0, 1 / self._model.band[1]
        with self._findings.running(name, site.values, GROWTH_LIMIT):
            time, volts, amperes = self._bench.transient(
                "clamped", site.values, unit / STEPS, self._bench.effort.periods * unit, period=_CLOCK_PERIODS * unit
            )
            energy = Energy.of_waves(time, (volts + z0 * amperes) / 2, (volts - z0 * amperes) / 2, z0)
            self._findings.add(name, site.values, energy.ratio, GROWTH_LIMIT)
            traces = {f"port {port + 1}": volts[:, port] for port in _largest(volts)}
            self._keep(site, "Driver and clamp diodes", time, traces, "V")

    def _keep(self, site: Site, title: str, time: Array, traces: dict[str, Array], unit: str) -> None:
        if site.point is self._sites[0].point:
            self.waveforms.append(Waveform.decimated(title, site.values, time, traces, unit))


def _largest(waves: Array) -> list[int]:
    """The ports that are worth a trace."""
    return sorted(np.argsort(-np.abs(waves).max(axis=0), kind="stable")[:_MOST_TRACES].tolist())
