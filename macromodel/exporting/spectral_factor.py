"""The filter that turns white noise into a passive part's thermal noise.

At temperature T the part emits noise waves with the correlation k T (I - S S^H) (Bosma's theorem). With S = N / D,
the filter is V = M / D, where M M^H = |D|^2 I - N N^H and M has the basis poles of N. At one parameter point, M
follows from a Riccati equation. Over the range, its coefficients are fitted with polynomials of rising degree.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import matrix_balance, schur, solve_continuous_are

from macromodel.errors import InputError
from macromodel.model.arrays import Array
from macromodel.model.bases import ParameterBasis
from macromodel.model.delayed import without_delays
from macromodel.model.model import Model
from macromodel.model.rational import Rational

#: The largest relative error in the noise of the part between matched resistors.
NOISE_LIMIT = 0.01
#: A port that is all but a short has no noise to compare with. This share of k T z0 counts as none.
NOISE_FLOOR = 1e-5

# The degree rises until the part's own noise is this accurate, wherever it absorbs more than the second figure.
_AIM, _SLIGHT_LOSS = 0.005, 1e-3
_DEGREES = (0, 1, 2, 3, 4, 5, 6, 8, 11, 16, 23, 32, 45, 64)
# Each term lengthens every gain of the filter.
_MOST_TERMS = 220
_POINTS_PER_TERM = 3
_TEST_POINTS = 100
# Added to the loss, so that rounding cannot make that of a lossless part negative.
_EXTRA_LOSS = 1e-9
_RESIDUAL = 1e-8


@dataclass(frozen=True, eq=False)
class SpectralFactor:
    #: V, for power waves.
    rational: Rational
    #: The largest relative error that was found in the band, with matched resistors at the ports.
    error: float


def spectral_factor(model: Model) -> SpectralFactor:
    """Raises `InputError` if the model is active, or if no factor is within `NOISE_LIMIT`."""
    rational, dimensions = without_delays(model.rational), len(model.parameters)
    # Slow to import, and the noise bench needs only this module's limits.
    from scipy.stats import qmc

    # Dense near the ends, as Chebyshev points are.
    points = np.cos(np.pi * qmc.Halton(max(dimensions, 1), scramble=False).random(_POINTS_PER_TERM * _MOST_TERMS))
    points = points[:, :dimensions]
    seeded = np.random.default_rng(0).uniform(-1, 1, (_TEST_POINTS if dimensions else 0, dimensions))
    tests = np.vstack([model.parameters.corners(), seeded])
    solved: list[Array] = []
    factors: list[Rational] = []
    # So that an active model is refused as such.
    for point in tests:
        _wanted(model, point)
    for degree in _DEGREES if dimensions else (0,):
        basis = ParameterBasis.of_degree([degree] * dimensions, rational.numerator_basis.kind, total=degree)
        if len(basis) > _MOST_TERMS:
            break
        count = _POINTS_PER_TERM * len(basis) if degree else 1
        solved += [_numerator_at(rational, point) for point in points[len(solved) : count]]
        fitted = np.linalg.lstsq(basis(points[:count]), np.reshape(solved, (count, -1)), rcond=1e-9)[0]
        factor = replace(rational, numerator_basis=basis, numerator=fitted.reshape(len(basis), *solved[0].shape))
        factors.append(factor)
        if all(_errors(model, factor, point)[0] <= _AIM for point in tests):
            factors = [factor]
            break
    found = [SpectralFactor(one, max(_errors(model, one, point)[1] for point in tests)) for one in factors[-3:]]
    best = min(found, key=lambda one: one.error)
    # The points are samples, so some of the limit is kept for what lies between them.
    if not best.error <= 0.8 * NOISE_LIMIT:
        remedy = "Freeze a parameter with --at, or leave" if dimensions else "Leave"
        raise InputError(f"this model's thermal noise would be {best.error:.1%} off. {remedy} out --noise.")
    return best


def _numerator_at(rational: Rational, point: Array) -> Array:
    """The coefficients of M, shape (order + 1, port, port).

    It is the factor of minimum phase that is symmetric and positive at infinity: unique, so continuous in the point.
    """
    ports, identity = rational.ports, np.eye(rational.ports)
    denominator = rational.denominator_at(point)
    size = np.abs(denominator).max()
    # Rows that read D w and N^T w off the vector (w, states).
    d, n = np.kron(denominator / size, identity), np.hstack(list(rational.numerator_at(point).swapaxes(1, 2) / size))
    loss = (1 + _EXTRA_LOSS) * d.T @ d - n.T @ n
    r, s, q = loss[:ports, :ports], loss[ports:, :ports], loss[ports:, ports:]
    levels, directions = np.linalg.eigh(r)
    if levels.min() <= 0:
        raise _active()
    root = directions * np.sqrt(levels) @ directions.T
    feedback = np.zeros((ports, 0))
    if len(q):
        a, b = rational.basis.realization
        a, b = np.kron(a, identity), np.kron(b[:, None], identity)
        feedback = np.linalg.solve(r, b.T @ _riccati(a, b, q, r, s) + s.T)
    return size * (root @ np.hstack([identity, feedback])).T.reshape(-1, ports, ports)


def _riccati(a: Array, b: Array, q: Array, r: Array, s: Array) -> Array:
    """The stabilizing X of A^T X + X A + Q = (X B + S) R^-1 (X B + S)^T."""
    states, closed = len(a), a - b @ np.linalg.solve(r, s.T)
    hamiltonian = np.block([[closed, -b @ np.linalg.solve(r, b.T)], [s @ np.linalg.solve(r, s.T) - q, -closed.T]])
    balanced, (scales, _) = matrix_balance(hamiltonian, permute=False, separate=True)
    with suppress(np.linalg.LinAlgError):
        _, vectors, stable = schur(balanced, sort="lhp")
        subspace = scales[:, None] * vectors[:, :states]
        x = np.linalg.solve(subspace[:states].T, subspace[states:].T)
        residual = a.T @ x + x @ a + q - (x @ b + s) @ np.linalg.solve(r, b.T @ x + s.T)
        if stable == states and np.abs(residual).max() < _RESIDUAL:
            return x
    # Ten times as slow, but it does not invert R, which is nearly singular for a part without loss at infinity.
    try:
        return solve_continuous_are(a, b, (q + q.T) / 2, (r + r.T) / 2, s=s)
    except (np.linalg.LinAlgError, ValueError):
        raise InputError(
            "this model's loss is lost in rounding, or negative, so it gives no thermal noise. Leave out --noise."
        ) from None


def _wanted(model: Model, point: Array) -> tuple[Array, Array, Array]:
    """Frequencies across the band, with S and I - S S^H there. Refuses a model that has gain."""
    low = model.band[0] / model.band[1]
    resonances = np.abs(model.rational.poles(point).imag).clip(low, 1)
    omega = np.concatenate([np.linspace(low, 1, 101), np.geomspace(max(low, 1e-6), 1, 25), np.unique(resonances)])
    s = model.rational.response(omega, point)
    wanted = np.eye(model.ports) - s @ s.conj().swapaxes(1, 2)
    try:
        np.linalg.cholesky(wanted + _EXTRA_LOSS * np.eye(model.ports))
    except np.linalg.LinAlgError:
        raise _active() from None
    return omega, s, wanted


def _errors(model: Model, factor: Rational, point: Array) -> tuple[float, float]:
    """The error of V V^H, over the part's own noise and over the noise with matched resistors."""
    omega, s, wanted = _wanted(model, point)
    v = factor.response(omega, point)
    error = np.abs(v @ v.conj().swapaxes(1, 2) - wanted)
    matched = 2 + 2 * np.einsum("fii->fi", s).real + NOISE_FLOOR
    own = np.minimum(np.einsum("fii->fi", wanted).real + _SLIGHT_LOSS, matched)
    first, second = (float((error / np.sqrt(level[:, :, None] * level[:, None])).max()) for level in (own, matched))
    return first, second


def _active() -> InputError:
    return InputError("only a passive model has thermal noise, and this one is not. Enforce it, or leave out --noise.")
