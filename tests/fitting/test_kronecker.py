import numpy as np
import pytest

from macromodel.fitting.kronecker import Explicit, Implicit, between, by_cholesky, by_householder, factorize


def rows(seed, samples=30, functions=5, terms=6, sets=2):
    rng = np.random.default_rng(seed)
    blocks = list(np.triu(rng.normal(size=(sets, samples, functions, functions))) * np.logspace(0, -4, functions))
    return blocks, rng.normal(size=(samples, terms)), np.logspace(-6, -3, terms)


def written_out(blocks, terms):
    return np.vstack([np.kron(row, block) for row, block in zip(terms, blocks, strict=True)])


@pytest.mark.parametrize("method", [by_cholesky, by_householder])
@pytest.mark.parametrize("seed", range(3))
def test_both_factorizations_solve_the_written_out_least_squares(method, seed):
    blocks, terms, ridge = rows(seed)
    parts, triangle = method(blocks, terms, ridge)
    targets = np.random.default_rng(seed).normal(size=(2, 30, 5, 3))
    matrix = np.vstack([*(written_out(part, terms) for part in blocks), np.diag(np.repeat(ridge, 5))])
    expected = np.linalg.lstsq(matrix, np.vstack([targets.reshape(-1, 3), np.zeros((30, 3))]))[0]

    projected = sum(part.project(target) for part, target in zip(parts, targets, strict=True))
    assert np.linalg.solve(triangle, projected) == pytest.approx(expected, rel=1e-6)
    assert parts[0].expand(projected) == pytest.approx(written_out(blocks[0], terms) @ expected, abs=1e-9)


def test_products_of_rows_that_are_never_formed():
    (first, second), _ = by_cholesky(*rows(0))
    middle = np.random.default_rng(1).normal(size=(30, 5, 5))
    formed = [Explicit(part.expand(np.eye(30))) for part in (first, second)]
    assert between(first, middle, second) == pytest.approx(between(formed[0], middle, formed[1]), abs=1e-10)


def test_rows_that_cholesky_would_lose_digits_on_go_to_householder():
    blocks, terms, ridge = rows(0, samples=60, functions=12, terms=20, sets=1)
    assert isinstance(factorize(blocks, terms, ridge)[0][0], Implicit)
    # Half of the samples see only some functions, and only those samples see the last term.
    blocks[0][:30, :, 6:], terms[30:, -1] = 0, 0
    terms[:, -1] += terms[:, 0]
    assert isinstance(factorize(blocks, terms, ridge * 1e-9)[0][0], Explicit)
