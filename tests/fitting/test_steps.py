"""The bounded step against a general solver."""

import cvxpy
import numpy as np
import pytest

from macromodel.fitting.steps import Step
from tests.fitting.problems import projection, samples_of
from tests.models import random_model


def test_the_dual_bounded_step_is_the_optimum_that_cvxpy_finds():
    quadratic = projection(samples_of(random_model(1, poles=8).rational), random_model(2).rational).linearize(
        at_data=True
    )
    rows, bounds = np.random.default_rng(0).normal(size=(30, len(quadratic.gram))), np.full(30, -0.01)
    y = cvxpy.Variable(len(quadratic.gram))
    cost = cvxpy.quad_form(y, cvxpy.psd_wrap(quadratic.gram)) + 2 * quadratic.gradient @ y
    cvxpy.Problem(
        cvxpy.Minimize(1e4 * cost), [rows @ quadratic.to_change @ y >= bounds, quadratic.level @ y == 0]
    ).solve(cvxpy.CLARABEL)
    assert Step(quadratic).within(rows, bounds) == pytest.approx(quadratic.to_change @ y.value, abs=1e-5)
