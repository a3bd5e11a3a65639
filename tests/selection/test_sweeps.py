from dataclasses import replace

import numpy as np
import pytest

from benchmarks.random_circuits import attempt
from macromodel import InputError, Sweep, check, enforce, fit, load, read_sweep
from tests.models import island_model
from tests.selection.data import F, network, noisy, rlc, rms, sweep_of, two_port


def passive_fit(sweep, **options):
    return enforce(fit(sweep, **options), sweep)


def stub(f, length, loss=0.02):
    return two_port(0 * f, np.tanh((loss + 1j) * f / 1e10 * length) / 50)


def test_the_example_is_accurate_at_samples_that_the_fit_never_saw(example):
    model = passive_fit(read_sweep(example / "fit.csv"), tolerance=1e-5)
    every = read_sweep(example / "sweep.csv")
    worst = max(rms(model(n.f, **every.values(i)) - n.s) for i, n in enumerate(every.networks))
    assert worst <= 1.5 * model.record.error_between < 1e-5
    assert set(model.record.left_out) == set(range(1, 10))


def test_the_island_is_fitted_exactly_and_then_found():
    truth, f = island_model(), np.linspace(0, 2e9, 1001)
    model = fit(sweep_of(truth, f, x=np.linspace(0, 1, 5)), poles=3, degree=2)
    (violation,) = check(model).violations
    assert model.error < 1e-11
    assert violation.gain == pytest.approx(1.0001, abs=1e-5)
    assert violation.frequency == pytest.approx(1e9, rel=1e-3) and 0.389 < violation.values["x"] < 0.401


@pytest.mark.parametrize("basis", ["chebyshev", "polynomial", "trigonometric"])
def test_every_basis_interpolates(basis):
    model = passive_fit(sweep_of(stub, length=np.linspace(2, 2.4, 9)), basis=basis)
    assert model.rational.numerator_basis.kind == basis and model.certificate.proved
    assert rms(model(F, length=2.17) - stub(F, 2.17)) < 1e-3


def test_numerator_and_denominator_have_their_own_degrees():
    truth = island_model()
    model = fit(
        sweep_of(truth, np.linspace(0, 2e9, 201), x=np.linspace(0, 1, 5)), poles=3, degree=2, denominator_degree=0
    )
    assert (model.rational.numerator_basis.degrees, model.rational.denominator_basis.degrees) == ((2,), (0,))
    assert model.error < 1e-9


def test_poles_that_travel_many_bandwidths_stay_stable():
    def tank(f, c_pf):
        s = 2j * np.pi * f
        return two_port(0 * f, s * c_pf * 1e-11 + 1 / (s * 1e-10 + 1e-3))

    f = np.linspace(1e9, 8e9, 301)
    model = passive_fit(sweep_of(tank, f, c_pf=np.linspace(0.6, 3, 6)))
    expected = np.roots([1.7e-11 * 1e-10, 1.7e-11 * 1e-3 + 1e-10 / 25, 1 + 1e-3 / 25])
    assert model.poles(c_pf=1.7) == pytest.approx(np.sort_complex(expected), rel=1e-6)


def test_three_scattered_parameters():
    r, l_nh, c_pf = np.random.default_rng(0).uniform([3, 1.5, 0.7], [8, 2.5, 1.3], (24, 3)).T
    model = passive_fit(sweep_of(rlc, F[::2], r=r, l_nh=l_nh, c_pf=c_pf))
    corner = {"r": r.max(), "l_nh": l_nh.min(), "c_pf": c_pf.max()}
    assert model.order == 2 and model.certificate.proved
    assert rms(model(F, **corner) - rlc(F, **corner)) < 1e-3


def test_each_parameter_gets_its_own_degree():
    def circuit(f, w, r):
        return rlc(f, r=r, c_pf=1 + np.sin(2 * w) / 2)

    w, r = (axis.ravel() for axis in np.meshgrid(np.linspace(-1, 1, 9), [4.0, 5.0, 6.0, 7.0]))
    model = passive_fit(sweep_of(circuit, F[::2], w=w, r=r), weights="absolute")
    assert model.degrees["r"] == 1 and model.degrees["w"] >= 3
    assert rms(model(F, w=0.87, r=4.4) - circuit(F, 0.87, 4.4)) < 1e-3


