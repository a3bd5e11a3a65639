"""Files that releases have saved. They are never written again, and must open whole in every later release."""

import json
from pathlib import Path

import numpy as np
import pytest

from macromodel import check, enforce, load
from macromodel.model.plain import plain
from macromodel.model.storage import VERSION
from tests.delays.circuits import trace
from tests.selection.data import F, rlc

SAVED = Path(__file__).parent / "saved"


def test_every_format_version_has_a_saved_file():
    assert {json.loads(path.read_text())["version"] for path in SAVED.iterdir()} == set(range(1, VERSION + 1))


def test_version_1_gives_its_circuit_and_keeps_its_proof():
    model = load(SAVED / "version_1_rlc.json")
    assert np.abs(model(F, l_nh=1.7) - rlc(F, l_nh=1.7)).max() < 1e-6
    assert model.certificate.proved and check(model).proved and enforce(model).digest == model.digest


def test_version_1_loses_no_field():
    path = SAVED / "version_1_every_field.json"
    model, document = load(path), json.loads(path.read_text())
    for part in ("record", "certificate"):
        assert plain(getattr(model, part)).items() >= document[part].items()
    for part in ("z0", "band", "port_names", "fitted_numerator"):
        assert plain(getattr(model, part)) == document[part]
    assert plain(model.parameters.parameters) == document["parameters"]
    corner = {parameter.name: parameter.high for parameter in model.parameters}
    assert model(3e9, **corner)[0, 1, 0] == pytest.approx(0.3945683463872542 - 0.004582526463312122j, abs=1e-13)


def test_version_2_gives_its_channel_and_keeps_its_proof():
    model, f = load(SAVED / "version_2_trace.json"), np.linspace(0, 3e9, 50)
    assert np.abs(model(f, length_mm=333) - trace(f, 333)).max() < 5e-3
    assert model.certificate.proved and check(model).proved and model.record.accuracy.noise is not None
