import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.sampling import random_problem
from benchmarks.sweeps import CLOSED_FORMS
from macromodel import InputError, enforce, export, fit, load, verify
from macromodel.enforcement import delay_enforcing
from macromodel.exporting import DIALECTS, render
from macromodel.judging.entries import Ports
from macromodel.judging.steps import step_response
from macromodel.selection.channels import Channel
from tests.delays.circuits import SLOWNESS, F, between_vias, planted, trace
from tests.selection.data import noisy, rms, single, sweep_of

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")


@pytest.fixture(scope="module")
def swept():
    sweep = sweep_of(trace, F, length_mm=np.linspace(100, 400, 7))
    return enforce(fit(sweep), sweep)


def test_a_length_is_followed_between_samples_that_are_many_turns_apart(swept):
    between = F[:-1] + 1.1e7
    assert swept.longest_delay > 2e-9 and swept.order < 50 and swept.certificate.proved
    for length_mm in (123, 275, 381):
        assert rms(swept(between, length_mm=length_mm) - trace(between, length_mm)) < 2e-3
        assert swept(0, length_mm=length_mm) == pytest.approx(trace(F[:1], length_mm), abs=1e-5)


def test_the_skin_effect_is_followed_down_to_the_first_row():
    def resistance(s):
        return (100 * (1 + s[:, 0, 0] - s[:, 1, 0]) / (1 - s[:, 0, 0] + s[:, 1, 0])).real

    f = F[::4]
    sweep = single(f, trace(f, 100))
    model = enforce(fit(sweep, delays=True), sweep)
    assert resistance(model(f[:4])) == pytest.approx(resistance(trace(f[:4], 100)), rel=0.005)


def test_the_errors_of_its_neighbours_are_not_laid_on_the_dc_row(swept):
    worst = swept.record.accuracy.at_samples
    assert worst.frequency > 0 and worst.figure < 0.1


def test_peaks_between_the_samples_are_cut_without_scaling_dc(monkeypatch):
    def drifting(f, length_mm):
        ripple = np.sin(f / rng.uniform(1e9, 3e9) + rng.uniform(0, 6)) * np.exp(2j * np.pi * rng.random())
        return trace(f, length_mm) + (0.02 * ripple * f / f[-1])[:, None, None]

    rng = np.random.default_rng(2)
    sweep = sweep_of(drifting, F[::8], length_mm=[5, 20, 45, 100])
    fitted = fit(sweep, delays=True)
    monkeypatch.setattr(delay_enforcing, "_CAREFUL_ATTEMPTS", 2)
    assert enforce(fitted, sweep)(0, length_mm=50) == pytest.approx(fitted(0, length_mm=50), abs=1e-8)


def test_nothing_arrives_before_the_flight_time(swept):
    time, waves = step_response(swept, Ports(swept.z0).entry(2, 1), np.array([[1.0]]), 1e-10)
    assert np.abs(waves[0, time < 0.4 * SLOWNESS - 3e-10]).max() < 1e-4 < 0.8 < waves[0, time > 3.5e-9].min()


def test_a_noisy_channel_without_dc_conducts_and_has_its_loss_far_down_the_slope():
    f = np.linspace(2e7, 2e10, 1000)
    sweep = single(f, noisy(trace(f, 1500), 2e-5))
    model = enforce(fit(sweep), sweep)
    true = np.abs(trace(f, 1500)[:, 1, 0])
    assert true.min() < 0.01 and np.abs(20 * np.log10(np.abs(model(f)[:, 1, 0]) / true))[true > 0.01].max() < 0.3
    assert model(0)[0, 1, 0] == pytest.approx(trace(0 * f[:1], 1500)[0, 1, 0], abs=0.05)
    assert re.fullmatch(r"at DC, port 1 to port 2: \S+ ohm .*", model.record.notes[-1])
    assert model.record.noise < 1e-4 and not model.record.shortcomings


@pytest.mark.parametrize("seed", range(4))
def test_noise_does_not_make_a_trace_a_short(seed):
    rng = np.random.default_rng(seed)

    def measured(f, length_mm):
        return trace(f, length_mm) + 1e-3 * rng.normal(size=(len(f), 2, 4)).view(complex)

    model = fit(sweep_of(measured, F[1:], length_mm=[150, 200, 250, 300]))
    # The loss at DC is that of 5 ohm/m.
    assert 0.2 < model(0, length_mm=275)[0, 0, 0].real / trace(F[:1], 275)[0, 0, 0].real < 1.5
    assert model.error < 2e-3


def test_a_strong_reflection_at_the_band_edge_is_made_passive_at_little_cost():
    f = np.linspace(0, 1.25e10, 601)
    data = between_vias(f, 500, 0.45e-12, 0.8e-9)
    sweep = single(f, data)
    model = enforce(fit(sweep, delays=True), sweep)
    assert abs(data[-1, 0, 0]) > 0.6 and model.certificate.proved and model.error < 1e-3


