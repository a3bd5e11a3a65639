import numpy as np
import pytest
from scipy.signal import cont2discrete, dlsim

from macromodel.simulation import step


@pytest.mark.parametrize(("rule", "method"), [(step._exact, "foh"), (step._trapezoidal, "bilinear")])
def test_the_rules_agree_with_scipy(rule, method):
    rng = np.random.default_rng(0)
    a, b, source = rng.normal(size=(4, 4)) - 3 * np.eye(4), rng.normal(size=4), np.append(0, rng.normal(size=20))
    expected = dlsim(cont2discrete((a, b[:, None], np.eye(4), np.zeros((4, 1))), 1.0, method), source)[1]
    advance, before, after = rule(a, b)
    found = expected[:-1] @ advance.T + np.outer(source[:-1], before) + np.outer(source[1:], after)
    np.testing.assert_allclose(found, expected[1:], atol=1e-12)
