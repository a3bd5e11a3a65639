"""L and Q, C and ESR, and impedance in the report, against circuits of known values."""

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from macromodel import fit, read_sweep, report
from macromodel.judging.comparison import compare
from macromodel.reporting.figures.impedance import impedance_charts
from macromodel.reporting.impedance import ImpedanceView
from tests.reporting.circuits import shunt_capacitor, sweep_of

F = np.geomspace(1e6, 1e10, 161)
S = 2j * np.pi * F
COIL = 1 / (1 / (0.5 + S * 20e-9) + S * 0.1e-12)
CAPACITOR = 0.2 + S * 0.5e-9 + 1 / (S * 10e-12)


def chain(a, b, c, d):
    return np.stack(np.broadcast_arrays(a, b, c, d, F)[:4], axis=-1).reshape(-1, 2, 2).astype(complex)


def series(z):
    return chain(1, z, 0, 1)


def shunt(z):
    return chain(1, 0, 1 / z, 1)


def line(z0, delay, ohm=0.0):
    along, across = ohm + S * z0 * delay, S * delay / z0
    angle, z = np.sqrt(along) * np.sqrt(across), np.sqrt(along) / np.sqrt(across)
    return chain(np.cosh(angle), z * np.sinh(angle), np.sinh(angle) / z, np.cosh(angle))


def scattering(matrices, z0=50.0):
    return skrf.network.a2s(matrices, np.tile(np.broadcast_to(z0, 2), (len(F), 1)))


def view_of(s, z0=50.0):
    return ImpedanceView.of([(F, s)], np.broadcast_to(z0, s.shape[-1]))


def power_network():
    regulator, bulk, die = 2e-3 + S * 1e-9, 1e-3 + S * 5e-11 + 1 / (S * 1e-6), 5e-3 + 1 / (S * 1e-8)
    return shunt(regulator) @ shunt(bulk) @ series(1e-3 + S * 2e-11) @ shunt(die)


@pytest.mark.parametrize("z0", [50.0, [50.0, 75.0]])
@pytest.mark.parametrize("connect", [series, shunt])
@pytest.mark.parametrize(("z", "element"), [(COIL, "inductor"), (CAPACITOR, "capacitor"), (30 + 0 * S, "other")])
def test_a_lone_element_is_recognized_and_its_impedance_recovered(z, element, connect, z0):
    s = scattering(connect(z), z0)
    view = view_of(s, z0)
    assert (view.connection, view.element) == (connect.__name__, element)
    assert_allclose(view.impedances(s)[:, 0], z, rtol=1e-7)


def test_a_one_port_and_a_noisy_coil_between_pads():
    s = ((CAPACITOR - 75) / (CAPACITOR + 75))[:, None, None]
    view = view_of(s, 75.0)
    assert (view.connection, view.element) == ("one-port", "capacitor")
    assert_allclose(view.impedances(s)[:, 0], CAPACITOR, rtol=1e-7)
    pad, noise = shunt(1 / (S * 1e-13)), np.random.default_rng(0).normal(size=(len(F), 2, 2, 2)) @ [3e-4, 3e-4j]
    view = view_of(scattering(pad @ series(COIL) @ pad) + noise)
    assert (view.connection, view.element) == ("series", "inductor")


@pytest.mark.parametrize("z0", [50.0, 0.1])
def test_a_power_network_shows_its_z_matrix_at_any_reference(z0):
    s = scattering(power_network(), z0)
    view = view_of(s, z0)
    assert (view.connection, view.names) == ("network", ["Z11", "Z22", "Z21"])
    assert_allclose(view.impedances(s), skrf.network.a2z(power_network())[:, [0, 1, 1], [0, 1, 0]], rtol=1e-6)


def test_only_the_supply_ports_of_a_package_are_shown():
    s = np.zeros((len(F), 4, 4), complex)
    s[:, :2, :2], s[:, 2:, 2:] = scattering(line(50, 1e-10, 1)), scattering(power_network())
    assert view_of(s).names == ["Z33", "Z44", "Z43"]


