"""`fit`, `check` and `enforce` as commands: their statuses, their JSON and their flags."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from macromodel import load
from macromodel.cli import main
from tests.models import band_pass_model, island_model
from tests.selection.data import F, network, noisy, rlc


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    for seed, l_nh in enumerate([1, 1.5, 2, 2.5, 3]):
        network(F, noisy(rlc(F, l_nh=l_nh), 1e-5, seed)).write_touchstone(f"data/rlc_l={l_nh}.s2p")

    def run(line):
        status = main([*line.split(), "--json"])
        facts = json.loads(capsys.readouterr().out)
        assert facts["status"] == status
        return facts

    return run


def test_the_steps_one_by_one_end_at_the_circuit(run):
    fitted = run("fit data -o fitted.json")
    assert (fitted["status"], fitted["poles"], fitted["degrees"]) == (0, 2, {"l": 1})
    assert [fitted["certificate"][key] for key in ("method", "stable", "verdict")] == ["stability", True, "undecided"]
    bounded, exact = run("enforce fitted.json -o a.json"), run("enforce fitted.json -o b.json --data data")
    assert bounded["error"] >= exact["error"] and not exact["error_is_bound"]
    assert run("check b.json")["verdict"] == "proved"
    assert np.abs(load("b.json")(F, l=1.2) - rlc(F, l_nh=1.2)).max() < 1e-4


def test_the_fits_flags_reach_the_model(run):
    run(
        "fit data -o m.json --poles 3 --degree l=3 --denominator-degree 2 --basis polynomial --scale l=log "
        "--band 1e9 5e9 --weight S2,1@2e9:3e9=10"
    )
    model = load("m.json")
    numerator, denominator = model.rational.numerator_basis, model.rational.denominator_basis
    assert (model.order, numerator.degrees, denominator.degrees, numerator.kind) == (3, (3,), (2,), "polynomial")
    assert model.band == (1e9, 5e9) and next(iter(model.parameters)).logarithmic
    f, weights = model.record.frequencies[0], model.record.weights[0]
    assert np.array_equal(weights[:, 1, 0], np.where((f >= 2e9) & (f <= 3e9), 10, 1)) and (weights[:, 0] == 1).all()


def test_a_missed_tolerance_is_status_1_and_the_model_is_written(run):
    facts = run("fit data -o m.json --tolerance 1e-8")
    assert facts["status"] == 1 and "misses the tolerance" in facts["shortcomings"][-1]
    assert load("m.json").record.shortcomings


def test_check_tells_a_proof_from_sampling(run):
    island_model().save("island.json")
    refuted, sampled = run("check island.json"), run("check island.json --method sampling")
    assert (refuted["status"], refuted["verdict"]) == (1, "refuted")
    assert 0.389 < refuted["violations"][0]["values"]["x"] < 0.401
    assert (sampled["status"], sampled["verdict"]) == (0, "no violation found")


def test_undecided_is_status_1(run):
    band_pass_model(0.0, [(1.0, 1e9, 0.1)]).save("lossless.json")
    facts = run("check lossless.json")
    assert (facts["status"], facts["verdict"]) == (1, "undecided")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--degree two", "is not a degree"),
        ("--degree l=1.5", "whole number"),
        ("--degree width=1", "width"),
        ("--degree 5", "the limit is 4"),
        ("--poles 101", "the limit is 100"),
        ("--scale l=cubic", "Use linear or log"),
        ("--weight S3,1=2", "Use ports 1 to 2"),
        ("--weight S21=2 --weights relative", "Give one"),
        ("--band 2e10 3e10", "Widen the band"),
        ("--tolerance nan", "positive error"),
        ("--time-limit 0", "positive number"),
    ],
)
def test_bad_flags_are_status_2_and_write_nothing(run, tmp_path, flags, message):
    facts = run(f"fit data -o m.json {flags}")
    assert facts["status"] == 2 and message in facts["message"]
    assert not (tmp_path / "m.json").exists()


def test_enforce_does_not_overwrite_its_input(run):
    island_model().save("island.json")
    assert run("enforce island.json -o island.json")["status"] == 2
    assert island_model().digest == load("island.json").digest


def test_a_closed_pipe_changes_neither_the_status_nor_stderr(tmp_path):
    path = band_pass_model(0.0, [(0.5, 1e9, 0.1)]).save(tmp_path / "m.json")
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "macromodel", "check", path], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
