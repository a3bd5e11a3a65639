"""A smooth step into one port, with all ports matched, and the model's own response to it."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import cont2discrete, dlsim

from macromodel.model.arrays import Array
from macromodel.model.delayed import Delayed
from macromodel.model.model import Model
from macromodel.simulation.effort import STEPS

# A simulator's time steps may cost this share of the response.
STEP_LIMIT = 2e-3

# The edge is slowed until the trapezoidal rule is predicted to use no more than this.
_PREDICTED_ERROR = STEP_LIMIT / 5


@dataclass(frozen=True, eq=False)
class Step:
    #: The port that is driven, from 0.
    port: int
    #: Seconds that the step takes from 0 to 1 V.
    edge: float
    #: An even grid, whose spacing is the simulator's time step.
    time: Array
    #: The model's port voltages, shape (time, port).
    volts: Array
    z0: Array

    @property
    def amplitudes(self) -> Array:
        return np.eye(len(self.z0))[self.port]

    def expected(self, time: Array) -> Array:
        return CubicSpline(self.time, self.volts)(time)

    def distance(self, volts: Array, others: Array) -> float:
        """The largest difference in any port's wave, over the incident wave or a larger one that the model gives."""
        waves = 2 * np.sqrt(self.z0[self.port] / self.z0)
        reflected = self.volts * waves - np.outer(_rise(self.time / self.edge), self.amplitudes)
        return float(np.abs((volts - others) * waves).max() / max(np.abs(reflected).max(), 1))


def plan_step(model: Model, point: Array, port: int, periods: int, stretch: float = 1.0) -> Step:
    """The fastest step, from two periods of the band edge up, that the simulator's time step can follow."""
    time = np.arange(periods * STEPS + 1) / STEPS * stretch / model.band[1]
    edge = 2 * stretch / model.band[1]
    while True:
        source = _rise(time / edge)
        exact, stepped = (_volts(model, point, port, source, time[1], method) for method in ("foh", "bilinear"))
        step = Step(port, edge, time, exact, model.z0)
        if step.distance(exact, stepped) <= _PREDICTED_ERROR or 2 * edge > time[-1]:
            return step
        edge *= 2


def _rise(x: Array) -> Array:
    x = np.minimum(x, 1)
    return x - np.sin(2 * np.pi * x) / (2 * np.pi)


def _volts(model: Model, point: Array, port: int, source: Array, seconds: float, method: str) -> Array:
    """The ports' voltages for samples `seconds` apart. "foh" is exact for a source that is straight between them."""
    rational = model.rational
    a, b = rational.basis.realization
    constant, *others = np.eye(len(b) + 1)[0] if isinstance(rational, Delayed) else rational.denominator_at(point)
    # With w = a / D and the states x, the basis functions of w are c x + d a.
    c = np.vstack([-np.array(others) / constant, np.eye(len(b))])
    d = np.eye(len(c), 1) / constant
    functions = source[:, None] / 2 * d.T
    if len(b):
        system = a + np.outer(b, c[0]), b[:, None] / constant, c, d
        functions = dlsim(cont2discrete(system, seconds * model.omega_scale, method), source / 2)[1]
    if isinstance(rational, Delayed):
        reflected = _delayed(rational, point, port, functions, seconds * model.omega_scale)
    else:
        reflected = functions @ rational.numerator_at(point)[:, :, port]
    return reflected * np.sqrt(model.z0 / model.z0[port]) + np.outer(source / 2, np.eye(model.ports)[port])


def _delayed(response: Delayed, point: Array, port: int, functions: Array, step: float) -> Array:
    terms, time = response.numerator_basis(point), step * np.arange(len(functions))
    reflected = np.zeros((len(time), response.ports))
    for path in np.flatnonzero(response.entries[:, 1] == port):
        wave = CubicSpline(time, functions @ (terms @ response.numerator[..., path]))
        reflected[:, response.entries[path, 0]] += wave((time - terms @ response.delays[:, path]).clip(0))
    return reflected
