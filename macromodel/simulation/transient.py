"""The ring-down: one pulse into every port, and what rings after it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from macromodel.exporting.freezing import freeze
from macromodel.model.arrays import Array
from macromodel.model.model import Model
from macromodel.simulation.bench import Bench
from macromodel.simulation.device import prepare
from macromodel.simulation.effort import STEPS, effort_for
from macromodel.simulation.loads import Load, load_named, loaded_poles
from macromodel.simulation.ngspice import Ngspice
from macromodel.simulation.sampling import Site, choose_sites, mixed_drive

# A run follows an unstable pole for this many time constants: enough to lift it over all else, far from overflow.
_TIME_CONSTANTS = 25
_FEWEST_PERIODS = 4

# A reactive port gives nearly all of the pulse's energy back, so what it keeps is a difference of large numbers.
# This share of the energy that moved is allowed for its error.
_ENERGY_SLACK = 1e-3


@dataclass(frozen=True, eq=False)
class Transient:
    """Waveforms on an even time grid, shape (time, port). Drive times response is the power into a port."""

    time: Array
    drive: Array
    response: Array

    @property
    def growth(self) -> float:
        """The most energy that a second, equal pulse could draw from the ringing, over what two pulses put in.

        It is at most 1 for any passive circuit, however little loss it has and however its modes beat, because
        two pulses cannot take out more than they put in. With an unstable mode it rises without bound.
        """
        length = STEPS + 2
        pulse, during, after = self.drive[:length], self.response[:length], self.response[length:]
        supplied = max(np.sum(pulse * during), 0) + _ENERGY_SLACK * np.sum(np.abs(pulse * during))
        drawn = sum(np.correlate(y, u) for y, u in zip(after.T, pulse.T, strict=True))
        return float(np.abs(drawn).max()) / (2 * float(supplied) + np.finfo(float).tiny.item())

    @property
    def remainder(self) -> float:
        """The peak of the response in the last quarter of the run, over its peak in the first."""
        first, *_, last = np.array_split(np.abs(self.response), 4)
        return float(last.max() / first.max())


def ring_down(bench: Bench, site: Site, load: Load, echoes: bool = True) -> Transient:
    width, periods = _timing(bench, site, load, echoes)
    step, duration = width / STEPS, width * periods
    volts = mixed_drive(bench.model.z0)
    amplitudes = volts / bench.model.z0 if load.name == "open" else volts
    own_time, *waves = bench.transient(
        "ring_down", site.values, step, duration, load=load, width=width, amplitudes=amplitudes
    )
    time = np.arange(0, duration - step, step)
    drive, response = (np.column_stack([np.interp(time, own_time, port) for port in wave.T]) for wave in waves)
    return Transient(time, drive, response)


def ring_down_once(model: Model, load: str, values: Mapping[str, float] | None = None) -> Transient:
    """Export `model` with every parameter at its value, and run one transient with the load of that name."""
    model = freeze(model, values or {})
    with Ngspice() as ngspice:
        bench = Bench(ngspice, prepare(model, None, ngspice.folder), model, effort_for(model))
        site = choose_sites(model, 1)[0]
        return ring_down(bench, site, load_named(load, model, site))


def _timing(bench: Bench, site: Site, load: Load, echoes: bool) -> tuple[float, float]:
    """The pulse's width in seconds, and the run's length in widths.

    A mode far from the band would not show in a run fitted to the band. So if the model predicts one that grows,
    the run is fitted to that.
    """
    model = bench.model
    poles = np.empty(0) if site.stable and site.gain <= 1 else loaded_poles(model, site.point, load)
    if not (poles.real > 0).any():
        if load.name == "matched":
            return bench.effort.stretch / load.frequency, bench.effort.periods
        return 1 / load.frequency, max(bench.effort.periods, bench.effort.echo_periods * echoes)
    pole = poles[poles.real.argmax()]
    period = 2 * np.pi / abs(pole)
    periods = np.clip(_TIME_CONSTANTS / pole.real / period, _FEWEST_PERIODS, bench.effort.most_periods)
    return float(period / model.omega_scale), float(periods)