def test_a_short_length_with_many_echoes_is_followed_between_the_samples():
    def mismatched(f, length_mm):
        return between_vias(f, length_mm, 0.15e-12, 0)

    model = fit(sweep_of(mismatched, F, length_mm=np.linspace(60, 150, 7)), delays=True)
    assert max(rms(model(F, length_mm=length) - mismatched(F, length)) for length in (67, 112, 142)) < 3e-3


def test_delays_can_be_forced_and_forbidden():
    short, long = (single(F[::2], trace(F[::2], length_mm)) for length_mm in (50, 600))
    assert not fit(short).longest_delay and fit(short, delays=True).longest_delay
    assert fit(long).longest_delay and fit(long, delays=False, weights="absolute").order > 70
    with pytest.raises(InputError, match="--poles does not apply"):
        fit(long, delays=True, poles=10)


def test_a_resonator_that_is_taken_for_a_long_channel_still_gets_poles(monkeypatch):
    monkeypatch.setattr(Channel, "length", 5.0)
    problem = random_problem(23)
    sweep = sweep_of(lambda f, a: problem.solve(2j * np.pi * f, a), problem.f, a=np.linspace(*problem.ranges["a"], 5))
    model = fit(sweep, tolerance=1e-3, weights="absolute")
    assert not model.longest_delay and model.error < 1e-6


def test_no_time_is_spent_on_delays_for_a_filter_that_rings(monkeypatch):
    form = CLOSED_FORMS["tunable_filter"]
    sweep = sweep_of(lambda f, c_pf: form.solve(2j * np.pi * f, c_pf), form.f, c_pf=np.linspace(1, 3, 11))
    monkeypatch.setattr(Channel, "length", 5.0)
    monkeypatch.setattr(Channel, "model", lambda *_: pytest.fail("delays were tried"))
    assert fit(sweep).error < 1e-6


def test_the_echo_of_short_lines_is_kept_among_few_samples_that_scatter():
    """Each sample has a contact of its own, which no polynomial follows. The shortest line is shorter than a lead."""
    rng, f = np.random.default_rng(0), F[::2]

    def probed(f, length_mm):
        return trace(f, length_mm) + rng.normal(0, 0.01) * 1j * f[:, None, None] / f[-1] * np.eye(2)

    model = fit(sweep_of(probed, f, length_mm=[3, 8, 16, 60, 95]), delays=True)
    assert rms(model(f, length_mm=32) - trace(f, 32)) < 0.03


@pytest.mark.parametrize("lengths", [[100, 250, 400], [100, 200, 300, 400]], ids=len)
def test_few_lengths_on_few_rows_are_neither_noise_nor_a_fixed_delay(lengths):
    model = fit(sweep_of(trace, F[::2], length_mm=lengths))
    assert model.record.noise < 1e-3 and rms(model(F, length_mm=222) - trace(F, 222)) < 0.03


def test_a_step_too_coarse_for_the_delay_is_named():
    f = np.linspace(0, 1e10, 61)
    assert any("too coarse to tell the delay" in note for note in fit(single(f, trace(f, 620))).record.notes)


def test_what_comes_before_time_0_is_named_and_does_not_ring():
    early = (
        0.02 * np.exp(2j * np.pi * F * 2e-9)[:, None, None] * np.diag([1, 0]) * np.sin(np.pi * F / 1e10)[:, None, None]
    )
    model, between = fit(single(F, trace(F) + early), delays=True), F[:-1] + 1.25e7
    assert "S1,1 comes before time 0" in model.record.accuracy.obstacle
    assert rms(model(between) - trace(between)) < 5e-3


def test_the_file_has_version_2_and_comes_back(swept, tmp_path):
    path = swept.save(tmp_path / "m.json")
    document, loaded = json.loads(path.read_text()), load(path)
    assert document["version"] == 2 and loaded.digest == swept.digest and loaded.certificate.proved
    document["delays"][0][-1] *= -1
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="each delay must be 0, or positive"):
        load(path)


@pytest.mark.parametrize("format", DIALECTS)
def test_every_dialect_has_the_parameter_in_its_delays(swept, format):
    text = render(swept, format=format, name="m")
    assert re.search(r"mm_td1 ?= ?\W?mm_d1_0\+mm_d1_1\*mm_t1", text) and len(re.findall(r"\bmm_td1\b", text)) >= 2
    assert ("--no-delays" in text) == (format == "xyce")


@needs_ngspice
def test_a_netlist_passes_and_one_with_a_wrong_late_echo_fails(swept, tmp_path):
    at, path = {"length_mm": 333.0}, tmp_path / "m.ngspice.sp"
    export(swept, path, at=at)
    assert verify(swept, netlist=path).spice.status == "passed"
    numerator = swept.rational.numerator.copy()
    numerator[0, 1:, swept.rational.delays[0].argmax()] += 0.02
    export(replace(swept, rational=swept.rational.with_numerator(numerator)), path, at=at)
    assert {"AC error", "step error"} <= {check.name for check in verify(swept, netlist=path).spice.failures}


@needs_ngspice
def test_an_active_model_fails_in_the_simulator():
    assert "gain" in {check.name for check in verify(planted(0, 1.02, 0)[0]).spice.failures}
