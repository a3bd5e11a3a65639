"""What the files say, and the `export` command."""

import json
import os
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from macromodel.cli import main
from macromodel.cli.export_options import FORMATS
from macromodel.errors import InputError
from macromodel.exporting import DIALECTS, check_options, export, file_names, render, render_files
from macromodel.exporting.naming import parameter_identifiers
from macromodel.exporting.synthesis import synthesize
from macromodel.exporting.text import number
from macromodel.model.certificate import Certificate
from macromodel.model.parameters import Parameter
from macromodel.model.record import Errors, FitRecord
from tests.models import band_pass_model, random_model
from tests.simulation.circuits import lossless

PINS = ["p1", "p2", "ref"]

every_format = pytest.mark.parametrize("format", DIALECTS)


@every_format
def test_header_states_what_is_known(format):
    model = random_model(0, z0=[50.0, 75.0], parameters=[Parameter("gap", 1.0, 3.0, "mm")])
    bare = render(model, format=format, name="x")
    for fact in ["p1 p2 ref", "75 ohm", "gap from 1 to 3 mm", "0 Hz to 10 GHz", "unknown", "not checked", "noiseless"]:
        assert fact in bare
    assert "stops the run" in bare and ("clamped" in bare) == (format != "veriloga") and "proved" not in bare

    errors = Errors(np.full((1, 2, 2), 1.25e-4), np.ones((1, 2, 2)))
    record = FitRecord(samples=np.ones((1, 1)), frequencies=(np.ones(1),), errors=errors)
    certificate = Certificate(verdict="undecided", method="proof", digest=model.digest, reason="budget spent")
    known = render(replace(model, record=record, certificate=certificate), format=format, name="x")
    assert "1.25e-04" in known and "undecided: budget spent" in known and "at most" not in known
    record = replace(record, errors_are_bounds=True, error_between=3e-3)
    bounded = render(replace(model, record=record), format=format, name="x")
    assert "at most 1.25e-04" in bounded and "3.00e-03 between" in bounded and "WARNING" not in bounded
    record = replace(record, errors_are_bounds=False, tolerance=1e-5, too_coarse=True, next_samples=({"gap": 1.5},))
    top = render(replace(model, record=record), format=format, name="x").partition("Pins")[0]
    assert top.count("WARNING") == 2 and "misses the tolerance 1e-05" in top and "too coarse" in top


@every_format
def test_users_words_stay_in_their_comments_and_strings(format):
    def text(word):
        model = random_model(0, degrees=(1, 1), parameters=[Parameter(f"${word}{k}", 1.0, 3.0, word) for k in "12"])
        model = replace(model, port_names=(word, word))
        pins = [f"${word}3", f"${word}4"]
        return render(model, format=format, name=f"${word}", at={f"${word}2": 2.0}, pins=pins, strict=True)

    odd, plain = text('\nR9\r\u2028"*)`{{\\'), text("a")
    assert odd.isascii() and len(odd.splitlines()) == len(plain.splitlines())
    assert all(odd.count(mark) == plain.count(mark) for mark in ['"', "*", "`", "{", "\\"])
    assert odd.count("Renamed") == 5


def test_a_legal_name_is_never_displaced():
    assert parameter_identifiers(["a b", "a_b"], DIALECTS["ngspice"]) == {"a b": "a_b_", "a_b": "a_b"}


def test_numbers_read_back_exactly():
    rng = np.random.default_rng(0)
    for value in [50, 0.0, *(rng.normal(size=200) * 10.0 ** rng.integers(-30, 30, 200))]:
        assert float(number(value)) == value and "e" in number(value)


def test_gains_of_zero_are_left_out():
    circuit = synthesize(band_pass_model(np.zeros((2, 2)), [([[0, 0], [0.5, 0]], 1e9, 0.1)]), {}, PINS)
    readers = {node: {s.control for s in circuit.sources if s.branch[0] == node} for node in circuit.inner_nodes}
    assert readers["mm_w1"] == {("p1", "mm_b1"), ("mm_w1", "ref")}
    assert readers["mm_b1"] == {("mm_b1", "ref")}
    assert readers["mm_b2"] == {("mm_b2", "ref"), ("mm_x1_1", "ref"), ("mm_x1_2", "ref")}


def test_high_q_states_keep_a_pivot_that_spice_accepts():
    circuit = synthesize(lossless(0, ports=2, modes=3, coupling=0.003), {}, PINS)
    for state in ["mm_x1_1", "mm_x1_3", "mm_x2_5"]:
        column = {s.branch[0]: abs(s.gain[0][1]) for s in circuit.sources if state in s.control}
        assert column[state] > 1e-2 * max(column.values())


def test_the_count_of_definitions_does_not_grow_with_the_netlist():
    small, large = (render(random_model(0, ports=ports), format="ngspice", name="x") for ports in (1, 6))
    assert small.count(".param") == large.count(".param") > 0


