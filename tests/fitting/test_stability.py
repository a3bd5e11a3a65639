"""The constraint that keeps a step stable."""

from macromodel.fitting.stability import StabilityConstraint
from macromodel.fitting.steps import Step
from macromodel.model.rational import Rational
from tests.fitting.problems import projection, samples_of
from tests.models import random_model


def test_a_step_towards_unstable_data_stays_stable():
    like = random_model(2).rational
    denominator = like.denominator.copy()
    denominator[0, 1] = -3
    unstable = Rational(like.basis, like.numerator_basis, like.denominator_basis, like.numerator, denominator)
    fit = projection(samples_of(unstable), like)
    stability, step = StabilityConstraint(fit.layout), Step(fit.linearize(at_data=True))
    assert stability.poles(fit.denominator + step.free.reshape(denominator.shape)).real.max() > 0
    change = stability.stable_change(step, fit.denominator, stability.poles(fit.denominator))
    assert change.any() and stability.poles(fit.denominator + change).real.max() < 0
