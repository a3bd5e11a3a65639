import itertools

import numpy as np

from macromodel.selection.terms import more_terms

POINTS = np.random.default_rng(0).uniform(-1, 1, (200, 5))
LINEAR = [(0,) * 5, *map(tuple, np.eye(5, dtype=int).tolist())]


def values(term):
    return np.prod(np.cos(np.array(term) * np.arccos(POINTS)), axis=1, keepdims=True)


def left_by_linear(response):
    span = np.hstack([values(term) for term in LINEAR])
    return response - span @ np.linalg.lstsq(span, response)[0]


def test_the_terms_that_the_data_has_are_found_and_no_others():
    planted = [(2, 0, 0, 0, 0), (0, 1, 0, 1, 0), (0, 0, 1, 0, 1)]
    residual = left_by_linear(np.hstack([values(term) for term in planted]) @ [[1, 0.2], [0.3, 1], [0.1, 0.1]])
    assert set(more_terms(LINEAR, values, residual, 1e-6, (3,) * 5, 100)) == {*LINEAR, *planted}


def test_a_term_comes_with_those_below_it_and_within_the_limits():
    residual = left_by_linear(values((1, 1, 0, 0, 0)) + 0.5 * values((2, 1, 0, 0, 0)) + values((0, 0, 0, 0, 2)))
    found = more_terms(LINEAR, values, residual, 1e-6, (2, 2, 2, 2, 1), 10)
    assert (2, 1, 0, 0, 0) in found and len(found) <= 10 and max(term[4] for term in found) == 1
    assert all(lower in found for term in found for lower in itertools.product(*(range(d + 1) for d in term)))


def test_noise_asks_for_no_term():
    residual = left_by_linear(np.random.default_rng(1).normal(size=(200, 40)))
    assert more_terms(LINEAR, values, residual, 0.1, (3,) * 5, 100) == LINEAR
