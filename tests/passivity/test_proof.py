from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import binom

from macromodel import check
from macromodel.model.bases import FrequencyBasis, ParameterBasis
from macromodel.model.rational import Rational
from macromodel.monitor import Monitor
from macromodel.passivity import proof
from macromodel.passivity.bernstein import Cell
from macromodel.passivity.popov import Popov
from macromodel.passivity.proof import prove, prove_stable
from tests.models import band_pass_model, island_model, random_model
from tests.passivity.planted import bump


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("seed", range(10))
def test_planted_violations_are_refuted_and_their_twins_proved(seed, dimensions):
    excess = 10.0 ** -(4 + seed % 5)
    active, centre = bump(seed, dimensions, 1 + excess)
    # The proof itself, with no search for peaks before it.
    assert prove(active.rational, 1.0, Monitor()).witness is not None
    certificate = check(active)
    assert certificate.verdict == "refuted" and certificate.stable
    assert 1 < certificate.peak_gain <= 1 + 1.001 * excess
    assert list(certificate.violations[0].values.values()) == pytest.approx(centre, abs=2 * np.sqrt(excess))
    twin = check(bump(seed, dimensions, 1 - 1e-5)[0])
    assert twin.proved and 0 < twin.margin < 1e-5


def true_peak(model):
    rational = model.rational
    omega = np.tan(np.linspace(0, np.pi / 2, 400))
    points = np.random.default_rng(0).uniform(-1.3, 1.3, (60, rational.dimensions)).clip(-1, 1)
    gains = np.linalg.norm(rational.response(omega, points), 2, axis=(2, 3))

    def loss(z):
        return -np.linalg.norm(rational.response(np.tan(z[:1]), z[1:])[0], 2)

    bounds = [(0, np.pi / 2)] + [(-1, 1)] * rational.dimensions
    starts = [[np.arctan(omega[gains[i].argmax()]), *points[i]] for i in np.argsort(-gains.max(axis=1))[:4]]
    return max(-minimize(loss, start, bounds=bounds, tol=1e-14).fun for start in starts)


@pytest.mark.parametrize("seed", range(12))
def test_the_proof_agrees_with_an_optimizer_on_either_side_of_the_peak(seed):
    kind = ["chebyshev", "polynomial", "trigonometric"][seed % 3]
    model = random_model(seed, ports=1 + seed % 3, degrees=[(3,), (1, 1)][seed % 2], kind=kind)
    peak = true_peak(model)
    assert prove(model.rational, peak * (1 + 1e-6), Monitor()).proved
    assert prove(model.rational, peak * (1 - 1e-6), Monitor()).witness is not None


def test_the_hamiltonian_test_finds_a_dip_that_no_grid_holds():
    # 2 Re Z = |s^2 + 2 z w s + w^2|^2 / |(s + 1)(s + 2)|^2 - depth: far from any pole, and 1e-5 wide.
    poles, w = np.array([-1.0, -2.0]), 7.123

    def popov(depth):
        zeros = np.polynomial.Polynomial([w**2, 2e-7 * w, 1])
        residues = [zeros(p) * zeros(-p) / ((p - q) * (-2 * p) * (-p - q)) / -p for p, q in (poles, poles[::-1])]
        return Popov(FrequencyBasis(poles, []), np.array([(1 - depth) / 2, *residues]).reshape(1, 3, 1, 1))

    for depth, positive in [(1e-11, False), (-1e-11, True)]:
        phi = popov(depth)
        assert (phi.least(np.geomspace(1e-3, 1e3, 5000)) > 0).all()
        assert (phi.least(phi.decisive_frequencies()) > 0).all() == positive


def test_poles_twelve_decades_apart():
    def model(gain):
        return band_pass_model(0.0, [(gain, 1e2, 0.01), (0.5, 1e14, 0.01)])

    assert not prove(model(1 + 1e-7).rational, 1.0, Monitor()).proved
    assert check(model(1 - 1e-7)).proved


@pytest.mark.parametrize("kind", ["chebyshev", "polynomial", "trigonometric"])
def test_bernstein_coefficients_give_back_the_basis(kind):
    basis, cell = ParameterBasis.of_degree([3], kind), Cell(kind, np.array([-0.3]), np.array([0.8]))
    coefficients = cell.coefficients(basis, (4,))
    for share in (0, 0.37, 1):
        values = binom.pmf(np.arange(len(coefficients)), len(coefficients) - 1, share) @ coefficients
        assert values / values[0] == pytest.approx(basis(cell.point(share)), abs=1e-13)


def test_the_cells_tile_the_box():
    certificate = check(island_model(top=0.49999))
    edges = np.array(sorted(cell[0] for cell in certificate.cells))
    assert len(edges) > 1 and edges[0, 0] == 0 and edges[-1, 1] == 1
    assert np.array_equal(edges[1:, 0], edges[:-1, 1])


def test_a_pole_that_crosses_the_axis_in_a_sliver_is_found():
    def model(depth):
        # D = (s + (x - 0.31)^2 - depth) / (s + 1), and N = 0.
        terms = ParameterBasis.of_degree([2], "polynomial")
        denominator = [[1, 0.31**2 - depth - 1], [0, -0.62], [0, 1]]
        rational = Rational(FrequencyBasis([-1.0], []), terms, terms, np.zeros((3, 2, 1, 1)), denominator)
        return replace(island_model(), rational=rational)

    certificate = check(model(1e-8))
    assert certificate.verdict == "refuted" and certificate.stable is False
    assert certificate.unstable_at["x"] == pytest.approx(0.655, abs=1e-4)
    assert prove_stable(model(-1e-8).rational, Monitor()).proved


def test_a_spent_budget_is_undecided():
    model = island_model(top=0.49999)
    assert "budget" in prove(model.rational, 1.0, Monitor(), most_cells=2).reason
    assert check(model, time_limit=1e-9).verdict == "undecided"


def test_a_gain_of_exactly_one_is_undecided():
    assert check(band_pass_model(1.0, [(-2.0, 1e9, 0.1)])).verdict == "undecided"


def test_batches_on_several_cores_give_the_certificate_of_one_at_a_time(monkeypatch):
    model = random_model(3, ports=4, poles=12, degrees=(2, 2), gain=0.95)
    monkeypatch.setattr(proof, "cores", lambda: 3)
    batched = check(model)
    monkeypatch.setattr(proof, "cores", lambda: 1)
    monkeypatch.setattr(proof, "_BATCH", 0)
    monkeypatch.setattr(proof, "_ROWS_TO_SHARE", 0)
    assert batched.proved and batched.eigenproblems >= 25 and check(model) == batched
