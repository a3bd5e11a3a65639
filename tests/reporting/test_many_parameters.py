import numpy as np
import pytest
from skrf import Frequency, Network

from macromodel import Sweep, report
from macromodel.judging.entries import Ports, decibels
from macromodel.judging.places import box_points
from macromodel.model.parameters import Parameter, ParameterSpace
from macromodel.reporting.figures.effects import effect_charts
from tests.models import many_parameter_model


@pytest.mark.parametrize("count", [4, 6, 12])
def test_points_do_not_multiply_with_the_parameters(count):
    points = box_points(ParameterSpace(tuple(Parameter(f"x{k}", 0, 1) for k in range(count))), 125, 81)
    assert len(points) <= 125 + 2 ** min(count, 8)
    assert all(len(set(column)) == 11 for column in points.T)


def test_a_panel_moves_its_own_parameter_alone():
    model = many_parameter_model(0, 4)
    charts = effect_charts(model, Ports(model.z0).named("S21"))
    curve = charts[2].series[-1]
    assert "x2" in charts[2].title and curve.label == "3" and len({chart.y for chart in charts}) == 1
    np.testing.assert_allclose(curve.y, decibels(model(curve.x * 1e9, x0=2, x1=2, x2=3, x3=2)[:, 1, 0]))


def test_the_page_of_five_parameters(tmp_path, open_report, no_ngspice):
    model, table = many_parameter_model(0, 5), np.random.default_rng(0).uniform(1, 3, (5, 12))
    frequency, names = Frequency(0, 10, 21, "GHz"), model.parameters.names
    networks = [
        Network(frequency=frequency, s=model(frequency, **dict(zip(names, row, strict=True)))) for row in table.T
    ]
    report(model, Sweep(networks, dict(zip(names, table, strict=True))), tmp_path, masks=["S21 below 0 dB at 3 GHz"])
    titles = open_report(tmp_path).locator("#effects figcaption").all_inner_texts()
    assert titles == [f"|{entry}| as {name} varies" for entry in ("S21", "S11") for name in names]
