import json
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

from macromodel import InputError, load
from macromodel.cli import main
from macromodel.exporting import render
from macromodel.model.accuracy import Accuracy, Deviation
from macromodel.model.certificate import Certificate, Violation
from macromodel.model.floor import Floor
from macromodel.model.parameters import Parameter
from macromodel.model.record import Errors, FitRecord
from macromodel.model.storage import VERSION
from tests.conftest import ROOT
from tests.models import random_model

PARAMETERS = [Parameter('Länge "a"\n', 0.1, 1 / 3, "µm"), Parameter("inf", 1e-15, 7e-9, logarithmic=True)]


def full_model(dimensions=1, kind="chebyshev", poles=5):
    """A model in which every optional field is set."""
    rng = np.random.default_rng(dimensions)
    parameters = PARAMETERS[:dimensions]
    model = random_model(7, poles=poles, degrees=(2, 1)[:dimensions], kind=kind, z0=[50, 0.1], parameters=parameters)
    values = {parameter.name: parameter.high for parameter in parameters}

    def errors(samples):
        return Errors(rng.random((samples, 2, 2)), np.where(np.eye(2), np.inf, rng.random((samples, 2, 2))))

    def deviation(quantity):
        return Deviation(quantity=quantity, ratio=rng.random(), limit=0.02, frequency=1e9, values=values, between=True)

    record = FitRecord(
        samples=rng.uniform([p.low for p in parameters], [p.high for p in parameters], (3, dimensions)),
        frequencies=tuple(np.sort(rng.uniform(0, 1e10, count)) for count in (2, 3, 4)),
        errors=errors(3),
        errors_are_bounds=True,
        misfit=3e-7,
        errors_before_enforcement=errors(3),
        left_out=(1,),
        left_out_errors=errors(1),
        error_between=rng.random(),
        too_coarse=True,
        next_samples=(values,),
        tolerance=1e-3,
        noise=5e-324,
        weighting="custom",
        weights=(rng.random((2, 1, 1)), rng.random((3, 2, 2)), rng.random((4, 1, 2))),
        notes=("a note", "inf"),
        accuracy=Accuracy(
            rms=2e-3,
            at_samples=deviation("loss"),
            between=deviation("S2,1"),
            misleading=deviation("RMS"),
            obstacle="an obstacle",
            noise=Floor(np.array([0.1, 0.7]), rng.random((2, 2, 2))),
            scatter=Floor(np.array([0.4]), rng.random((1, 2, 2))),
            active=True,
            reweighted=True,
        ),
        dc="assumed",
        screened=True,
    )
    certificate = Certificate(
        verdict="refuted",
        method="sampling",
        digest=model.digest,
        stable=False,
        unstable_at=values,
        margin=1e-7,
        peak_gain=np.inf,
        violations=(Violation(values, np.inf, 1 + 2**-52, (rng.random(), np.inf)),),
        cells=(tuple((p.low, p.high) for p in parameters),),
        eigenproblems=12,
        psi=((tuple(values.values()), np.inf),),
        reason="a reason",
    )
    fitted = rng.normal(size=model.rational.numerator.shape)
    fitted.flat[0] = -0.0
    return replace(model, port_names=("in", "Süd"), record=record, certificate=certificate, fitted_numerator=fitted)


def bits(value):
    """Every field down to its bytes, so that `==` means identical."""
    if is_dataclass(value):
        return type(value), {part.name: bits(getattr(value, part.name)) for part in fields(value)}
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, dict):
        return [(key, bits(item)) for key, item in value.items()]
    if isinstance(value, tuple):
        return tuple(map(bits, value))
    return (float, value.hex()) if isinstance(value, float) else (type(value), value)


@pytest.fixture
def path(tmp_path):
    return full_model().save(tmp_path / "m.json")


