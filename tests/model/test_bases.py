"""Moving an expansion to other poles."""

import numpy as np
import pytest

from macromodel.model.bases import FrequencyBasis, change_of_poles
from macromodel.model.rational import Rational
from tests.models import random_model


@pytest.mark.parametrize("seed", range(4))
def test_a_change_of_poles_leaves_the_response_alone(seed):
    old = random_model(seed, poles=6).rational
    basis = FrequencyBasis.apart(np.array([-0.5, -0.5, old.basis.pairs[0], 2j - 0.1]))
    change = change_of_poles(old.basis, basis)
    numerator = np.einsum("lnij,nm->lmij", old.numerator, change)
    new = Rational(basis, old.numerator_basis, old.denominator_basis, numerator, old.denominator @ change)
    omega = np.linspace(0, 3, 50)
    assert np.abs(new.response(omega, [0.4]) - old.response(omega, [0.4])).max() < 1e-10


def test_poles_that_stay_leave_exact_zeros():
    basis = FrequencyBasis([-0.3], [-0.1 + 0.5j, -0.2 + 0.9j])
    change = change_of_poles(basis, basis)
    assert np.allclose(change, np.eye(6)) and not change[0, 1:].any()
