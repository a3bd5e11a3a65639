"""The netlist under the options that users set to help convergence, which put a shunt on every node."""

import numpy as np

from macromodel.exporting.shunts import SHUNT_FARADS, SHUNT_OHMS
from macromodel.model.gain import gain
from macromodel.simulation.bench import Bench
from macromodel.simulation.findings import Findings
from macromodel.simulation.sampling import Site
from macromodel.simulation.scattering import Scan, Scattering, scattering

# A tenth of the default tolerance.
_ERROR_LIMIT = 1e-4
_GAIN_LIMIT = 1 + 1e-5


def check_shunts(bench: Bench, site: Site, active: bool, findings: Findings) -> None:
    model, values, name = bench.model, site.values, "error with cshunt and rshunt"
    peak = min(site.frequency, model.band[1])
    scans = [Scan(0.0, model.band[1], bench.effort.band_points), Scan(peak, peak, 1)]
    with findings.running(name, values, _ERROR_LIMIT):
        _, loaded = scattering(bench, values, scans, model.ports, (SHUNT_FARADS, SHUNT_OHMS))
        # The shunts at the pins are the user's own, so their currents are taken off the waves.
        f, volts = loaded.frequencies, loaded.incident + loaded.s
        shunts = np.outer(2j * np.pi * f * SHUNT_FARADS + 1 / SHUNT_OHMS, model.z0)
        incident = loaded.incident - shunts[..., None] * volts / 2
        found = Scattering(f, volts - incident, incident)
        if not bench.effort.many_ports:
            found = Scattering(f, found.s @ np.linalg.inv(incident), np.eye(model.ports))
        findings.add_peak(name, values, f, found.errors(model, values), _ERROR_LIMIT)
        if not (active or bench.effort.many_ports):
            findings.add_peak("gain with cshunt and rshunt", values, f, gain(found.s), _GAIN_LIMIT)
