"""Each fast path against the plain computation that it replaces."""

import cvxpy
import numpy as np
import pytest

from macromodel.fitting.problem import pose
from macromodel.fitting.projection import Layout, Penalties, Projection
from macromodel.fitting.stability import StabilityConstraint
from macromodel.fitting.steps import Step
from macromodel.fitting.thinning import thinned
from macromodel.model.bases import FrequencyBasis, change_of_poles
from macromodel.model.gain import gain, least_eigenvalue, limit_gain
from macromodel.model.rational import Rational
from macromodel.model.samples import Samples
from tests.models import band_pass_model, random_model

TINY = Penalties(1e-12, 1e-12)


def samples_of(rational, count=5, frequencies=40, weights=None):
    points, omega = np.linspace(-1, 1, count)[:, None], np.linspace(0.02, 1, frequencies)
    return Samples.of(points, [omega] * count, rational.response(omega, points), weights)


def projection(samples, like, denominator=None, negligible=0.0):
    layout = Layout(
        pose(samples, pin_dc=False, negligible=negligible), like.basis, like.numerator_basis, like.denominator_basis
    )
    return Projection(layout, layout.unit_denominator() if denominator is None else denominator, TINY)


def design_matrix(samples, like):
    return np.einsum("ml,mkn->mkln", like.numerator_basis(samples.points), like.basis.on_axis(samples.omega)).reshape(
        samples.omega.size, -1
    )


def least_squares(matrix, targets):
    return np.linalg.lstsq(np.vstack([matrix.real, matrix.imag]), np.concatenate([targets.real, targets.imag]))[0]


@pytest.mark.parametrize("weighted", [False, True])
def test_the_two_stage_solve_is_the_plain_least_squares(weighted):
    weights = list(np.random.default_rng(0).uniform(0.5, 2, (5, 40, 2, 2))) if weighted else None
    samples, like = samples_of(random_model(1).rational, weights=weights), random_model(2).rational
    row = np.broadcast_to(samples.weights, samples.data.shape)[..., 1, 0].ravel()
    plain = least_squares(row[:, None] * design_matrix(samples, like), row * samples.data[..., 1, 0].ravel())
    assert projection(samples, like).rational.numerator[..., 1, 0].ravel() == pytest.approx(plain, abs=1e-8)


def test_the_projected_step_is_the_plain_gsk_step():
    samples, like = samples_of(random_model(1, poles=8).rational), random_model(2).rational
    matrix, data = design_matrix(samples, like), samples.data.reshape(-1, 4)
    # Unknowns: each entry's N, then D. The last row, weighted heavily, is mean Re(D) = 1.
    rows = np.hstack([np.kron(np.eye(4), matrix), np.vstack([-entry[:, None] * matrix for entry in data.T])])
    mean = np.concatenate([np.zeros(4 * matrix.shape[1]), matrix.real.mean(axis=0)])
    plain = least_squares(np.vstack([rows, 1e5 * mean]), np.append(np.zeros(len(rows)), 1e5))[-matrix.shape[1] :]
    fit = projection(samples, like)
    assert fit.denominator.ravel() + Step(fit.linearize(at_data=True)).free == pytest.approx(plain, abs=1e-6)


def test_compressed_responses_give_the_same_step():
    rational = random_model(1, ports=1, poles=8).rational
    mixing = np.random.default_rng(0).uniform(1, 2, (4, 4))
    samples, like = samples_of(rational.with_numerator(rational.numerator * mixing)), random_model(2).rational
    whole, compressed = projection(samples, like), projection(samples, like, negligible=1e-9)
    assert [len(fit.layout.problem.groups[0].expansion) for fit in (whole, compressed)] == [16, 1]
    steps = [Step(fit.linearize(at_data=True)).free for fit in (whole, compressed)]
    assert steps[1] == pytest.approx(steps[0], abs=1e-7)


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


def test_thinning_keeps_a_narrow_resonance_and_the_meaning_of_rms():
    rational = band_pass_model(0.1, [(0.5, 3e9, 0.3), (0.1, 7.003e9, 2e-4)]).rational
    omega = np.linspace(0, 1, 5001)
    samples = Samples.of(np.empty((1, 0)), [omega], [rational.response(omega, np.empty(0))])
    fewer = thinned(samples, 1e-3, 200)
    assert fewer.counts[0] < 600
    assert np.isin(omega[abs(omega - 0.7003) < 1e-3], fewer.omega).all()
    assert fewer.weighted_error(0 * fewer.data) == pytest.approx(samples.weighted_error(0 * samples.data), rel=5e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_change_of_poles_leaves_the_response_alone(seed):
    old = random_model(seed, poles=6).rational
    basis = FrequencyBasis.apart(np.array([-0.5, -0.5, old.basis.pairs[0], 2j - 0.1]))
    change = change_of_poles(old.basis, basis)
    numerator = np.einsum("lnij,nm->lmij", old.numerator, change)
    new = Rational(basis, old.numerator_basis, old.denominator_basis, numerator, old.denominator @ change)
    omega = np.linspace(0, 3, 50)
    assert np.abs(new.response(omega, [0.4]) - old.response(omega, [0.4])).max() < 1e-10


@pytest.mark.parametrize("ports", [1, 2, 3])
def test_closed_forms_for_gain_agree_with_the_svd(ports):
    rng = np.random.default_rng(ports)
    matrices = rng.normal(size=(50, ports, ports)) + 1j * rng.normal(size=(50, ports, ports))
    matrices[0], matrices[1] = 2 * np.eye(ports), 0
    left, values, right = np.linalg.svd(matrices)
    assert gain(matrices) == pytest.approx(values[:, 0])
    assert np.allclose(limit_gain(matrices, 1.5), left * values.clip(max=1.5)[:, None] @ right)
    assert least_eigenvalue(matrices) == pytest.approx(np.linalg.eigvalsh(matrices + matrices.conj().mT)[:, 0])


def test_poles_that_stay_leave_exact_zeros():
    basis = FrequencyBasis([-0.3], [-0.1 + 0.5j, -0.2 + 0.9j])
    change = change_of_poles(basis, basis)
    assert np.allclose(change, np.eye(6)) and not change[0, 1:].any()
