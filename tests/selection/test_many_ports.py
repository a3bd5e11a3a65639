"""The shorter ways for many ports, each against the plain one."""

from dataclasses import replace

import numpy as np
import pytest

import macromodel
from benchmarks.sweeps import package
from macromodel.enforcement import enforcing
from macromodel.enforcement.cost import Cost
from macromodel.enforcement.flattening import Flattening
from macromodel.fitting import aim, vector_fitting
from macromodel.fitting.problem import pose
from macromodel.fitting.splines import resampled
from macromodel.model.floor import Floor
from macromodel.model.gain import MANY_PORTS, gain_above, highest_gain, limit_gain, may_exceed
from macromodel.model.samples import Samples
from macromodel.monitor import Monitor
from macromodel.passivity.search import Spots, highest_peak
from macromodel.selection import spare_poles

F = np.linspace(0, 1e10, 81)


def leads(count):
    return macromodel.read_sweep([package(count, 2j * np.pi * F, 110)], {}, f_hz=F, z0=50)


def samples_of(sweep):
    return Samples.of(np.empty((1, 0)), [F / F[-1]], [sweep.networks[0].s])


@pytest.fixture(scope="module")
def sweep():
    return leads(13)


@pytest.fixture(scope="module")
def fitted(sweep):
    return macromodel.fit(sweep)


def test_a_package_ends_proved_and_as_accurate_as_its_fit(sweep, fitted):
    assert highest_peak(fitted.rational).gain[0] > 1.2
    model = macromodel.enforce(fitted, sweep)
    assert model.certificate.proved and model.record.accuracy.worst.ratio <= 1
    assert np.abs(model(F) - sweep.networks[0].s).max() < 1e-4
    assert np.linalg.svd(model(np.geomspace(1e9, 1e13, 300)), compute_uv=False).max() < 1


def test_spare_poles_leave_the_response_as_it_is(sweep, fitted, monkeypatch):
    monkeypatch.setattr(spare_poles, "_MILD_GAIN", np.inf)
    plain, f = macromodel.fit(sweep), np.geomspace(1e6, 1e12, 30)
    assert fitted.order == plain.order + 10
    assert np.abs(fitted(f) - plain(f)).max() < 1e-12


def test_poles_that_are_given_get_no_spare_ones(sweep):
    assert macromodel.fit(sweep, poles=8).order == 8


def test_lowering_is_about_as_accurate_as_cutting_peaks(monkeypatch):
    data = leads(2)
    model = macromodel.fit(data, poles=5, weights="absolute")
    model = replace(model, rational=spare_poles._extended(model.rational))
    plain = macromodel.enforce(model, data)
    monkeypatch.setattr(enforcing, "FEW_PORTS", 0)
    lowered = macromodel.enforce(model, data)
    assert not np.array_equal(lowered.rational.numerator, plain.rational.numerator)
    assert lowered.certificate.proved and lowered.error < plain.error + 1e-4


def test_a_pinned_dc_costs_what_its_weight_says(sweep, fitted):
    rational = fitted.rational
    cost = Cost.of(rational, aim.Aim.in_circuit(samples_of(sweep), 1e-3, Floor.flat(0, 26), None, False).weighted(), 0)
    assert np.linalg.norm(cost.rows(Spots(np.empty((1, 0)), np.zeros(1), np.zeros(1)))) < 1e-5


@pytest.mark.parametrize("scale", [1, 1 + 1e-4, 1.01])
def test_a_score_on_few_rows_is_near_that_on_all(sweep, fitted, scale, monkeypatch):
    def score():
        whole = aim.Aim.in_circuit(samples_of(sweep), 1e-3, Floor.flat(0, 26), None, False)
        return whole.score(fitted.rational.with_numerator(scale * fitted.rational.numerator))

    quick = score()
    monkeypatch.setattr(aim, "FEW_PORTS", np.inf)
    assert quick == pytest.approx(score(), rel=0.1 * (scale > 1))


def test_the_trial_of_enforcement_is_proved_and_not_repeated(monkeypatch):
    data = leads(MANY_PORTS // 2)
    model = macromodel.fit(data, poles=5, weights="absolute")
    again = macromodel.enforce(replace(model, trial=None), data)
    changed = replace(model, rational=model.rational.with_numerator(model.rational.numerator / 10))
    assert macromodel.enforce(changed).rational is changed.rational
    runs, run = [], Flattening.run
    monkeypatch.setattr(Flattening, "run", lambda self, monitor: runs.append(self) or run(self, monitor))
    monkeypatch.setattr(enforcing, "balanced", lambda first, *_: first)
    kept = macromodel.enforce(model, data)
    assert kept.certificate.proved and not runs and kept.error < 1.5 * again.error


def test_gains_by_cholesky_are_those_of_the_svd():
    rng = np.random.default_rng(0)
    matrices = (rng.normal(size=(40, MANY_PORTS, MANY_PORTS, 2)) @ [1, 1j]) / 9
    left, values, right = np.linalg.svd(matrices)
    gains = values[:, 0]
    assert 0 < (gains > 1).sum() < 40 and np.array_equal(may_exceed(matrices, 1), gains > 1)
    assert np.allclose(gain_above(matrices, 1), gains.clip(1))
    assert np.allclose(limit_gain(matrices), left * values.clip(max=1)[:, None] @ right)
    found = highest_gain(matrices.__getitem__, np.linalg.norm(values, axis=1), MANY_PORTS, 0)
    assert found == (pytest.approx(gains.max()), gains.argmax())


def test_a_spline_as_a_matrix_is_that_of_each_entry(sweep):
    data, middles = sweep.networks[0].s, (F[1:] + F[:-1]) / 2
    assert np.allclose(resampled(F, data, middles, 5)[:, :2, :2], resampled(F, data[:, :2, :2], middles, 5), 0, 1e-13)


def test_random_components_hold_the_data(sweep):
    samples = Samples.of(
        np.empty((1, 0)), [np.linspace(0, 1, 120)], [package(13, 2e10j * np.pi * np.linspace(0, 1, 120), 110)]
    )
    group = pose(samples, pin_dc=False, negligible=1e-7).groups[0]
    restored = (group.targets[0, :, :120].T @ group.expansion).reshape(samples.data.shape)
    assert len(group.expansion) < 96 and np.abs(restored - samples.data).max() < 1e-5


def test_no_costly_step_is_begun_when_time_is_up(sweep, monkeypatch):
    start = vector_fitting.on_poles(pose(samples_of(sweep), pin_dc=False), np.array([-0.3, -1 + 1j]))
    late = Monitor(time_limit=1e-12)
    assert vector_fitting.relocate(start, 3, late).misfit < start.misfit
    monkeypatch.setattr(vector_fitting, "_QUICK_STEP", 0)
    assert vector_fitting.relocate(start, 3, late) is start
