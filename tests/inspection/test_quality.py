"""IEEE 370's figures, against scikit-rf and against values that follow from their definitions."""

import json

import numpy as np
import pytest
from skrf.calibration.deembedding import IEEEP370_FD_QM

from macromodel import read_sweep, report
from macromodel.cli import main
from macromodel.inspection.quality import Quality
from tests.reading.writers import touchstone
from tests.reporting.circuits import shunt_capacitor, sweep_of

F = np.linspace(1e8, 4e9, 120)


def delayed(matrix, delay=5e-10):
    return np.asarray(matrix) * np.exp(-2j * np.pi * F[:, None, None] * delay)


def noise(rng, ports):
    return rng.normal(size=(len(F), ports, ports, 2)) @ [1, 1j]


def assert_as_in_scikit_rf(sweep):
    found = Quality.of(sweep)
    for name, expected in IEEEP370_FD_QM().check_se_quality(sweep.networks[0]).items():
        assert getattr(found, name).percent == pytest.approx(expected["value"], abs=1e-9)
        assert getattr(found, name).grade == expected["evaluation"]
    return found


def test_figures_and_grades_are_those_of_scikit_rf():
    rng, grades = np.random.default_rng(0), set()
    for size in np.geomspace(1e-6, 0.1, 16):
        ports = rng.integers(2, 6)
        lossless = np.linalg.qr(rng.normal(size=(ports, ports)))[0]
        s = delayed(lossless @ np.diag(rng.choice([-1, 1j], ports)) @ lossless.T, rng.choice([-5e-10, 5e-10]))
        found = assert_as_in_scikit_rf(read_sweep([s + size * noise(rng, ports)], f_hz=F))
        grades |= {(name, metric.grade) for name, metric, *_ in found.rows}
    assert len(grades) == 12


@pytest.mark.parametrize("name", ["Agilent_E5071B.s4p", "cst_example_4ports.s4p", "190ghz_tx_measured.S2P"])
def test_public_files_score_as_in_scikit_rf(shared, name):
    assert_as_in_scikit_rf(read_sweep(shared / "data/single" / name))


def test_one_port_has_passivity_and_causality():
    found = Quality.of(read_sweep([delayed([[1.01001]], -1e-10)], f_hz=F))
    assert (found.passivity.percent, found.passivity.grade) == (pytest.approx(90), "inconclusive")
    assert found.reciprocity is None
    assert (found.causality.percent, found.causality.grade, found.causality.caveat) == (0, "poor", "S11 decides it")


def test_what_never_turns_is_causal_and_two_frequencies_cannot_tell():
    straight = np.linspace(0, 0.5, len(F))[:, None, None] * np.eye(2)
    assert Quality.of(read_sweep([straight], f_hz=F)).causality.percent == 100
    assert Quality.of(read_sweep([straight[:2]], f_hz=F[:2])).causality is None


@pytest.mark.parametrize("seed", range(5))
def test_a_tiny_noisy_entry_that_decides_causality_is_named(seed):
    s = delayed([[0, 0.9], [0.9, 0.05]]) + 1e-4 / np.sqrt(2) * noise(np.random.default_rng(seed), 2)
    found = assert_as_in_scikit_rf(read_sweep([s], f_hz=F)).causality
    level = 20 * np.log10(np.linalg.norm(s[:, 0, 0]) / np.sqrt(len(F)))
    assert (found.entry, found.noisy, found.level_db) == ("S11", True, pytest.approx(level))
    assert found.caveat.startswith(f"S11 ({level:.0f} dB) decides it, but turns at random")
    assert found.caveat.endswith(" %, good")
    assert found.percent < 80 and found.percent_without_noise > 99


def test_info_names_the_worst_sample_of_each_figure(tmp_path, capsys):
    through = np.array([[0, 1], [1, 0]])
    arrays = [delayed(1.00501 * through), delayed([[0, 0.8], [0.85, 0]]), delayed(0.9 * through, -1e-10)]
    for k, s in enumerate(arrays):
        (tmp_path / f"d_{k}mm.s2p").write_text(touchstone(F, s))
    assert main(["info", str(tmp_path)]) == 0
    assert [line for line in capsys.readouterr().out.splitlines() if line.startswith("IEEE")] == [
        "IEEE 370     passivity 95 %, inconclusive, at worst in d_0mm.s2p",
        "IEEE 370     reciprocity 50.001 %, poor, at worst in d_1mm.s2p",
        "IEEE 370     causality 0 %, poor, at worst in d_2mm.s2p: S12 decides it",
    ]
    assert main(["info", str(tmp_path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["health"]["ieee_370"]
    assert found["passivity"] == {"percent": pytest.approx(95), "grade": "inconclusive", "sample": "d_0mm.s2p"}


def test_the_report_has_the_figures_and_shows_names_as_text(tmp_path, monkeypatch):
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "absent.so"))
    model = shunt_capacitor(0.9)
    sweep = sweep_of(model)
    sweep.networks[2].name = "<b>skew"
    sweep.networks[2].s[:, 0, 1] += 0.002001
    report(model, sweep, tmp_path)
    found = json.loads((tmp_path / "report.json").read_text())["ieee_370"]["reciprocity"]
    assert found == {"percent": pytest.approx(98), "grade": "inconclusive", "sample": "<b>skew"}
    section = (tmp_path / "report.html").read_text().split('id="quality"')[1].split("</table>")[0]
    assert "98 %" in section and "&lt;b&gt;skew" in section
