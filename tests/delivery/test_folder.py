"""Building into a folder that holds earlier results."""

import json
import threading

import pytest

from macromodel import export, load
from macromodel.delivery.folder import Folder, locked
from macromodel.exporting import render_files
from macromodel.files import text_hashes
from macromodel.model.model import dumps
from tests.models import random_model

FIRST, SECOND = (random_model(seed, ports=1, poles=1, degrees=()) for seed in (0, 1))


def deliver(folder, model, name="model", formats=("ngspice",)):
    """As `build` writes, without its fit and its simulations. Returns all that the user is told."""
    texts = {f"{name}.json": dumps(model), **render_files(model, formats=formats, name=name)}
    facts = {"name": name, "model": {"digest": model.digest}, "provenance": {"outputs": text_hashes(texts)}}
    with locked(folder):
        found = Folder(folder, name, model.digest, texts)
        notes = found.notes
        return "\n".join(
            notes + found.write(texts | {"report.json": json.dumps(facts), "report.html": name + model.digest})
        )


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_the_same_build_again_says_nothing(tmp_path):
    assert deliver(tmp_path, FIRST) == deliver(tmp_path, FIRST) == ""
    assert names(tmp_path) == ["model.json", "model.ngspice.sp", "report.html", "report.json"]


def test_no_netlist_of_the_earlier_model_stays_unnamed(tmp_path):
    deliver(tmp_path, FIRST, formats=["ngspice", "ltspice"])
    export(tmp_path / "model.json", tmp_path / "by_hand.scs")
    said = deliver(tmp_path, SECOND)
    assert "different model" in said and "out of date: model.asy, model.ltspice.sub" in said
    assert "another model's: by_hand.scs" in said
    assert names(tmp_path) == ["by_hand.scs", "model.json", "model.ngspice.sp", "report.html", "report.json"]


def test_a_build_with_fewer_formats_is_not_forgotten(tmp_path):
    deliver(tmp_path, FIRST, formats=["ngspice", "spectre"])
    deliver(tmp_path, FIRST)
    assert "another model's: model.scs" in deliver(tmp_path, SECOND)


@pytest.mark.parametrize("file", ["model.ngspice.sp", "model.json"])
def test_an_edited_file_is_kept(tmp_path, file):
    for edit, backup in [(b"mine \xff", f"{file}.bak"), (b"again", f"{file}.2.bak")]:
        deliver(tmp_path, FIRST)
        (tmp_path / file).write_bytes(edit)
        assert backup in deliver(tmp_path, SECOND)
        assert (tmp_path / backup).read_bytes() == edit


def test_a_report_that_is_not_ours_is_kept(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    deliver(tmp_path, FIRST)
    assert (tmp_path / "report.html.bak").read_text() == "mine"


def test_two_models_each_keep_a_report(tmp_path):
    deliver(tmp_path, FIRST, "a")
    said = deliver(tmp_path, SECOND, "b")
    assert "a.report.html" in said and "another model's: a.ngspice.sp" in said
    assert (tmp_path / "a.report.html").read_text() == "a" + FIRST.digest
    deliver(tmp_path, SECOND, "a")
    assert [name for name in names(tmp_path) if "html" in name or "bak" in name] == ["b.report.html", "report.html"]


def test_a_second_build_waits_for_the_first(tmp_path):
    second = threading.Thread(target=deliver, args=(tmp_path, SECOND))
    with locked(tmp_path):
        second.start()
        second.join(0.5)
        assert names(tmp_path) == []
    second.join()
    assert load(tmp_path / "model.json").digest == SECOND.digest
