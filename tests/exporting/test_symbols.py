"""The symbols, placed in a schematic and netlisted by the editors that are installed."""

import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from macromodel import InputError, export
from macromodel.exporting import file_names, render_files
from macromodel.model.parameters import Parameter
from tests.exporting.test_ngspice import assert_agrees
from tests.models import random_model

PARAMETERS = [Parameter("name", 1.0, 3.0, "mm"), Parameter("c", 1e-15, 3e-15, "F")]
MODEL = replace(random_model(0, 3, 1, (1, 1), parameters=PARAMETERS), port_names=('a "b" {c}\n<d>', "", "common mode"))


def instance(netlist):
    return re.search(r"(?im)^X+1 .*", netlist)[0].replace('"', "").split()[1:]


@pytest.mark.skipif(not shutil.which("xschem"), reason="Xschem is not installed")
@pytest.mark.parametrize("references", [False, True])
def test_xschem_netlists_the_symbol(tmp_path, references):
    export(MODEL, tmp_path / "dut.ngspice.sp", symbols=True, port_references=references)
    (tmp_path / "label.sym").write_text('G {type=label\nformat="*.alias @lab"}\nB 5 -1 -1 1 1 {name=p dir=in}\n')
    pins = re.findall(r"B 5 (\S+) (\S+) .*name=(\w+)", (tmp_path / "dut.sym").read_text())
    lines = [f"C {{{tmp_path}/dut.sym}} 0 0 0 0 {{name=X1 mm_name=2.5 c=2e-15}}"]
    for x, y, pin in pins:
        lines += [f"C {{{tmp_path}/label.sym}} {float(x) + 2.5} {float(y) + 2.5} 0 0 {{name=l{pin} lab=n_{pin}}}"]
    (tmp_path / "top.sch").write_text("\n".join(["G {}", "V {}", "S {}", *lines, ""]))
    # In place of the user's own start-up file.
    (tmp_path / "xschemrc").write_text(f"set netlist_dir {{{tmp_path}}}\n")
    command = ["xschem", "-x", "-q", "-r", "-n", "-s", str(tmp_path / "top.sch")]
    subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, timeout=60)
    order = "p1 ref1 p2 ref2 p3 ref3" if references else "p1 p2 p3 ref"
    expected = [*(f"n_{pin}" for pin in order.split()), "dut", "name=2.5", "c=2e-15"]
    assert instance((tmp_path / "top.spice").read_text()) == expected


@pytest.mark.skipif(not shutil.which("kicad-cli"), reason="KiCad is not installed")
def test_kicad_netlists_the_symbol(tmp_path):
    export(MODEL, tmp_path / "dut.ngspice.sp", symbols=True)
    symbol = (tmp_path / "dut.kicad_sym").read_text().partition("\n")[2].rstrip()[:-1]
    fields = "".join(re.findall(r"(?m)^ *\(property .*\n", symbol)).replace('"X"', '"X1"').replace("=2.0", "=2.5")
    labels = "".join(
        f'(global_label "n_{pin}" (shape input) (at {127 + float(x):.2f} {127 - float(y):.2f} 0))\n'
        for x, y, pin in re.findall(r'line \(at (\S+) (\S+) .*?name "(\w+)', symbol)
    )
    sheet = "11111111-1111-4111-8111-111111111111"
    (tmp_path / "top.kicad_sch").write_text(
        f'(kicad_sch (version 20230121) (generator eeschema) (uuid {sheet}) (paper "A4")\n'
        f"(lib_symbols {symbol.replace('dut', 'lib:dut', 1)})\n{labels}"
        f'(symbol (lib_id "lib:dut") (at 127 127 0) (unit 1)\n{fields}'
        f'(instances (project "top" (path "/{sheet}" (reference "X1") (unit 1))))))\n'
    )
    command = ["kicad-cli", "sch", "export", "netlist", "--format", "spice", "-o", "top.cir", "top.kicad_sch"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    netlist = (tmp_path / "top.cir").read_text()
    assert re.search(r'\.include ".*dut.ngspice.sp"', netlist)
    assert instance(netlist)[:6] == ["n_p1", "n_p2", "n_p3", "n_ref", "dut", "name=2.5"]


def test_each_editor_gets_a_file_in_which_names_stay_text():
    files = render_files(MODEL, formats=["ngspice", "spectre"], name="dut", symbols=True)
    assert list(files) == file_names(["ngspice", "spectre"], "dut", symbols=True)
    for name in ("dut.sym", "dut.kicad_sym", "dut_qucs.lib"):
        assert "p3 (common mode)" in files[name] and "a ?b? ?c??" in files[name]


def test_symbols_need_the_ngspice_format(tmp_path):
    with pytest.raises(InputError, match="ngspice"):
        export(MODEL, tmp_path / "dut.scs", symbols=True)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="the ngspice program is not installed")
def test_the_subcircuit_in_the_qucs_library_is_the_model(tmp_path):
    library = render_files(MODEL, formats="ngspice", name="part", symbols=True)["part_qucs.lib"]
    placed = ".subckt dut a b z g\nX1 0 a b z g part_qucs_part name=2.5 c=1.5e-15\n.ends\n"
    (tmp_path / "dut.sp").write_text(re.search(r"(?s)<Spice>\n(.*?) *</Spice>", library)[1] + placed)
    assert_agrees(MODEL, tmp_path / "dut.sp", {"name": 2.5, "c": 1.5e-15}, "")
