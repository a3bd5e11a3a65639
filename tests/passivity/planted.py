"""Hard models whose largest gain is known, because it was planted."""

from dataclasses import replace

import numpy as np

from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.model.model import Model
from macromodel.model.parameters import Parameter, ParameterSpace
from macromodel.model.rational import Rational


def model_of(rational):
    space = ParameterSpace(tuple(Parameter(name, -1.0, 1.0) for name in "abcdef"[: rational.dimensions]))
    return Model(rational=rational, parameters=space, z0=[50.0] * rational.ports, band=(0.0, 1e9))


def scaled(model, numerator, denominator=1.0):
    own = model.rational
    own = replace(own, numerator=own.numerator * numerator, denominator=own.denominator * denominator)
    return replace(model, rational=own)


def fractions_of(gain, roots, basis):
    """Coefficients of gain * prod(s - roots) / prod(s - basis poles)."""
    residues = [
        gain * np.prod(p - np.asarray(roots)) / np.prod((p - basis.poles)[basis.poles != p]) / -p.real
        for p in basis.upper_poles.astype(complex)
    ]
    return np.append(gain * (len(roots) == basis.order), basis.from_residues(np.array(residues)))


def from_roots(gain, zeros, poles, basis):
    terms = ParameterBasis()
    numerator, denominator = fractions_of(gain, zeros, basis), fractions_of(1.0, poles, basis)
    return model_of(Rational(basis, terms, terms, numerator[None, :, None, None], denominator[None]))


def with_conjugates(upper):
    return np.concatenate([upper, np.conj(upper)])


def ridge(dimensions, peak=0.999, kind="chebyshev", seed=None):
    """A band-pass whose frequency every parameter tunes, while its height stays `peak`.

    With a `seed` the parameters tune unequally, and each also changes the width.
    """
    index = 2 if kind == "trigonometric" else 1
    terms = ParameterBasis(kind, ((0,) * dimensions, *map(tuple, (index * np.eye(dimensions, dtype=int)).tolist())))
    band_pass, detuning = np.array([0, 1, 0.025]), np.array([0, 0, -2 / dimensions])
    rng = np.random.default_rng(seed)
    tuning = np.ones(dimensions) if seed is None else rng.uniform(0.5, 1.5, dimensions)
    widths = np.append(1, np.zeros(dimensions) if seed is None else rng.uniform(-0.2, 0.2, dimensions) / dimensions)
    denominator = np.vstack([[1, 0, 0], np.outer(tuning, detuning) + np.outer(widths[1:], band_pass)])
    numerator = peak * np.outer(widths, band_pass)[..., None, None]
    return model_of(Rational(FrequencyBasis([], [-0.0125 + 0.5j]), terms, terms, numerator, denominator))


def bump(seed, dimensions, peak):
    """A random model whose largest gain is `peak`, on a sharp resonance and in a small part of the box.

    The resonance moves with the parameters. It is one port of a block-diagonal matrix, hidden by rotations.
    """
    rng = np.random.default_rng(seed)
    terms = ParameterBasis.of_degree([2] * dimensions, "polynomial", total=2)
    pole = rng.uniform(0.2, 0.9) * (1j - 10 ** rng.uniform(-4, -2))
    basis = FrequencyBasis([-rng.uniform(0.1, 1)], [pole])
    centre = rng.uniform(-0.9, 0.9, dimensions)
    index = {term: row for row, term in enumerate(terms.terms)}
    numerator, denominator = np.zeros((len(terms), 4, 2, 2)), np.zeros((len(terms), 4))
    height = np.zeros(len(terms))
    height[0], denominator[0, 0] = peak, 1
    for axis, unit in enumerate(np.eye(dimensions, dtype=int)):
        steepness = 0.5 / dimensions
        height[[0, index[tuple(unit)], index[tuple(2 * unit)]]] -= steepness * np.array(
            [centre[axis] ** 2, -2 * centre[axis], 1]
        )
        # This changes only the constant term of the resonance's polynomial, so its height stays the same.
        denominator[index[tuple(unit)], 3] = rng.uniform(-5, 5) / dimensions**2
    numerator[:, 2, 0, 0], numerator[:, 3, 0, 0] = height, -height * pole.real / pole.imag
    numerator[:, :, 1, 1] = rng.uniform(-0.9, 0.9) * denominator
    left, right = np.linalg.qr(rng.normal(size=(2, 2, 2)))[0]
    return model_of(Rational(basis, terms, terms, left @ numerator @ right, denominator)), centre


def resonances(seed, peak):
    """Band-passes over 12 decades, with Q up to 1e8, one to a port and some repeated. One has the gain `peak`.

    Each pole has an imaginary part that is a power of two, so its band-pass has exactly the gain that is asked.
    The ports are mixed by a signed permutation, which rounds nothing.
    """
    rng = np.random.default_rng(seed)
    ports = int(rng.integers(2, 5))
    centres = 2.0 ** np.concatenate([[-38, 2], rng.integers(-38, 3, ports - 2)])
    pairs = centres * (1j - 2.0 ** -rng.integers(2, 29, ports))
    if ports > 2 and seed % 2:
        pairs[2] = pairs[seed // 2 % 2]
    heights = rng.permutation(np.append(peak, rng.uniform(0.3, 0.99, ports - 1)))
    numerator = np.zeros((1, 2 * ports + 1, ports, ports))
    for port, (pole, column) in enumerate(zip(pairs, rng.permutation(ports), strict=True)):
        shape = rng.choice([-1, 1]) * np.array([1, -pole.real / pole.imag])
        numerator[0, 1 + 2 * port : 3 + 2 * port, port, column] = heights[port] * shape
    terms = ParameterBasis()
    return model_of(Rational(FrequencyBasis([], pairs), terms, terms, numerator, np.eye(1, 2 * ports + 1)))


def hidden_poles(seed, peak):
    """A one-port with the gain `peak` at its one visible resonance, and two more pole pairs that N cancels.

    The poles span 12 decades, with Q up to 1e8, and none is a basis pole. Rounding moves the peak by up to 1e-6.
    """
    rng = np.random.default_rng(seed)
    centres = np.array([1e-12, 10 ** rng.uniform(-9, -3), 1.0]) * rng.uniform(0.5, 1, 3)
    poles = rng.permutation(centres * (1j - 10 ** rng.uniform(-8.3, -2, 3)))
    basis = FrequencyBasis([], centres * rng.uniform(0.8, 1.2, 3) * (1j - rng.uniform(0.01, 0.1, 3)))
    return from_roots(-2 * poles[0].real * peak, [0, *with_conjugates(poles[1:])], with_conjugates(poles), basis)
