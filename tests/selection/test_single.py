import re

import numpy as np
import pytest
import skrf

from macromodel import CheckFailed, InputError, check, enforce, fit
from tests.selection.data import F, noisy, rlc, rms, single, too_early, two_port


def passive_fit(sweep, **options):
    return enforce(fit(sweep, **options), sweep)


def test_two_poles_fit_an_rlc_to_rounding():
    model = fit(single(F, rlc(F)), poles=2)
    assert model.error < 1e-13
    assert model(0)[0, 1, 0] == pytest.approx(100 / 105, abs=1e-13)


def test_the_smallest_order_is_chosen_and_dc_survives_enforcement():
    model = passive_fit(single(F, rlc(F)))
    assert model.order == 2 and model.certificate.proved and model.rational.reciprocal
    assert model(0)[0, 1, 0] == pytest.approx(0.952381, abs=5e-7)


def test_a_series_capacitor_stays_open_at_dc():
    y = 2j * np.pi * F * 1e-12 * 100
    s = np.stack([1 + 0 * y, y, y, 1 + 0 * y], axis=-1).reshape(-1, 2, 2) / (1 + y)[:, None, None]
    model = passive_fit(single(F, s))
    assert 0 < model.certificate.margin < 1e-7
    assert np.abs(model(0)[0] - np.eye(2)).max() < 5 * model.certificate.margin


def test_dc_is_matched_even_when_the_fit_is_rough():
    f = np.linspace(0, 1e10, 201)
    s = two_port(1 + 3 * np.sqrt(2j * np.pi * f / 1e9) + 2j * np.pi * f * 1e-9)
    model = passive_fit(single(f, s), poles=2)
    assert model.error > 1e-3
    assert np.abs(model(0)[0] - s[0]).max() < 2e-5


def test_dc_is_read_from_the_trend_and_reported():
    f = np.linspace(1e9, 1e10, 91)
    model = passive_fit(single(f, two_port(0.5 + 2j * np.pi * f * 50e-12)))
    assert model(0)[0, 1, 0] / 2 == pytest.approx(0.497512, abs=5e-7)
    assert model.record.notes == ("at DC, port 1 to port 2: 0.5 ohm (read from the trend above 1 GHz)",)


def test_a_choke_on_a_logarithmic_grid_keeps_its_r_and_l():
    f = np.geomspace(50e3, 6e9, 201)
    model = passive_fit(single(f, two_port(0.2 + 2j * np.pi * f * 1.3e-6)))
    z = 100 / model(f[0])[0, 1, 0] - 100
    assert z.real == pytest.approx(0.2, rel=0.01)
    assert z.imag / (2 * np.pi * f[0]) == pytest.approx(1.3e-6, rel=0.01)


def test_a_delay_gets_a_little_over_two_poles_per_turn():
    f = np.linspace(0, 1e10, 1001)
    steps = []
    sweep = single(f, 0.7 * np.exp(-2j * np.pi * f * 5e-9)[:, None, None] * np.array([[0, 1], [1, 0]]))
    model = enforce(fit(sweep, delays=False, progress=steps.append), sweep)
    assert 100 < model.order <= 115 and model.error < 1e-3
    assert len([step for step in steps if "vector fitting" in step]) < 6


def test_a_delay_past_the_limit_is_named_with_its_order():
    f = np.linspace(0, 4e10, 8001)
    with pytest.raises(CheckFailed, match=r"delay of 30 ns needs at least 2[34]\d\d poles"):
        fit(single(f, 0.5 * np.exp(-2j * np.pi * f * 30e-9)[:, None, None]), delays=False)


@pytest.mark.parametrize(("echo", "nanoseconds"), [(0.05, 20), (0.001, 10)])
def test_the_order_that_is_named_covers_the_echoes_above_the_aim(echo, nanoseconds):
    f = np.linspace(0, 4e10, 8001)
    through = np.exp(-2j * np.pi * f * 10e-9)
    with pytest.raises(CheckFailed) as refusal:
        fit(single(f, (0.5 * through + echo * through**2)[:, None, None]), delays=False)
    poles, edge = map(float, re.search(r"about (\d+) with.*--band 0 ([\d.e+]+\d)", str(refusal.value)).groups())
    assert poles == pytest.approx(2 * 40 * nanoseconds, rel=0.15)
    assert 2 * edge * nanoseconds * 1e-9 == pytest.approx(400, rel=0.15)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("poles", [2, 3, 4, 7, 12, 20])
def test_spare_poles_on_noisy_data_do_no_harm(poles):
    model = passive_fit(single(F, noisy(rlc(F), 1e-4)), poles=poles)
    assert model.order == poles and model.certificate.proved
    assert model.error < 2e-4


def test_the_search_stops_at_the_noise_floor_and_says_so():
    f = np.linspace(1e7, 1e10, 400)
    model = passive_fit(single(f, noisy(rlc(f), 5e-3)))
    assert model.order == 2
    assert model.record.noise == pytest.approx(5e-3, rel=0.2)
    assert any("noise floor" in note for note in model.record.notes)
    assert not model.record.shortcomings


def test_a_missed_tolerance_is_marked():
    model = passive_fit(single(F, noisy(rlc(F), 1e-3)), tolerance=1e-5)
    assert "misses the tolerance 1e-05" in model.record.shortcomings[0]


