"""`report`: what it finds, and that it shows no pass that was not earned."""

import hashlib
import json
from dataclasses import replace

import numpy as np
import pytest

from macromodel import InputError, Sweep, check, enforce, export, fit, read_sweep, report
from macromodel.cli import main
from macromodel.judging.comparison import compare
from tests.models import island_model, random_model
from tests.reporting.circuits import shunt_capacitor, sweep_of


@pytest.fixture(scope="module")
def stub(example):
    sweep = read_sweep(example / "fit.csv")
    return enforce(fit(sweep, poles=10, degree=2), sweep)


def test_unseen_samples_are_marked_and_measured(stub, example, no_ngspice, tmp_path, capsys):
    model_file = stub.save(tmp_path / "stub.json")
    assert main(["report", str(model_file), str(example / "sweep.csv"), "-o", str(tmp_path)]) == 3
    assert "never saw 10" in capsys.readouterr().out
    facts = json.loads((tmp_path / "report.json").read_text())
    assert [sample["role"] for sample in facts["samples"]] == [
        "fitted",
        *["unseen", "left out"] * 9,
        "unseen",
        "fitted",
    ]
    for sample, network in zip(facts["samples"], read_sweep(example / "sweep.csv").networks, strict=True):
        error = np.sqrt(np.mean(np.abs(stub(network.f, **sample["values"]) - network.s) ** 2, axis=0)).max()
        assert sample["error"] == pytest.approx(error)
    assert facts["checks"]["accuracy"]["figure"] == max(sample["error"] for sample in facts["samples"])
    for file in (model_file, example / "stub_2p09.s2p"):
        assert facts["provenance"]["inputs"][file.name] == hashlib.sha256(file.read_bytes()).hexdigest()
    assert str(tmp_path) not in json.dumps(facts["provenance"])


def test_other_data_at_a_fitted_value_is_unseen_and_can_fail(stub, example):
    sweep = read_sweep(example / "fit.csv")
    sweep.networks[3].s = sweep.networks[3].s * 0.9
    comparison = compare(stub, sweep, tolerance=1e-2)
    assert comparison.having("unseen") == [comparison.worst] == [comparison.samples[3]]
    assert "misses the tolerance" in comparison.shortcomings[0]


def test_leaving_out_the_worst_samples_does_not_pass(stub, example):
    sweep = read_sweep(example / "fit.csv")
    best = int(stub.record.errors.absolute.max(axis=(1, 2)).argmin())
    one = Sweep([sweep.networks[best]], {"stub_mm": sweep.table[best]})
    comparison = compare(stub, one, tolerance=0.999 * stub.error)
    assert comparison.record.errors.worst < comparison.record.tolerance
    assert comparison.shortcomings
    assert "10 of the 11 fitted samples" in comparison.notes[0]


def test_data_that_does_not_suit_the_model():
    model = shunt_capacitor()
    for other, message in [(shunt_capacitor(lanes=2), "port count"), (shunt_capacitor(name="w"), "parameters")]:
        with pytest.raises(InputError, match=message):
            compare(model, sweep_of(other))
    networks = sweep_of(model, 2).networks
    assert "outside the model's range" in compare(model, Sweep(networks, {"c_pf": [1, 4]})).notes[0]
    with pytest.raises(InputError, match="no sample"):
        compare(model, Sweep(networks, {"c_pf": [5, 4]}))


def test_sampling_is_not_taken_for_a_proof(no_ngspice):
    model = island_model()
    sampled = replace(model, certificate=check(model, method="sampling"))
    assert sampled.certificate.verdict == "no violation found"
    result = report(sampled, sweep_of(model))
    assert (result.status, result.checks["passivity"].state) == (1, "failed")
    assert result.checks["passivity"].figure == pytest.approx(1.0001, abs=2e-5)


def test_an_unstable_model_is_never_waived(no_ngspice, tmp_path):
    model = shunt_capacitor(0.5)
    model = replace(model, rational=replace(model.rational, denominator=np.array([[1, -1.5], [0.1, 0]])))
    result = report(model, sweep_of(model), tmp_path, allow_active=True)
    assert result.status == 1
    assert "not stable" in result.failures[0]


def test_the_given_netlist_is_the_one_judged(tmp_path):
    model = random_model(1, ports=1, poles=2, degrees=(1,))
    netlist = export(random_model(2, ports=1, poles=2, degrees=(1,)), tmp_path / "other.sp", name="theirs")
    result = report(model, sweep_of(model), netlist=netlist)
    if result.status == 3:
        pytest.skip("ngspice is not installed")
    assert [line.state for line in result.checks.values()] == ["passed", "passed", "failed", "not run"]
    assert "other.sp" in result.checks["spice"].detail
    assert [instance.circuit for instance in result.instances] == ["theirs"]


def test_the_model_is_not_overwritten(tmp_path):
    model = shunt_capacitor(0.9)
    with pytest.raises(InputError, match="also an input"):
        report(model.save(tmp_path / "report.json"), sweep_of(model), tmp_path)
