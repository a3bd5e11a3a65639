"""Small fitting problems, and the plain computations that the fast ones are compared with."""

import numpy as np

from macromodel.fitting.problem import pose
from macromodel.fitting.projection import Layout, Penalties, Projection
from macromodel.model.samples import Samples

TINY = Penalties(1e-12, 1e-12)


def samples_of(rational, count=5, frequencies=40, weights=None):
    points, omega = np.linspace(-1, 1, count)[:, None], np.linspace(0.02, 1, frequencies)
    return Samples.of(points, [omega] * count, rational.response(omega, points), weights)


def projection(samples, like, denominator=None, negligible=0.0):
    layout = Layout(
        pose(samples, pin_dc=False, negligible=negligible), like.basis, like.numerator_basis, like.denominator_basis
    )
    return Projection(layout, layout.unit_denominator() if denominator is None else denominator, TINY)


def design_matrix(samples, like):
    return np.einsum("ml,mkn->mkln", like.numerator_basis(samples.points), like.basis.on_axis(samples.omega)).reshape(
        samples.omega.size, -1
    )


def least_squares(matrix, targets):
    return np.linalg.lstsq(np.vstack([matrix.real, matrix.imag]), np.concatenate([targets.real, targets.imag]))[0]