@pytest.mark.parametrize(
    "s",
    [
        scattering(line(50, 1e-9)),
        scattering(line(55, 1e-11)),
        scattering(line(50, 2e-10, ohm=8)),
        scattering(series(0 * S)),
        scattering(shunt(150) @ series(37.5) @ shunt(150)),
        scattering(shunt(1 / (S * 3e-12)) @ series(S * 15e-9) @ shunt(1 / (S * 3e-12))),
        chain(0.9, 0, 10 / (1 + S * 1e-10), -0.95),
        scattering(series(COIL)) * [[1, 0], [1, 0]],
    ],
    ids=["line", "short line", "lossy line", "thru", "attenuator", "filter", "amplifier", "one-way data"],
)
def test_other_parts_get_no_impedance(s):
    assert view_of(s) is None


def charts_of(model, sweep):
    samples = compare(model, sweep).samples
    view = ImpedanceView.of([(sample.f_hz, sample.data) for sample in samples], model.z0)
    return {chart.title: chart for chart in impedance_charts(model, view, samples, samples)}


def test_the_model_and_the_data_each_show_their_own_q():
    def coil(ohm):
        return read_sweep([scattering(series(ohm + S * 20e-9))], f_hz=F)

    charts = charts_of(fit(coil(2.0), poles=1), coil(0.5))
    assert [chart.y.label for chart in charts.values()] == ["L (nH)", "Q (Im Z / Re Z)", "|Z| (ohm)"]
    for curve, ohm in zip(charts["Quality factor"].series[-2:], (2.0, 0.5), strict=True):
        assert_allclose(curve.y, 2 * np.pi * curve.x * 20e-9 / ohm, rtol=1e-4)
    assert_allclose(np.concatenate([curve.y for curve in charts["Inductance"].series]), 20, rtol=1e-4)


def test_capacitance_ends_at_the_resonance_and_esr_does_not():
    sweep = read_sweep([scattering(shunt(CAPACITOR))], f_hz=F)
    charts = charts_of(fit(sweep, poles=2), sweep)
    resonance = 1 / (2 * np.pi * np.sqrt(0.5e-9 * 10e-12))
    assert (charts["Capacitance"].y.label, charts["Series resistance"].y.label) == ("C (pF)", "ESR (mohm)")
    for curve in charts["Capacitance"].series[-2:]:
        assert 0.9 * resonance < curve.x[-1] < resonance
        assert_allclose(curve.y, 10 / (1 - (curve.x / resonance) ** 2), rtol=1e-4)
    for curve in charts["Series resistance"].series[-2:]:
        assert curve.x[-1] == pytest.approx(F[-1])
        assert_allclose(curve.y, 200, rtol=1e-3)


def test_a_sweep_shows_the_value_against_its_parameter():
    model = shunt_capacitor()
    chart = charts_of(model, sweep_of(model))["Capacitance at 6.5 GHz"]
    assert [len(curve.x) for curve in chart.series] == [101, 5]
    for curve in chart.series:
        assert_allclose(curve.y, curve.x, rtol=1e-9)


def test_the_page_has_the_section_only_where_it_applies(open_report, no_ngspice, tmp_path):
    for lanes, figures in [(1, 5), (2, 0)]:
        model = shunt_capacitor(lanes=lanes)
        report(model, sweep_of(model), tmp_path / str(lanes))
        page = open_report(tmp_path / str(lanes))
        assert page.locator("#impedance figure > svg:has(path.diamonds)").count() == figures
        assert page.locator("nav a[href='#impedance']").count() == bool(figures)
        assert not any("NaN" in svg.inner_html() for svg in page.locator("#impedance figure > svg").all())


@pytest.mark.parametrize("reflection", [1.0, -1.0, 0.0])
@pytest.mark.parametrize("f_hz", [[1e9, 2e9], [0, 1e9, 2e9, 3e9]])
def test_an_open_a_short_and_a_load_can_be_drawn(reflection, f_hz):
    sweep = read_sweep([np.full((len(f_hz), 1, 1), reflection)], f_hz=f_hz)
    (chart,) = charts_of(fit(sweep, poles=0), sweep).values()
    assert chart.y.label.startswith("|Z|") and all(np.isfinite(curve.y).all() for curve in chart.series)
