"""How much is simulated. A solve takes time in proportion to the netlist's size, so large models get fewer."""

from dataclasses import dataclass, replace

import numpy as np

from macromodel.model.delayed import Delayed
from macromodel.model.model import Model

# Netlists of up to this many elements get the full effort.
_FULL_SIZE = 1200
#: Time steps in one period of a drive.
STEPS = 24
# With delays, a run lasts this many times the longest one, and for no fewer periods than this.
_ECHOES, _FEWEST_PERIODS, _MOST_SITES = 2.2, 40, 5
# Periods times elements.
_ECHO_WORK = 6e5
# Up to this many ports, each is driven in turn. ngspice orders its matrix anew for every analysis, which takes
# seconds at a hundred ports.
_FEW_PORTS = 16
# With more ports: the elements up to which all benches run, and up to which a transient does.
_ALL_BENCHES_SIZE, _TRANSIENT_SIZE = 30_000, 100_000


@dataclass(frozen=True)
class Effort:
    sites: int
    band_points: int
    points_per_decade: int
    #: The usual length of a transient, and the longest, in periods of its drive.
    periods: int
    most_periods: int
    #: With matched ports, a drive's period in those of the band's edge. Above 1, a run outlasts the echoes cheaply.
    stretch: float = 1.0
    #: With other loads, a long time step can make a passive model with delays grow. So those runs have a lowest drive,
    #: as a share of the band's edge, and at the first site they take more periods instead.
    slowest: float = 0.0
    echo_periods: int = 0
    #: Whether AC drives all ports at once, and the transients run at the first site alone.
    many_ports: bool = False
    #: Whether each site gets one AC analysis, and the first a short step if `transients` allows, and no more.
    brief: bool = False
    transients: bool = True


def effort_for(model: Model) -> Effort:
    elements = model.ports * (model.ports + 4) * (model.order + 1)
    if isinstance(response := model.rational, Delayed):
        elements = (len(response.entries) + 4 * model.ports) * (model.order + 1)
    share = min(_FULL_SIZE / elements, 1.0)
    effort = Effort(
        sites=max(round(16 * share), 3),
        band_points=max(round(101 * share), 11),
        points_per_decade=max(round(4 * share), 1),
        periods=max(round(100 * share**0.5), 20),
        most_periods=max(round(4000 * share), 100),
    )
    if model.ports > _FEW_PORTS:
        brief = elements > _ALL_BENCHES_SIZE
        effort = replace(effort, many_ports=True, brief=brief, transients=elements <= _TRANSIENT_SIZE)
    return _outlasting(effort, response, elements) if isinstance(response, Delayed) and response.longest else effort


def _outlasting(effort: Effort, response: Delayed, elements: int) -> Effort:
    needed, periods = _ECHOES * response.longest / (2 * np.pi), max(effort.periods, _FEWEST_PERIODS)
    # A simulator's time step may not exceed the shortest line.
    shortest = response.shortest[response.delays.any(axis=0)].min() / (2 * np.pi)
    stretch = max(1.0, min(needed / periods, STEPS * shortest / 2))
    periods = max(periods, int(needed / stretch))
    return replace(
        effort,
        sites=min(effort.sites, _MOST_SITES),
        periods=periods,
        stretch=float(stretch),
        slowest=0.5,
        echo_periods=int(min(needed, _ECHO_WORK / elements)),
    )


def scope_of(effort: Effort) -> str:
    """What a reader must know of checks that were cut down."""
    if not effort.many_ports:
        return ""
    transients = "transients at one point" if not effort.brief else "one step" if effort.transients else "no transient"
    return f"AC with all ports driven at once, and {transients}"
