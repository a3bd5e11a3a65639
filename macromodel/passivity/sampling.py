"""Algorithm 1 of Grivet-Talocia 2017: the Hamiltonian test at adaptively chosen parameter values.

It is exact in frequency and samples the parameter, so it can find a violation but not rule one out.

For the descriptor system E x' = A x + B u, y = C x at one parameter point, a singular value of H(j omega) equals 1
exactly where j omega is an eigenvalue of the pencil

    [[A, B B^T], [-C^T C, -A^T]] - lambda [[E, 0], [0, E^T]]

Those frequencies are the `crossings`. `psi` is the least distance of an eigenvalue from the imaginary axis, relative to
the largest eigenvalue. An interval is bisected if psi is far from linear in it, or if its ends differ in crossings.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, eigvals

from macromodel.model.arrays import Array
from macromodel.model.descriptor import Descriptor, realize
from macromodel.model.parameters import lattice
from macromodel.model.rational import Rational
from macromodel.monitor import Monitor
from macromodel.passivity.bands import Band, active_bands

# The paper's gamma, kappa and M.
_SELECTIVITY = 0.2
_INTERVALS_PER_FUNCTION = 4
_PASSES = 10
# An eigenvalue is infinite past this size, and imaginary if its real part is under this share of its size.
_INFINITE = 1e11
_IMAGINARY = 1e-8


@dataclass(frozen=True, eq=False)
class Probe:
    """The test at one parameter point."""

    point: Array
    psi: float
    crossings: Array
    bands: list[Band]
    stable: bool


def pencil_eigenvalues(system: Descriptor) -> Array:
    """The finite eigenvalues of the skew-Hamiltonian/Hamiltonian pencil (equation 15)."""
    hamiltonian = np.block([[system.a, system.b @ system.b.T], [-system.c.T @ system.c, -system.a.T]])
    alpha, beta = eigvals(hamiltonian, block_diag(system.e, system.e.T), homogeneous_eigvals=True)
    finite = np.abs(alpha) < _INFINITE * np.abs(beta)
    return alpha[finite] / beta[finite]


def probe(rational: Rational, point: Array) -> Probe:
    eigenvalues = pencil_eigenvalues(realize(rational, point))
    size = np.abs(eigenvalues)
    imaginary = np.abs(eigenvalues.real) <= _IMAGINARY * size
    crossings = np.sort(eigenvalues.imag[imaginary & (eigenvalues.imag > 0)])
    psi = 0.0 if imaginary.any() else float(np.min(np.abs(eigenvalues.real) / size.max(initial=0), initial=1))
    stable = bool((rational.poles(point).real < 0).all())
    return Probe(point, psi, crossings, active_bands(rational, point, crossings), stable)


def sample_adaptively(rational: Rational, monitor: Monitor) -> list[Probe]:
    """The paper's one parameter; with more, the same along each, with the others at their ends and middles."""
    probes: dict[tuple[float, ...], Probe] = {}

    def at(point: Array) -> Probe:
        key = tuple(point)
        if key not in probes:
            monitor.say(f"sampling: {len(probes)} Hamiltonian tests")
            probes[key] = probe(rational, point)
        return probes[key]

    if not rational.dimensions:
        return [at(np.empty(0))]
    indices = np.vstack([rational.numerator_basis.indices, rational.denominator_basis.indices])
    for axis, functions in enumerate(indices.max(axis=0) + 1):
        for others in lattice([np.array([-1.0, 0.0, 1.0])] * (rational.dimensions - 1)):
            values = np.linspace(-1, 1, _INTERVALS_PER_FUNCTION * functions + 1)
            _refine([at(np.insert(others, axis, value)) for value in values], at)
    return [probes[key] for key in sorted(probes)]


def _refine(line: list[Probe], at: Callable[[Array], Probe]) -> None:
    intervals = list(itertools.pairwise(line))
    for _ in range(_PASSES):
        finer = []
        for left, right in intervals:
            if left.psi == right.psi == 0 and len(left.crossings) == len(right.crossings):
                continue
            middle = at((left.point + right.point) / 2)
            interpolation_error = abs(middle.psi - (left.psi + right.psi) / 2)
            if min(left.psi, right.psi) == 0 or interpolation_error > _SELECTIVITY * middle.psi:
                finer += [(left, middle), (middle, right)]
        intervals = finer
