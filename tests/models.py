"""Models with known answers, built without fitting."""

import numpy as np

from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.model.model import Model
from macromodel.model.parameters import Parameter, ParameterSpace, lattice
from macromodel.model.rational import Rational


def random_model(
    seed, ports=2, poles=5, degrees=(2,), kind="chebyshev", gain=0.9, reciprocal=False, z0=50.0, parameters=None
):
    """A stable model up to 10 GHz whose largest gain on a grid is `gain`. Parameters default to a, b, c in 1 to 3."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0.1, 1, poles // 2)
    basis = FrequencyBasis(-rng.uniform(0.1, 1, poles % 2), centres * (1j - rng.uniform(0.05, 0.3, poles // 2)))
    terms = ParameterBasis.of_degree(degrees, kind)
    decay = 0.5 ** terms.term_degrees.sum(axis=1)
    numerator = rng.normal(size=(len(terms), poles + 1, ports, ports)) * decay[:, None, None, None]
    if reciprocal:
        numerator = numerator + numerator.swapaxes(-1, -2)
    # Each function is at most 2 in size, so D stays within 0.8 of 1 in the right half plane.
    denominator = rng.normal(size=(len(terms), poles + 1)) * decay[:, None]
    denominator *= 0.4 / np.abs(denominator).sum()
    denominator[0, 0] += 1
    rational = Rational(basis, terms, terms, numerator, denominator)
    omega = np.append(np.linspace(0, 2, 201), [5, np.inf])
    points = lattice([np.linspace(-1, 1, 5)] * len(degrees))
    peak = max(np.linalg.norm(rational.response(omega, point), 2, axis=(1, 2)).max() for point in points)
    parameters = parameters or [Parameter(name, 1.0, 3.0) for name in "abc"[: len(degrees)]]
    return Model(
        rational=rational.with_numerator(numerator * gain / peak),
        parameters=ParameterSpace(tuple(parameters)),
        z0=np.broadcast_to(z0, ports),
        band=(0.0, 1e10),
    )


def many_parameter_model(seed, count, ports=2):
    """A passive model of total degree 2 in x0, x1, ..., each from 1 to 3. Its coefficients' norms sum to under 1."""
    rng = np.random.default_rng(seed)
    terms = ParameterBasis.of_degree([2] * count, total=2)
    numerator = rng.normal(size=(len(terms), 3, ports, ports)) * 0.4 ** terms.indices.sum(axis=1)[:, None, None, None]
    numerator *= 0.45 / np.linalg.norm(numerator, 2, axis=(2, 3)).sum()
    denominator = np.eye(1, 3 * len(terms)).reshape(-1, 3)
    return Model(
        rational=Rational(FrequencyBasis([], [0.5j - 0.2]), terms, terms, numerator, denominator),
        parameters=ParameterSpace(tuple(Parameter(f"x{axis}", 1.0, 3.0) for axis in range(count))),
        z0=np.full(ports, 50.0),
        band=(0.0, 1e10),
    )


def band_pass_model(constant, peaks, f_max=1e10):
    """S = constant + the sum of gain * BP(f0, damping) over `peaks` of (gain matrix, f0, damping)."""
    constant = np.atleast_2d(constant)
    pairs = np.array([f0 / f_max * (1j * np.sqrt(1 - damping**2) - damping) for _, f0, damping in peaks])
    numerator = [constant]
    for (gain, _, _), pole in zip(peaks, pairs, strict=True):
        numerator += [np.atleast_2d(gain), -np.atleast_2d(gain) * pole.real / pole.imag]
    terms = ParameterBasis()
    rational = Rational(FrequencyBasis([], pairs), terms, terms, np.array([numerator]), np.eye(1, len(numerator)))
    return Model(rational=rational, parameters=ParameterSpace(), z0=np.full(len(constant), 50.0), band=(0.0, f_max))


def island_model(top=0.5001):
    """A one-port that is passive except near 1 GHz for 0.389 < x < 0.401, where its gain reaches 1.0001."""
    pole = 0.5 * (1j * np.sqrt(1 - 0.05**2) - 0.05)
    bump = np.array([0, 0, 1, -pole.real / pole.imag])
    height = np.polynomial.Polynomial([top, 0, -3])(np.polynomial.Polynomial([0.5 - 0.395, 0.5]))
    numerator = np.outer(height.coef, bump)
    numerator[0, :2] = 0.5, 0.2
    rational = Rational(
        FrequencyBasis([-3e6 / 2e9], [pole]),
        ParameterBasis.of_degree([2], "polynomial"),
        ParameterBasis.of_degree([0], "polynomial"),
        numerator[..., None, None],
        np.eye(1, 4),
    )
    return Model(rational=rational, parameters=ParameterSpace((Parameter("x", 0.0, 1.0),)), z0=[50.0], band=(0.0, 2e9))


def dense_gain(model):
    """The largest gain on a dense grid, by plain SVD."""
    omega = np.concatenate([np.linspace(0, 2, 801), np.geomspace(2, 1e4, 80), [np.inf]])
    points = lattice([np.linspace(-1, 1, 41 if len(model.parameters) == 1 else 7)] * len(model.parameters))
    return max(np.linalg.norm(model.rational.response(omega, point), 2, axis=(1, 2)).max() for point in points)
