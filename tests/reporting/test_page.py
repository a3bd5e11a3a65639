"""report.html in a real browser."""

import re
from dataclasses import replace

import numpy as np
import pytest

from macromodel import Sweep, build, report
from macromodel.model.certificate import Certificate
from macromodel.model.parameters import Parameter
from tests.models import band_pass_model, random_model
from tests.reporting.circuits import shunt_capacitor, sweep_of

MARKUP = "<img src=x onerror=alert(1)><!--&amp;\"'"


def curve(page):
    """The model's curve, as the page computed it."""
    found = page.evaluate("document.getElementById('explorer').curve")
    return np.array(found["hertz"]), np.array(found["values"]) @ [1, 1j]


def drawn(page, figure, style):
    """The points of a path in a figure's own units, read off by its tick labels as a person would."""
    svg = page.locator(f"#{figure} > svg")
    pixels = np.array(re.findall(r"[ML]([-\d.]+) ([-\d.]+)", svg.locator(style).last.get_attribute("d")), dtype=float)
    found = []
    for axis, (anchor, shift) in enumerate([("middle", 0), ("end", 4)]):
        labels = svg.locator(f"text[text-anchor={anchor}]").all()
        ticks = [float(label.text_content().replace("\N{MINUS SIGN}", "-")) for label in labels]
        places = [float(label.get_attribute("xy"[axis])) - shift for label in labels]
        found.append(np.polyval(np.polyfit(places, ticks, 1), pixels[:, axis]))
    return found


def test_the_examples_report(open_report, example, tmp_path):
    masks = ["S21 below -15 dB from 12 to 14 GHz"]
    result = build(example / "sweep.csv", tmp_path, poles=10, degree=2, masks=masks, bit_rate=5e9, revision=MARKUP)
    assert (tmp_path / "report.html").stat().st_size < 3e6
    page = open_report(tmp_path)

    assert page.inner_text("#verdict strong").lower() == result.verdict
    assert page.locator("#checks").bounding_box()["y"] + page.locator("#checks").bounding_box()["height"] < 800
    for key, line in result.checks.items():
        assert page.inner_text(f"#check-{key} .state").lower() == line.state
    # In one call, since each takes the browser a while.
    figures = page.locator("figure").evaluate_all(
        """(all) => all.map((figure) => [
            figure.querySelectorAll("svg path:not(.grid), svg image").length,
            figure.querySelector(":scope > svg").innerHTML,
            [...figure.querySelectorAll("text.name")].map((name) => name.textContent),
        ])"""
    )
    assert len(figures) > 20
    for shapes, markup, names in figures:
        # A picture's base64 can spell anything.
        assert shapes and "NaN" not in re.sub(r'"data:[^"]*"', "", markup)
        for name in names:
            assert name == "stub_mm" or re.search(r"\(.+\)|singular value", name)

    assert page.inner_text("#title-block") == f"Revision {MARKUP}"
    order = [section.get_attribute("id") for section in page.locator("main > section").all()]
    assert order == ["response", "masks", "signal", "use"]
    assert any(sample["role"] == "left out" for sample in result.facts["samples"])
    shown = page.inner_text("body")
    assert [word for word in ("left out", "before enforcement", "Ring-down", "cell") if word in shown] == []

    before = curve(page)[1]
    slider = page.locator("#slider-0")
    slider.click(position={"x": 0.37 * slider.bounding_box()["width"], "y": 8})
    stub_mm = 2.18 + 0.1 * float(slider.input_value())
    assert stub_mm == pytest.approx(2.154, abs=0.003)
    f_hz, values = curve(page)
    assert abs(values[-1] - before[-1]) > 0.01
    np.testing.assert_allclose(values, result.model(f_hz, stub_mm=stub_mm)[:, 1, 0], atol=1e-10)
    ghz, decibels = drawn(page, "magnitude", "path.line")
    np.testing.assert_allclose(ghz, f_hz / 1e9, atol=1e-3)
    np.testing.assert_allclose(decibels, 20 * np.log10(np.abs(values)), atol=0.01)


