"""The noise bench. A passive part between resistors at one temperature shows 4 k T Re Z, whatever is inside it."""

import numpy as np
from scipy.constants import Boltzmann, zero_Celsius

from macromodel.exporting.spectral_factor import NOISE_FLOOR, NOISE_LIMIT
from macromodel.exporting.text import fill
from macromodel.simulation.bench import Bench
from macromodel.simulation.findings import Findings
from macromodel.simulation.sampling import Site

# Not the default, to show that the noise follows the simulator's temperature.
_CELSIUS = 85.0


def check_noise(bench: Bench, site: Site, port: int, findings: Findings) -> None:
    """At one port, and in a sum of all ports, which shows their correlation."""
    model, values, name = bench.model, site.values, "noise error"
    low, high = model.band[0] or model.band[1] / 1000, model.band[1]
    # Each row weighs the ports' voltages, in units of the root of their references.
    weights = np.array([np.eye(model.ports)[port], (-0.8) ** np.arange(model.ports)])
    commands = fill("benches/noise.commands.j2", low=low, high=high, points=bench.effort.band_points)
    with findings.running(name, values, NOISE_LIMIT):
        run = bench.run("noise", commands, values, weights=weights / np.sqrt(model.z0), celsius=_CELSIUS)
        spectra = [plot for plot in run.plots if len(plot.get("onoise_spectrum", ()))]
        if len(spectra) != len(weights):
            raise run.failure("the noise analysis did not finish")
        for weight, plot in zip(weights, spectra, strict=True):
            f = plot["frequency"].real
            s = model(f, **values)
            expected = 2 * (weight @ weight + (s.real @ weight) @ weight)
            found = plot["onoise_spectrum"].real ** 2 / (Boltzmann * (zero_Celsius + _CELSIUS))
            # A sum can cancel, so it is judged against what its parts have.
            scale = (2 + 2 * np.einsum("fii->fi", s).real + NOISE_FLOOR) ** 0.5 @ np.abs(weight)
            findings.add_peak(name, values, f, np.abs(found - expected) / scale**2, NOISE_LIMIT)