def rewrite(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize("dimensions", [0, 1, 2])
@pytest.mark.parametrize(("kind", "poles"), [("chebyshev", 5), ("polynomial", 4), ("trigonometric", 1)])
def test_a_model_comes_back_bit_for_bit(tmp_path, dimensions, kind, poles):
    full = full_model(dimensions, kind, poles)
    record = FitRecord(samples=full.record.samples, frequencies=full.record.frequencies, errors=full.record.errors)
    proof = Certificate(verdict="proved", method="exact", digest=full.digest, cells=full.certificate.cells)
    sparse = replace(full, record=record, certificate=proof)
    for model in (full, sparse, replace(full, record=None, certificate=None, fitted_numerator=None, port_names=())):
        loaded = load(model.save(tmp_path / "m.json"))
        assert bits(loaded) == bits(model)
        assert loaded.save(tmp_path / "again.json").read_bytes() == (tmp_path / "m.json").read_bytes()


def test_the_round_trip_tries_every_field():
    model = full_model()
    for value in (model, model.record, model.record.accuracy, model.record.accuracy.between, model.certificate):
        unset = [part.name for part in fields(value) if bits(getattr(value, part.name)) == bits(part.default)]
        # The search's trial only saves time, and is no part of a file.
        assert unset == ["trial"] * (value is model)


def test_the_manual_names_every_field(path):
    manual, document = (ROOT / "docs" / "model-file.md").read_text(), json.loads(path.read_text())
    parts = document, document["record"], document["certificate"], document["parameters"][0]
    parts += document["record"]["accuracy"], document["record"]["accuracy"]["between"]
    assert [key for part in parts for key in part if f"`{key}`" not in manual] == []


def test_the_file_is_strict_json(path):
    document = json.loads(path.read_text(), parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))
    assert (document["format"], document["version"]) == ("macromodel", 1)


def test_an_edited_model_loses_its_certificate(path):
    numerator = load(path).rational.numerator.copy()
    numerator.flat[-1] = np.nextafter(numerator.flat[-1], 1)
    assert load(path).certificate is not None
    rewrite(path, numerator=numerator.tolist())
    assert load(path).certificate is None


@pytest.mark.parametrize("lacking", ["nothing", "certificate", "digest"])
def test_an_edited_model_no_longer_states_its_error(path, lacking):
    document = json.loads(path.read_text())
    if lacking == "certificate":
        rewrite(path, certificate=None)
    if lacking == "digest":
        rewrite(path, record={key: value for key, value in document["record"].items() if key != "digest"})
    model = load(path)
    assert f"{model.error:.2e}" in render(model, format="ngspice", name="x")
    rewrite(path, numerator=(model.rational.numerator * 1.01).tolist())
    assert load(path).error is None and f"{model.error:.2e}" not in render(load(path), format="ngspice", name="x")


@pytest.mark.parametrize(
    ("cells", "kept"),
    [
        ([[[1, 3], [1, 3]]], True),
        ([[[2, 3], [1, 2]], [[1, 2], [1, 3]], [[2, 3], [2, 3]]], True),
        ([], False),
        ([[[1, 2], [1, 3]]], False),
        ([[[1, 2], [1, 3]], [[1, 2], [1, 3]]], False),
        ([[[1, 2], [1, 3]], [[2.000001, 3], [1, 3]]], False),
        ([[[1, 2], [1, 3]], [[2, 3], [1, 2]]], False),
    ],
)
def test_a_proof_whose_cells_do_not_cover_the_box_is_dropped(tmp_path, cells, kept):
    model = random_model(0, degrees=(1, 1))
    proof = Certificate(verdict="proved", method="proof", digest=model.digest, stable=True, cells=cells)
    verdict = load(replace(model, certificate=proof).save(tmp_path / "m.json")).verdict
    assert verdict.startswith("proved") if kept else verdict.endswith("not checked")


def test_a_newer_file_asks_for_an_upgrade(path):
    rewrite(path, version=VERSION + 1)
    with pytest.raises(InputError, match=rf"m\.json: has format version {VERSION + 1}.*Upgrade"):
        load(path)


@pytest.mark.parametrize("content", [b"", b"[]", b'{"format": "x"}', b"\x80\x04\xff", b"[" * 100_000], ids=range(5))
def test_other_files_are_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"m\.json.*not a model file"):
        load(path)


def test_absent_and_truncated_files_are_refused(path):
    with pytest.raises(InputError, match="cannot be read"):
        load(path.with_name("absent.json"))
    whole = path.read_bytes()
    for length in np.linspace(1, len(whole) - 2, 20).astype(int):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"m\.json, line \d+: is damaged"):
            load(path)


def test_every_entry_is_required(path):
    document = json.loads(path.read_text())
    for key in document:
        path.write_text(json.dumps({name: value for name, value in document.items() if name != key}))
        with pytest.raises(InputError, match=r"m\.json"):
            load(path)


