"""A smooth step into one port, with all ports matched, and the model's own response to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import expm

from macromodel.model.arrays import Array
from macromodel.model.delayed import Delayed
from macromodel.model.model import Model
from macromodel.simulation.effort import STEPS

# A simulator's time steps may cost this share of the response.
STEP_LIMIT = 2e-3

# The edge is slowed until the trapezoidal rule is predicted to use no more than this.
_PREDICTED_ERROR = STEP_LIMIT / 5

# From x' = A x + b u, with time in steps, to the F, g and h of x[k + 1] = F x[k] + g u[k] + h u[k + 1].
_Rule = Callable[[Array, Array], tuple[Array, Array, Array]]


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

    def shortened(self) -> "Step":
        """Up to twice the edge."""
        kept = self.time <= 2 * self.edge
        return replace(self, time=self.time[kept], volts=self.volts[kept])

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
        exact, stepped = (_volts(model, point, port, source, time[1], rule) for rule in (_exact, _trapezoidal))
        step = Step(port, edge, time, exact, model.z0)
        if step.distance(exact, stepped) <= _PREDICTED_ERROR or 2 * edge > time[-1]:
            return step
        edge *= 2


def _rise(x: Array) -> Array:
    x = np.minimum(x, 1)
    return x - np.sin(2 * np.pi * x) / (2 * np.pi)


def _exact(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """For an input that is straight between the samples: its value and its slope join the states."""
    n = len(b)
    joined = np.zeros((n + 2, n + 2))
    joined[:n, :n], joined[:n, n], joined[n, n + 1] = a, b, 1
    rows = expm(joined)[:n]
    return rows[:, :n], rows[:, n] - rows[:, n + 1], rows[:, n + 1]


def _trapezoidal(a: Array, b: Array) -> tuple[Array, Array, Array]:
    identity = np.eye(len(b))
    rows = np.linalg.solve(identity - a / 2, np.column_stack([identity + a / 2, b / 2]))
    return rows[:, :-1], rows[:, -1], rows[:, -1]


def _volts(model: Model, point: Array, port: int, source: Array, seconds: float, rule: _Rule) -> Array:
    """The ports' voltages for samples `seconds` apart, of a source that starts at 0."""
    rational = model.rational
    a, b = rational.basis.realization
    constant, *others = np.eye(len(b) + 1)[0] if isinstance(rational, Delayed) else rational.denominator_at(point)
    # With w = a / D and the states x, the basis functions of w are c x + d a.
    c = np.vstack([-np.array(others) / constant, np.eye(len(b))])
    d = np.eye(len(c), 1) / constant
    functions = source[:, None] / 2 * d.T
    if len(b):
        h = seconds * model.omega_scale
        advance, before, after = rule(h * (a + np.outer(b, c[0])), h * b / constant)
        states = np.vstack([0 * b, np.outer(source[:-1], before) + np.outer(source[1:], after)]) / 2
        for previous, state in pairwise(states):
            state += advance @ previous
        functions = functions + states @ c.T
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