@pytest.mark.parametrize("kind", ["chebyshev", "polynomial", "trigonometric"])
def test_sliders_follow_every_basis_and_scale(open_report, no_ngspice, tmp_path, kind):
    parameters = [Parameter("a", 1.0, 3.0, "mm"), Parameter("b", 0.1, 100.0, logarithmic=True)]
    model = random_model(3, ports=3, degrees=(2, 1), kind=kind, gain=0.5, parameters=parameters)
    sweep = sweep_of(model)
    report(model, sweep, tmp_path)
    page = open_report(tmp_path)
    page.select_option("#entry", "S23")
    page.fill("#slider-0", "0.3")
    page.get_by_label("Value of b").fill("7")
    page.keyboard.press("Enter")
    f_hz, values = curve(page)
    np.testing.assert_allclose(values, model(f_hz, a=2.3, b=7)[:, 1, 2], atol=1e-10)

    page.select_option("#sample", index=2)
    page.get_by_role("button", name="Next").click()
    ghz, degrees = drawn(page, "phase", "svg path.diamonds")
    np.testing.assert_allclose(ghz * 1e9, sweep.networks[3].f, atol=1e6)
    np.testing.assert_allclose(np.exp(1j * np.radians(degrees)), np.sign(sweep.networks[3].s[:, 1, 2]), atol=1e-3)


def test_markup_in_names_shows_as_text(open_report, no_ngspice, tmp_path):
    parameter = f"</script>{MARKUP}"
    model = replace(shunt_capacitor(0.9, name=parameter), port_names=(parameter, "out"))
    sweep = sweep_of(model)
    sweep.networks[0].name = parameter
    sweep = Sweep(sweep.networks, sweep.parameters, notes=(f"a `{parameter}`",))
    result = report(model, sweep, tmp_path, name=MARKUP, masks=[f"S21 below 0 dB for {parameter} from 1 to 2"])
    page = open_report(tmp_path)
    assert page.inner_text("h1") == MARKUP
    assert page.inner_text("label[for=slider-0]") == parameter
    assert parameter in page.locator("#error text.name").all_text_contents()
    assert page.locator("img").count() == 0
    assert "<img" not in result._repr_html_()


def test_a_failure_says_what_to_do_on_the_first_screen(open_report, no_ngspice, tmp_path):
    model = band_pass_model(0.5, [(0.51, 1e9, 1e-4)])
    report(model, sweep_of(model), tmp_path)
    page = open_report(tmp_path)
    assert page.inner_text("#verdict strong") == "Failed"
    assert page.locator("#checks .state").all_inner_texts() == ["Passed", "Failed", "Not run", "Not run"]
    assert "Run macromodel enforce" in page.inner_text("#checks")
    assert "Install it" in page.inner_text("#checks")
    assert "999.984 MHz to 1.00002 GHz" in page.inner_text("#passivity table")


def test_32_ports_stay_small_and_every_entry_can_be_picked(open_report, no_ngspice, tmp_path):
    model = random_model(0, ports=32, poles=24, degrees=(2,))
    undecided = Certificate(verdict="undecided", method="proof", digest=model.digest, reason="not tried")
    result = report(replace(model, certificate=undecided), sweep_of(model, 9, 201), tmp_path)
    assert result.checks["passivity"].state == "failed"
    assert (tmp_path / "report.html").stat().st_size < 15e6
    page = open_report(tmp_path)
    assert page.locator("#entry option").count() == 32 * 32
    page.select_option("#entry", "S31,7")
    page.fill("#slider-0", "-0.5")
    f_hz, values = curve(page)
    np.testing.assert_allclose(values, model(f_hz, a=1.5)[:, 30, 6], atol=1e-10)
