"""The proof by strips: each bound against plain evaluation, and the whole against planted peaks and against cells."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from macromodel.model.bases import ParameterBasis
from macromodel.monitor import Monitor
from macromodel.passivity import proof
from macromodel.passivity.boxes import Boxes
from macromodel.passivity.exact import prove_exactly
from macromodel.passivity.following import followed, stretch_basis
from macromodel.passivity.outcome import Outcome
from macromodel.passivity.partial_fractions import PER_STRIP, Fractions
from macromodel.passivity.phi import chebyshev_form
from macromodel.passivity.search import highest_peak
from macromodel.passivity.strips import prove_by_strips
from tests.models import random_model
from tests.passivity.planted import bump, ridge


def by_strips(model, level=1.0):
    return prove_by_strips(model.rational, level, Monitor(), 1e9)


def fractions_of(model):
    return Fractions.of(*chebyshev_form(model.rational, 1.0, Outcome()))


def at(fractions, series, point):
    return np.tensordot(series, fractions.terms(point[None])[0], axes=(1, 0))


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_a_planted_peak_is_found_and_its_twin_proved(seed, dimensions):
    witness = by_strips(bump(seed, dimensions, 1 + 10.0 ** -(4 + seed))[0]).witness
    assert witness is not None and witness.gain[0] >= 1
    assert by_strips(bump(seed, dimensions, 1 - 1e-3)[0]).proved


@pytest.mark.parametrize("dimensions", [2, 4])
def test_a_ridge_is_decided_on_either_side_of_one(dimensions):
    assert by_strips(ridge(dimensions, 0.99, seed=1)).proved
    assert by_strips(ridge(dimensions, 1.0001, seed=1)).witness is not None


@pytest.mark.parametrize("seed", range(8))
def test_strips_and_cells_agree(seed):
    model = random_model(seed)
    peak = highest_peak(model.rational).gain[0]
    for level, passive in (1.002 * peak, True), (0.9999 * peak, False):
        by_cells = proof._cover(model.rational, level, Monitor(), proof.MOST_CELLS, may_enclose=False)
        assert (by_cells.proved, by_strips(model, level).proved) == (passive, passive)


def test_a_proof_out_of_time_or_work_is_no_proof():
    rational = ridge(3).rational
    for outcome in (
        prove_by_strips(rational, 1.0, Monitor(), 10),
        prove_by_strips(rational, 1.0, Monitor(None, 1e-9), 1e9),
    ):
        assert outcome.reason and not outcome.proved and outcome.witness is None


@pytest.mark.parametrize("seed", range(3))
def test_the_polynomials_of_a_strip_lie_under_phi(seed):
    fractions, rng = fractions_of(bump(seed, 2, 0.9)[0]), np.random.default_rng(seed)
    strips = fractions.strips(np.array([[0, 2.0]]))
    assert strips[0, 0] == 0 and strips[-1, 1] == 2 and (strips[1:, 0] == strips[:-1, 1]).all()
    for strip in strips:
        point, share = rng.uniform(-1, 1, 2), rng.random()
        weights = np.array([1, 5, 10, 10, 5, 1]) * share ** np.arange(PER_STRIP) * (1 - share) ** np.arange(6)[::-1]
        under = np.tensordot(weights, at(fractions, fractions.coefficients(strip[None]), point), axes=1)
        phi = at(fractions, fractions.values(strip[:1] + share * np.diff(strip)), point)[0]
        assert 0 <= np.linalg.eigvalsh(phi - under).min() < 0.01 * fractions.sizes.sum() / -fractions.poles.real.max()


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_followed_phi_is_phi_at_the_stretched_frequency_within_its_slack(seed, inverted):
    plain, rng = fractions_of(bump(seed, 3, 0.9)[0]), np.random.default_rng(seed)
    plain = plain.in_reciprocal_frequency() if inverted else plain
    centre, stretch = np.abs(plain.poles).max(), stretch_basis(3)
    tau = rng.uniform(-0.02, 0.02, len(stretch))
    moved, poles = followed(plain, centre, tau), np.concatenate([plain.poles, -plain.poles.conj()])
    slope = np.sum(1 / (1 + np.abs(poles / centre) ** 2))
    for _ in range(30):
        point, omega = rng.uniform(-1, 1, 3), centre * rng.uniform(0.7, 1.3, 1)
        factor = np.exp(stretch(point[None])[0] @ tau)
        scale = np.prod(np.abs((1j * omega * factor - poles) / (1j * omega - poles))) / factor**slope
        miss = at(moved, moved.values(omega), point)[0] - scale * at(plain, plain.values(omega * factor), point)[0]
        slack = 2 * (moved.slack[0] + moved.slack[1:] @ np.abs(1 / (1j * omega - moved.poles)))
        assert np.linalg.norm(miss, 2) <= slack < 1e-3 * np.abs(at(moved, moved.values(omega), point)).max()


@pytest.mark.parametrize("dimensions", [1, 3, 5])
@pytest.mark.parametrize("least", [1e-3, -1e-3])
def test_boxes_tell_the_sign_of_a_matrix_polynomial_with_a_known_minimum(dimensions, least):
    rng, terms = np.random.default_rng(dimensions), ParameterBasis.of_degree([4] * dimensions, total=4)
    points, centre = rng.uniform(-1, 1, (3 * len(terms), dimensions)), rng.uniform(-0.8, 0.8, dimensions)
    squares = np.sum((points - centre) ** 2, axis=1)
    diagonals = np.linalg.lstsq(terms(points), np.column_stack([least + squares + squares**2, 1 + squares]))[0]
    turn = np.linalg.qr(rng.normal(size=(2, 2)) + 1j * rng.normal(size=(2, 2)))[0]
    boxes = Boxes(terms)
    cells, negative = boxes.whole(((turn * diagonals[:, None]) @ turn.conj().T)[None]), []
    while len(cells):
        cells, _, negative = boxes.examine(cells)
    assert bool(len(negative)) == (least < 0)
    assert all(np.sum((point - centre) ** 2) <= -least for point in negative)


def test_a_pole_that_crosses_the_axis_in_one_corner_is_found_at_once():
    # The width falls along a + b + c + d, and is negative where their mean is above 0.97.
    rational = ridge(4, seed=1).rational
    denominator = rational.denominator.copy()
    denominator[1:] -= denominator[1:, 1:2] * [0, 1, 0.025]
    denominator[1:] -= np.array([0, 1, 0.025]) / (4 * 0.97)
    rational = replace(rational, numerator=0 * rational.numerator, denominator=denominator)
    outcome = prove_by_strips(rational, 1.0, Monitor(), 1e8)
    assert outcome.unstable_at is not None and outcome.unstable_at.mean() > 0.97


def test_the_exact_test_finds_its_own_cells_after_a_proof_by_strips():
    rational = ridge(4).rational
    hint = prove_by_strips(rational, 1.0, Monitor(), 1e9)
    assert hint.proved and prove_exactly(rational, Fraction(1), Monitor(), 200, hint).proved
