import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from macromodel import InputError, enforce, plot
from macromodel.model.gain import gain
from macromodel.reporting.gains import survey_gain
from macromodel.simulation import Waveform
from tests.models import band_pass_model, island_model, random_model
from tests.reporting.circuits import shunt_capacitor, sweep_of, time_constant


@pytest.fixture
def ax():
    return Figure(figsize=(4, 3), dpi=40).subplots()


@pytest.fixture(scope="module")
def model():
    """With a name that matplotlib would take for a formula."""
    return enforce(shunt_capacitor(1.01, name=r"$\c_$"))


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_data()


@pytest.mark.parametrize("name", sorted(set(plot.__all__) - {"eye"}))
def test_each_figure_draws_on_the_given_axes(model, ax, name):
    sweep, mask = sweep_of(model), "S21 above -3 dB from 1 to 4 GHz"
    waveform = Waveform("Step", {}, np.linspace(0, 1e-9, 5), {"port 1": np.arange(5.0)}, "V")
    arguments = {
        "response": (model, sweep, "S21"),
        "mask": (model, mask),
        "margin": (model, mask),
        "waveform": [waveform],
    }
    assert getattr(plot, name)(*arguments.get(name, (model, sweep) if "errors" in name else [model]), ax=ax) is ax
    assert ax.has_data()
    assert all([ax.get_title(), ax.get_xlabel(), ax.get_ylabel()])
    ax.figure.savefig(io.BytesIO())


def test_loss_on_a_new_figure():
    ax = plot.loss(shunt_capacitor())
    ghz, loss = line(ax, "c_pf = 2")
    pyplot.close(ax.figure)
    np.testing.assert_allclose(loss, 10 * np.log10(1 + (2e9 * np.pi * ghz * time_constant(2)) ** 2), atol=1e-9)


def test_poles_are_where_the_circuit_has_them(ax):
    damping = [dots.get_ydata()[0] for dots in plot.poles(shunt_capacitor(), ax=ax).lines]
    np.testing.assert_allclose(damping, 1e-9 / (2 * np.pi * time_constant(np.linspace(1, 3, len(damping)))))


def test_gain_shows_a_narrow_peak_before_enforcement_and_none_after(ax):
    plot.gain(enforce(band_pass_model(0.5, [(0.51, 1e9, 1e-4)])), ax=ax)
    f_hz, before = line(ax, "before enforcement")
    assert before.max() == pytest.approx(1.01)
    assert f_hz[before.argmax()] == pytest.approx(1e9, rel=0.05)
    assert line(ax, "this model")[1].max() < 1


def test_the_map_shows_an_island_between_its_grid_points(ax):
    fitted = island_model()
    model = replace(island_model(0.49), fitted_numerator=fitted.rational.numerator)
    (mesh,) = plot.gain_map(model, before=True, ax=ax).collections
    red = mesh.get_array()[..., 0].astype(int) > mesh.get_array()[..., 2].astype(int) + 100
    np.testing.assert_allclose(mesh.get_coordinates()[:-1, :-1][red].mean(axis=0), [1, 0.395], atol=0.04)


def test_the_survey_keeps_its_parameters_apart():
    model = random_model(4, degrees=(2, 1))
    peaks, f_hz = survey_gain(model, None).peaks, np.append(np.linspace(0, 3e10, 600), np.inf)
    others = np.linspace(1, 3, peaks.shape[1])
    for end, values in [
        ((0, 0), {"a": 1, "b": others}),
        ((0, -1), {"a": 3, "b": others}),
        ((1, 0), {"a": others, "b": 1}),
    ]:
        assert peaks[end] == pytest.approx(gain(model(f_hz, **values)).max(), rel=1e-3)


def test_figures_that_cannot_be_drawn_say_why(ax):
    with pytest.raises(InputError, match="not a reflection"):
        plot.tdr(shunt_capacitor(), "S21", ax=ax)
    with pytest.raises(InputError, match="no proof"):
        plot.proof(shunt_capacitor(), ax=ax)
    with pytest.raises(InputError, match="has none"):
        plot.gain_map(band_pass_model(0.5, [(0.1, 1e9, 0.1)]), ax=ax)
