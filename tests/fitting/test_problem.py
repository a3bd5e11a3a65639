"""Compressed responses against all of them."""

import numpy as np
import pytest

from macromodel.fitting.steps import Step
from tests.fitting.problems import projection, samples_of
from tests.models import random_model


def test_compressed_responses_give_the_same_step():
    rational = random_model(1, ports=1, poles=8).rational
    mixing = np.random.default_rng(0).uniform(1, 2, (4, 4))
    samples, like = samples_of(rational.with_numerator(rational.numerator * mixing)), random_model(2).rational
    whole, compressed = projection(samples, like), projection(samples, like, negligible=1e-9)
    assert [fit.layout.problem.groups[0].expansion.shape[0] for fit in (whole, compressed)] == [16, 1]
    steps = [Step(fit.linearize(at_data=True)).free for fit in (whole, compressed)]
    assert steps[1] == pytest.approx(steps[0], abs=1e-7)