def test_32_ports_have_distinct_elements():
    lines = render(random_model(0, ports=32, poles=1, degrees=()), format="ngspice", name="bus").splitlines()
    elements = [line.split() for line in lines if line.startswith("G")]
    assert len({words[0] for words in elements}) == len({(words[1], words[3]) for words in elements}) == len(elements)
    assert len(elements) == 32 * (32 * 2 + 7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "eldo"}, "ngspice, hspice"),
        ({"at": {"q": 1}}, "no parameter 'q'"),
        ({"at": {"a": 9}}, "1 to 3"),
        ({"pins": ["a"]}, "Give 2, or 3"),
        ({"pins": "ab"}, "not a list"),
        ({"pins": ["a", "b", "c"], "port_references": True}, "Give 2, or 4"),
        ({"pins": ["a", "ref"]}, "two pins are called 'ref'"),
        ({"templates": "absent"}, "not a folder of templates"),
    ],
)
def test_bad_options_write_nothing(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        export(random_model(0), tmp_path / "x.sp", **options)
    assert not list(tmp_path.iterdir())
    if "format" not in options:
        with pytest.raises(InputError, match=message):
            check_options(2, random_model(0).parameters, **options)


def test_several_formats_and_their_file_names():
    files = render_files(random_model(0), formats="all", name="part")
    assert list(files) == file_names(["all", "xyce"], "part") and len(files) == len(DIALECTS) + 1
    assert file_names(["ltspice", "veriloga"], "x") == ["x.ltspice.sub", "x.asy", "x.va"]
    assert all(format in FORMATS for format in DIALECTS)
    for formats, name in [([], "x"), (["eldo"], "x"), ("all", "a/b"), ("all", ""), ("all", "a\nb")]:
        with pytest.raises(InputError):
            file_names(formats, name)


@pytest.mark.parametrize("port_references", [False, True])
def test_the_symbol_matches_its_subcircuit(tmp_path, port_references):
    options = {"format": "ltspice", "pins": ["in", "out", "tap"], "port_references": port_references}
    text = export(random_model(0, ports=3), tmp_path / "my part.lib", **options).read_text()
    symbol = (tmp_path / "my part.asy").read_text()
    pins = re.findall(r"PIN (\S+) (\S+) \w+ 8\nPINATTR PinName (\w+)\nPINATTR SpiceOrder (\d+)", symbol)
    assert f".subckt my_part\n+ {' '.join(pin[2] for pin in pins)}\n" in text
    assert [int(pin[3]) for pin in pins] == list(range(1, 7 if port_references else 5))
    assert len({pin[:2] for pin in pins}) == len(pins) and all(int(x) % 16 == 0 for pin in pins for x in pin[:2])
    for line in ["Prefix X", "Value my_part", "SpiceLine a=2.0", "ModelFile my part.lib"]:
        assert f"SYMATTR {line}\n" in symbol


def test_a_users_template_replaces_only_its_own_part(tmp_path):
    model, header = random_model(0), tmp_path / "header.j2"
    header.write_text("{{ comment }} ACME {{ name }}\n")
    own, usual = (render(model, format="xyce", name="x", templates=folder) for folder in (tmp_path, None))
    assert own == "* ACME x\n" + usual[usual.index("\n.subckt") :]
    for text, message in [("\n{% if %}", r"header\.j2, line 2"), ("{{ absent }}", "'absent' is undefined")]:
        header.write_text(text)
        with pytest.raises(InputError, match=message):
            render(model, format="xyce", name="x", templates=tmp_path)


def test_output_is_the_same_from_run_to_run(tmp_path):
    model = random_model(0, degrees=(1, 2), parameters=[Parameter("w", 1.0, 3.0), Parameter("W", 1.0, 3.0)])
    command = [sys.executable, "-m", "macromodel", "export", model.save(tmp_path / "m.json"), "-o", tmp_path / "x.scs"]
    subprocess.run(command, env={**os.environ, "PYTHONHASHSEED": "1"}, check=True, capture_output=True, timeout=60)
    assert (tmp_path / "x.scs").read_text() == render(model, format="spectre", name="x")


def test_command(tmp_path, capsys):
    model = random_model(0, degrees=(1, 1), parameters=[Parameter("m", 1.0, 3.0), Parameter("b", 1.0, 3.0)])
    source, output = str(model.save(tmp_path / "model.json")), tmp_path / "my-part.v2.va"
    assert main(["export", source, "-o", str(output), "--at", "b=2", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["format"], facts["name"], facts["parameters"]) == ("veriloga", "my_part", {"m": "m_"})
    assert output.read_text() == render(model, format="veriloga", name="my-part", at={"b": 2})

    assert main(["export", source, "-o", str(tmp_path / "x.sp"), "--pins", "in,out", "--port-references"]) == 0
    assert ".subckt x in ref1 out ref2 " in (tmp_path / "x.sp").read_text()
    assert "'m' is called m_" in capsys.readouterr().out
    assert main(["export", source, "-o", source]) == 2
    assert "also an input" in capsys.readouterr().err


@pytest.mark.parametrize("options", [{}, {"at": {"a": 2.0}}, {"pins": ["in", "input"]}])
def test_formats_that_share_a_circuit_are_written_as_they_are_alone(options):
    model = random_model(0, poles=3)
    together = render_files(model, formats="all", name="x", **options)
    for format, dialect in DIALECTS.items():
        assert together[f"x{dialect.suffix}"] == render(model, format=format, name="x", **options)
