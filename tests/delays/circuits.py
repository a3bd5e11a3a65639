"""Channels with closed forms, and a model with delays that is built without fitting."""

import numpy as np

from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.model.delayed import Delayed
from macromodel.model.model import Model
from macromodel.model.parameters import Parameter, ParameterSpace

F = np.linspace(0, 1e10, 401)
SLOWNESS = 6e-9


def from_modes(even, odd):
    """A symmetric two-port, from the reflections of its two modes."""
    return np.array([[even + odd, even - odd], [even - odd, even + odd]]).transpose(2, 0, 1) / 2


def trace(f, length_mm=800.0):
    """A lossy line of 42 ohm, whose ends reflect."""
    s = 2j * np.pi * f + 1e-3
    series = np.sqrt(25 + 2e-7 * s) + s * 42 * SLOWNESS
    shunt = s * SLOWNESS / 42 * (1 + 0.005 * np.log((s + 6e12) / (s + 6e4)))
    angle, impedance = np.sqrt(series) * np.sqrt(shunt) * length_mm / 1e3, np.sqrt(series / shunt)
    even, odd = (50 * (s * 1e-13 + np.tanh(angle / 2) ** power / impedance) for power in (1, -1))
    return from_modes((1 - even) / (1 + even), (1 - odd) / (1 + odd))


def between_vias(f, length_mm, farads, henries):
    """That line, with a pi of C, L and C at each end."""
    s, line, modes = 2j * np.pi * f, trace(f, length_mm), []
    for mode in line[:, 0, 0] + line[:, 1, 0], line[:, 0, 0] - line[:, 1, 0]:
        y = s * farads * 50 + 1 / (s * henries / 50 + 1 / (s * farads * 50 + (1 - mode) / (1 + mode)))
        modes.append((1 - y) / (1 + y))
    return from_modes(*modes)


def planted(seed, peak, dimensions):
    """A one-port whose gain is `peak` at one frequency and parameter value alone, and less everywhere else.

    It is a narrow band-pass, a wide one and an echo of that. The three are largest, and in phase, at that place.
    """
    rng = np.random.default_rng(seed)
    centre, where, share = rng.uniform(0.3, 0.9), rng.uniform(-0.9, 0.9), 10 ** rng.uniform(-3, -1)
    damping = np.array([10 ** rng.uniform(-6, -3), 0.3])
    pairs = centre * (1j * np.sqrt(1 - damping**2) - damping)
    narrow, wide = np.kron(np.eye(2), [1, 0]) + np.kron(np.diag(-pairs.real / pairs.imag), [0, 1])
    paths = np.array([share * narrow, (0.8 - share) * wide, 0.2 * wide]).T * peak
    terms = ParameterBasis.of_degree([2] * dimensions)
    size = np.polynomial.chebyshev.poly2cheb([1 - 0.05 * where**2, 0.1 * where, -0.05]) if dimensions else np.ones(1)
    slopes = rng.uniform(3, 9) * np.array([1, 0, 3]) * dimensions
    delays = np.zeros((len(terms), 3))
    delays[0] = 2 * np.pi / centre * np.array([rng.integers(4, 9), 0, rng.integers(12, 20)]) - slopes * where
    delays[1:2] = slopes
    numerator = np.multiply.outer(size, np.vstack([np.zeros(3), paths]))
    response = Delayed(FrequencyBasis([], pairs), terms, np.zeros((3, 2)), delays, numerator, 1)
    space = ParameterSpace((Parameter("x", -1.0, 1.0),) * dimensions)
    return Model(rational=response, parameters=space, z0=[50.0], band=(0.0, 1e10)), centre * 1e10, where


def random_response(seed, ports, dimensions):
    """Not reciprocal, and with entries that have no path."""
    rng, terms, paths = np.random.default_rng(seed), ParameterBasis.of_degree([3] * dimensions, total=3), 2 * ports
    basis = FrequencyBasis([-0.05], rng.uniform(0.2, 1, 2) * 1j - rng.uniform(0.1, 0.3, 2))
    delays = np.vstack([rng.uniform(10, 20, paths), rng.uniform(-1, 1, (len(terms) - 1, paths))])
    numerator = rng.normal(size=(len(terms), 6, paths)) / (1 + np.arange(len(terms)))[:, None, None] ** 2
    numerator[:, 0] /= 10
    return Delayed(basis, terms, rng.integers(ports, size=(paths, 2)), delays, numerator / 20, ports)