def test_a_parameter_over_decades_gets_a_logarithmic_scale():
    def circuit(f, bias):
        return rlc(f, c_pf=1 + 0.1 * np.log10(bias))

    model = passive_fit(sweep_of(circuit, F[::2], bias=np.geomspace(1e-3, 10, 6)))
    assert model.parameters.parameters[0].logarithmic
    assert rms(model(F, bias=0.3) - circuit(F, 0.3)) < 1e-5


def test_each_file_may_have_its_own_grid():
    values = np.linspace(1, 2, 5)
    grids = [np.geomspace(1e7, 1e10, 60 + 9 * i) for i in range(5)]
    networks = [network(f, rlc(f, c_pf=value)) for f, value in zip(grids, values, strict=True)]
    model = passive_fit(Sweep(networks, {"c_pf": values}))
    assert rms(model(F, c_pf=1.3) - rlc(F, c_pf=1.3)) < 1e-6


@pytest.mark.parametrize(
    ("noise", "order"), [(0, {}), (0, {"poles": 10, "degree": 3}), (1e-5, {"poles": 10, "degree": 3})]
)
def test_a_sweep_too_coarse_is_marked_even_if_spare_poles_match_every_sample(noise, order):
    def erratic(f, x):
        return noisy(rlc(f, c_pf=1.5 + np.sin(40 * x)), noise, seed=int(8 * x))

    record = fit(sweep_of(erratic, F[::2], x=np.linspace(0, 1, 5)), **order).record
    assert "too coarse" in record.shortcomings[0]
    assert {round(8 * values["x"]) % 2 for values in record.next_samples} == {1}


def test_a_sample_with_the_wrong_value_is_named():
    stated = np.linspace(1, 3, 9)
    true = np.where(stated == 2, 2.15, stated)
    sweep = Sweep([network(F, rlc(F, l_nh=l_nh)) for l_nh in true], {"l_nh": stated})
    assert any("(l_nh = 2) breaks the trend" in note for note in fit(sweep, poles=2, degree=1).record.notes)


def test_the_next_samples_go_where_the_response_bends():
    def knee(f, x):
        return rlc(f, c_pf=1 + 0.2 / (1 + np.exp(-25 * (x - 0.8))))

    record = fit(sweep_of(knee, F[::2], x=np.linspace(0, 1, 9)), poles=2, degree=2, weights="absolute").record
    assert record.next_samples[0]["x"] > 0.6


def test_two_samples_give_no_estimate_and_say_so():
    record = fit(sweep_of(rlc, c_pf=[1.0, 2.0])).record
    assert record.error_between is None
    assert any("error between samples is unknown" in note for note in record.notes)


def test_enforcement_without_the_data_gives_the_same_model_and_bounds_its_error(tmp_path):
    sweep = sweep_of(lambda f, length: noisy(stub(f, length, loss=0), 1e-4), length=np.linspace(2, 2.2, 5))
    fitted = fit(sweep)
    blind, exact = enforce(load(fitted.save(tmp_path / "m.json"))), enforce(fitted, sweep)
    assert blind.digest == exact.digest != fitted.digest
    assert blind.record.errors_are_bounds and not exact.record.errors_are_bounds
    assert (exact.record.errors.absolute <= blind.record.errors.absolute).all()
    with pytest.raises(InputError, match="not the one"):
        enforce(fitted, replace(sweep, parameters={"length": np.linspace(3, 4, 5)}))


def test_a_time_limit_ends_with_the_best_so_far_and_says_so():
    model = fit(sweep_of(stub, length=np.linspace(2, 4, 9)), time_limit=1e-6)
    assert model.error > 1e-3
    assert any("time limit" in note for note in model.record.notes)


def test_a_degree_past_the_samples_is_refused():
    with pytest.raises(InputError, match="degree 5 is too high for 3 values of c_pf: the limit is 2"):
        fit(sweep_of(rlc, c_pf=[1.0, 1.5, 2.0]), degree=5)


def test_parameters_that_move_in_step_are_refused():
    with pytest.raises(InputError, match="vary each parameter on its own"):
        fit(sweep_of(rlc, c_pf=[1.0, 1.5, 2.0, 3.0], r=[2.0, 3.0, 4.0, 6.0]))


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 14, 25, 35, 80, 85])
def test_random_circuits_end_proved_and_accurate(seed):
    assert attempt(seed) == "ok"
