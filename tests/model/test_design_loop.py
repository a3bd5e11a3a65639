"""Arrays of values against single calls, and derivatives against differences."""

import numpy as np
import pytest

from macromodel import InputError, Model, load
from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.model.delayed import Delayed
from macromodel.model.parameters import Parameter, ParameterSpace
from macromodel.model.rational import Rational

F = np.linspace(0, 2e9, 7)
KINDS = "chebyshev", "polynomial", "trigonometric", "delayed"


def random_model(kind):
    rng, poles = np.random.default_rng(3), FrequencyBasis.from_poles([-0.5, -0.2 + 0.7j])
    terms = ParameterBasis.of_degree([3, 2], "chebyshev" if kind == "delayed" else kind)
    if kind == "delayed":
        delays = rng.uniform(-0.3, 0.3, (len(terms), 3)) + 8 * np.eye(len(terms), 1)
        response = Delayed(poles, terms, [[0, 1], [0, 1], [1, 1]], delays, rng.normal(size=(len(terms), 4, 3)), 2)
    else:
        fewer = ParameterBasis.of_degree([2, 0], kind)
        below = 0.05 * rng.normal(size=(len(fewer), 4)) + np.eye(len(fewer), 1) * np.eye(1, 4)
        response = Rational(poles, terms, fewer, rng.normal(size=(len(terms), 4, 2, 2)), below)
    space = ParameterSpace((Parameter("w", 1, 4), Parameter("c", 0.1, 10, logarithmic=True)))
    return Model(rational=response, parameters=space, z0=[50, 50], band=(0, 2e9))


@pytest.mark.parametrize("kind", KINDS)
def test_arrays_give_what_single_values_give(kind):
    model, w, c = random_model(kind), [1, 2.5, 4], [0.1, 3]
    singly = [[model.to_network(F, w=one, c=other).s for other in c] for one in w]
    np.testing.assert_allclose(model(F, w=np.c_[w], c=c), singly, atol=1e-12)
    assert model(F, w=[], c=1).shape == (0, 7, 2, 2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("at", [{"w": 1.7, "c": 0.4}, {"w": np.c_[[1.2, 3.9]], "c": np.array([0.2, 1, 7])}])
def test_derivatives_match_differences(kind, at):
    model, step = random_model(kind), 1e-6
    for name, exact in model.derivatives(F, **at).items():
        above, below = (model(F, **{**at, name: at[name] + sign * step}) for sign in (1, -1))
        np.testing.assert_allclose(exact, (above - below) / (2 * step), atol=1e-7 * np.abs(exact).max(), strict=True)


@pytest.mark.parametrize(
    ("w", "words"),
    [([2, 5], "w = 5 is outside"), ([2, np.nan], "outside"), ([1, 2, 3], "shapes"), ("a", "number"), (2j, "number")],
)
def test_bad_values_are_refused(w, words):
    with pytest.raises(InputError, match=words):
        random_model("chebyshev")(F, w=w, c=[1, 2])


def test_a_network_takes_one_value(example):
    with pytest.raises(InputError, match="Give one value"):
        load(example.parent.parent / "netlists" / "folded_stub.json").to_network(F, stub_mm=[2.1, 2.2])
