import json
import subprocess
import sys
from dataclasses import replace

import pytest

from macromodel import load
from macromodel.passivity.checker import CHECKER_FILE, checker_text
from tests.conftest import ROOT
from tests.models import island_model, random_model
from tests.passivity.planted import hidden_poles, resonances, ridge, scaled
from tests.passivity.test_proof import true_peak

EXAMPLE = ROOT / "netlists" / "folded_stub.json"


@pytest.fixture
def run(tmp_path):
    """In a Python that sees no installed package, and nothing of this one."""
    (tmp_path / CHECKER_FILE).write_text(checker_text())

    def checked(model):
        path = model.save(tmp_path / "m.json") if hasattr(model, "save") else model
        command = [sys.executable, "-I", "-S", CHECKER_FILE, str(path)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
        assert "Traceback" not in done.stderr
        return done.returncode, done.stdout + done.stderr

    return checked


def test_the_example_is_accepted_and_a_forgery_rejected(run, tmp_path):
    status, text = run(EXAMPLE)
    assert status == 0 and "proved stable and passive" in text
    model = load(EXAMPLE)
    forged = scaled(model, 1.01)
    forged = replace(forged, certificate=replace(model.certificate, digest=forged.digest))
    status, text = run(forged)
    assert load(tmp_path / "m.json").certificate.proved
    assert status == 1 and "NOT proved" in text


@pytest.mark.parametrize("seed", range(6))
def test_either_side_of_an_optimizers_peak(run, seed):
    kind = ["chebyshev", "polynomial", "trigonometric"][seed % 3]
    model = random_model(seed, ports=3 - seed // 2, poles=3, degrees=[(2,), (1, 1)][seed % 2], kind=kind)
    peak = true_peak(model)
    assert [run(scaled(model, gain / peak))[0] for gain in (0.9999, 1.0001)] == [0, 1]


def test_planted_truths(run):
    assert [run(resonances(seed, 1 + step))[0] for seed in range(3) for step in (-1e-10, 1e-10)] == [0, 1] * 3
    assert [run(island_model(top))[0] for top in (0.4999, 0.5001)] == [0, 1]
    assert [run(ridge(3, peak))[0] for peak in (0.999, 1.001)] == [0, 1]
    assert [run(hidden_poles(0, peak))[0] for peak in (0.999, 1.001)] == [0, 1]


def test_an_unstable_model_with_a_small_gain(run):
    model = scaled(ridge(1), 0.1)
    unstable = replace(model.rational, denominator=model.rational.denominator - [[0, 2, 0.05], [0, 0, 0]])
    assert unstable.poles([0.0]).real.min() > 0
    status, text = run(replace(model, rational=unstable))
    assert status == 1 and "NOT stable" in text


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"delays": [1e-9]},
        {"basis": "wavelet"},
        {"real_poles": [-1.0] * 3},
        {"numerator": []},
        {"z0": [50]},
        {"parameters": []},
        {"denominator": "nan"},
    ],
    ids=str,
)
def test_what_is_not_understood_is_refused(run, tmp_path, change):
    path = tmp_path / "other.json"
    path.write_text(json.dumps(json.loads(EXAMPLE.read_text()) | change))
    status, text = run(path)
    assert status == 2 and "other.json: not checked" in text