def test_a_one_way_network_stays_one_way():
    s = rlc(F) * np.array([[0.3, 0], [0.6, 0.3]])
    model = passive_fit(single(F, s))
    assert not model.rational.reciprocal
    assert rms(model(F) - s) < 1e-6


def test_a_network_of_resistors_needs_no_poles():
    model = passive_fit(single(F, two_port(10 + 0 * F)))
    assert model.order == 0 and model.error < 1e-6


def test_slightly_active_data_is_reported_with_place_and_size():
    s = rlc(F)
    s[3] *= 1.02
    model = passive_fit(single(F, s), keep_rows=True)
    assert model.certificate.proved
    assert "active: gain 1.02 at 300 MHz" in model.record.notes[0]


def test_an_amplifier_is_fitted_stable_but_not_made_passive():
    model = fit(single(F, rlc(F) * np.array([[0.3, 0], [3, 0.3]])))
    certificate = check(model)
    assert model.error < 1e-6 and certificate.stable and certificate.verdict == "refuted"
    with pytest.raises(CheckFailed, match="allow-active"):
        enforce(model)


@pytest.mark.parametrize("with_data", [True, False])
def test_a_poor_fit_of_passive_data_is_not_called_an_active_device(with_data):
    sweep = too_early(30e-12)
    fitted = fit(sweep, poles=8)
    assert (np.linalg.norm(fitted(F), 2, axis=(1, 2)) > 1.1).mean() > 0.05
    model = enforce(fitted, sweep if with_data else None)
    assert model.certificate.proved and "too large for a usable model" in model.record.shortcomings[0]


def test_band_limits_leave_the_rest_out():
    s = rlc(F)
    s[F > 5e9] = 0
    model = fit(single(F, s), band=(1e9, 5e9), dc="free")
    assert model.band == (1e9, 5e9) and model.error < 1e-9
    assert len(model.record.frequencies[0]) == 41


def skin_effect(f):
    s = 2j * np.pi * f
    return 1e-3 + 2e-6 * np.sqrt(s) + s * 1e-11


def test_relative_weights_keep_a_small_impedance():
    f = np.geomspace(1e4, 1e10, 200)
    z = skin_effect(f)
    sweep = single(f, ((z - 50) / (z + 50))[:, None, None])

    def impedance_error(model):
        s = model(f)[:, 0, 0]
        return np.abs(50 * (1 + s) / (1 - s) / z - 1).max()

    assert impedance_error(passive_fit(sweep, weights="absolute")) > 0.5
    assert impedance_error(passive_fit(sweep)) < 0.02
    assert impedance_error(passive_fit(sweep, weights="relative")) < 0.01


@pytest.mark.parametrize("weights", ["relative", {"S2,1": 1e4, "S12": 1e4}, [[1, 1e4], [1e4, 1]]])
def test_weights_keep_weak_crosstalk(weights):
    f = np.linspace(1e8, 1e10, 150)
    s = 0.9 * rlc(f)
    s[:, 0, 1] = s[:, 1, 0] = 1e-4 * np.exp(-2j * np.pi * f * 0.3e-9)
    sweep = single(f, s)
    assert passive_fit(sweep, weights="absolute").record.errors.relative[0, 1, 0] > 0.3
    assert passive_fit(sweep, weights=weights).record.errors.relative[0, 1, 0] < 2e-3


def test_a_weight_of_zero_hides_a_glitch():
    s = rlc(F)
    s[50] = 0
    model = passive_fit(single(F, s), weights=lambda f: abs(f - 5e9) > 1)
    assert model.order == 2 and rms(model(F) - rlc(F)) < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"poles": 30}, "30 poles are too many for 21 frequencies: the limit is 20"),
        ({"poles": -1}, "whole number"),
        ({"tolerance": 0}, "positive"),
        ({"band": (2e10, 3e10)}, "Widen the band"),
        ({"weights": [1, 2, 3]}, "shapes"),
        ({"weights": {"S3,1": 2}}, "ports 1 to 2"),
        ({"weights": {"crosstalk": 2}}, "names no entry"),
        ({"degree": {"w": 2}}, "no parameter 'w'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(single(F[::5], rlc(F[::5])), **options)


@pytest.mark.parametrize("seen_by_one_fit", [True, False])
def test_a_constant_loss_tangent_is_approximate_and_keeps_its_rms_error(seen_by_one_fit, monkeypatch):
    """Such a line is not causal. Many poles can follow it, but only a smaller model survives enforcement."""
    if not seen_by_one_fit:
        monkeypatch.setattr("macromodel.selection.support._with_scatter", lambda fits: fits)
    f = np.linspace(30e6, 3e9, 100)
    turn = 2j * np.pi * f * 0.3e-9
    z, y = 0.02 + 45 * turn, turn / 45 * (1 - 0.015j)
    angle, impedance = np.sqrt(z * y), np.sqrt(z / y)
    chain = [[np.cosh(angle), impedance * np.sinh(angle)], [np.sinh(angle) / impedance, np.cosh(angle)]]
    s = skrf.network.a2s(np.moveaxis(chain, -1, 0))
    model = passive_fit(single(f, s))
    assert model.certificate.proved and rms(model(f) - s) <= 1e-3
    assert model.record.approximate and not model.record.shortcomings
