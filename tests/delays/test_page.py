"""The report's sliders for a model with delays, in a real browser."""

from dataclasses import replace

import numpy as np

from macromodel import report
from macromodel.model.model import Model
from macromodel.model.parameters import Parameter, ParameterSpace
from tests.delays.circuits import random_response
from tests.reporting.circuits import sweep_of
from tests.reporting.conftest import browser, no_ngspice, open_report  # noqa: F401
from tests.reporting.test_page import curve


def test_sliders_move_the_delays(open_report, no_ngspice, tmp_path):  # noqa: F811
    # S12 has two paths, S21 one, and S22 none.
    response = replace(random_response(0, 2, 2), entries=[[0, 0], [0, 1], [1, 0], [0, 1]])
    space = ParameterSpace((Parameter("a", 1.0, 3.0, "mm"), Parameter("b", 10.0, 20.0)))
    model = Model(rational=response, parameters=space, z0=[50.0, 50.0], band=(0.0, 1e10))
    report(model, sweep_of(model), tmp_path)
    page = open_report(tmp_path)
    for row, column, slider, b in (1, 2, 0.3, 17), (2, 1, -1, 11.5), (2, 2, 1, 20):
        page.select_option("#entry", f"S{row}{column}")
        page.fill("#slider-0", str(slider))
        page.get_by_label("Value of b").fill(str(b))
        page.keyboard.press("Enter")
        f_hz, values = curve(page)
        np.testing.assert_allclose(values, model(f_hz, a=2 + slider, b=b)[:, row - 1, column - 1], atol=1e-10)
