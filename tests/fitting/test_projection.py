"""Variable projection against the least squares of the whole matrix."""

import numpy as np
import pytest

from macromodel.fitting.steps import Step
from tests.fitting.problems import design_matrix, least_squares, projection, samples_of
from tests.models import random_model


@pytest.mark.parametrize("weighted", [False, True])
def test_the_two_stage_solve_is_the_plain_least_squares(weighted):
    weights = list(np.random.default_rng(0).uniform(0.5, 2, (5, 40, 2, 2))) if weighted else None
    samples, like = samples_of(random_model(1).rational, weights=weights), random_model(2).rational
    row = np.broadcast_to(samples.weights, samples.data.shape)[..., 1, 0].ravel()
    plain = least_squares(row[:, None] * design_matrix(samples, like), row * samples.data[..., 1, 0].ravel())
    assert projection(samples, like).rational.numerator[..., 1, 0].ravel() == pytest.approx(plain, abs=1e-8)


def test_the_projected_step_is_the_plain_gsk_step():
    samples, like = samples_of(random_model(1, poles=8).rational), random_model(2).rational
    matrix, data = design_matrix(samples, like), samples.data.reshape(-1, 4)
    # Unknowns: each entry's N, then D. The last row, weighted heavily, is mean Re(D) = 1.
    rows = np.hstack([np.kron(np.eye(4), matrix), np.vstack([-entry[:, None] * matrix for entry in data.T])])
    mean = np.concatenate([np.zeros(4 * matrix.shape[1]), matrix.real.mean(axis=0)])
    plain = least_squares(np.vstack([rows, 1e5 * mean]), np.append(np.zeros(len(rows)), 1e5))[-matrix.shape[1] :]
    fit = projection(samples, like)
    assert fit.denominator.ravel() + Step(fit.linearize(at_data=True)).free == pytest.approx(plain, abs=1e-6)