@pytest.mark.parametrize(
    "change",
    [
        {"version": "1"},
        {"z0": [50]},
        {"z0": [50, -50]},
        {"band": [1e9, 0]},
        {"basis": "wavelet"},
        {"real_poles": [0.5]},
        {"complex_poles": [[-1, 1]]},
        {"numerator": [[1], [2, 3]]},
        {"denominator": [["nan"] * 6] * 3},
        {"parameters": []},
        {"fitted_numerator": [1]},
        {"record": {}},
        {"certificate": "proved"},
        {"version": True},
        {"z0": [True, 50]},
        {"z0": ["50", 50]},
        {"port_names": ["in"]},
        {"port_names": "ab"},
        {"numerator_terms": [[0], [1], [10**9]]},
        {"numerator_terms": [[0], [1], [2.5]]},
        {"real_poles": [-1.0] * 20_000},
    ],
    ids=lambda change: str(change)[:40],
)
def test_inconsistent_files_are_refused(path, change):
    rewrite(path, **change)
    with pytest.raises(InputError, match=r"m\.json: the model file is damaged"):
        load(path)


@pytest.mark.parametrize(
    ("part", "change", "place"),
    [
        ("certificate", {"verdict": "fine"}, "verdict"),
        ("certificate", {"method": "guess"}, "method"),
        ("certificate", {"violations": [], "stable": None, "unstable_at": None}, "verdict"),
        ("certificate", {"verdict": "proved", "method": "proof"}, "verdict"),
        ("certificate", {"verdict": "proved", "violations": [], "stable": True, "unstable_at": None}, "verdict"),
        ("certificate", {"stable": "yes"}, "stable"),
        ("certificate", {"margin": "nan"}, "margin"),
        ("certificate", {"cells": [[[0, 7]]]}, r"cells\[0\]"),
        ("certificate", {"unstable_at": {"other": 0.2}}, "unstable_at"),
        ("record", {"frequencies": [[], [1, 2, 3], [1, 2, 3, 4]]}, r"frequencies\[0\]"),
        ("record", {"frequencies": [[2, 1], [1, 2, 3], [1, 2, 3, 4]]}, r"frequencies\[0\]"),
        ("record", {"samples": [[0.2], [0.3], [9]]}, "samples"),
        ("record", {"left_out": [3]}, r"left_out\[0\]"),
        ("record", {"weighting": "heavy"}, "weighting"),
        ("record", {"weights": []}, "weights"),
        ("record", {"error_between": None}, "error_between"),
        ("record", {"tolerance": "nan"}, "tolerance"),
    ],
)
def test_a_contradiction_is_refused_with_its_place(path, part, change, place):
    rewrite(path, **{part: json.loads(path.read_text())[part] | change})
    with pytest.raises(InputError, match=rf"(?s)m\.json: the model file is damaged \({part}\.{place}"):
        load(path)


def test_a_huge_file_is_refused_unread(path):
    with path.open("wb") as stream:
        stream.truncate(10**10)
    with pytest.raises(InputError, match="past the limit"):
        load(path)


@pytest.mark.filterwarnings("error")
def test_damaged_copies_are_refused_or_give_a_model_that_works(path, tmp_path):
    rng = np.random.default_rng(0)
    junk = [None, True, -1, 0, 0.5, 3, 10**30, 10**400, 1e308, "", "x", "nan", "inf", [], [[]], [1], {}, {"a": 1}]
    whole, loaded = path.read_text(), 0
    for _ in range(400):
        document = json.loads(whole)
        parent, key = document, rng.choice([*document, *["record", "certificate"] * 8])
        while isinstance(parent[key], list | dict) and parent[key] and rng.random() < 0.85:
            parent = parent[key]
            key = rng.choice(list(parent)) if isinstance(parent, dict) else rng.integers(len(parent))
        if rng.random() < 0.15:
            del parent[key]
        else:
            parent[key] = junk[rng.integers(len(junk))]
        path.write_text(json.dumps(document))
        try:
            model = load(path)
        except InputError as error:
            assert str(error).startswith(str(path))
            continue
        loaded += 1
        assert repr(model) and (model.record is None or model.record.shortcomings is not None)
        at = [f"{p.name}={p.high}" for p in model.parameters]
        assert main(["eval", str(path), "-o", str(tmp_path / "a.s2p"), "--at", *at]) in (0, 1)
    assert 20 < loaded < 160
