"""Files that lie in a sweep's folder and are no samples of it."""

import shutil

import pytest

from macromodel import InputError, read_sweep

LINES = ["line_200u", "line_450u", "line_900u", "line_1800u"]
TWO_PORT = "# GHz S RI R 50\n1 0 0 0 0 0 0 0 0\n"


def labels(sweep):
    return [sweep.label(sample).removesuffix(".s1p") for sample in range(len(sweep))]


@pytest.mark.parametrize("header", ["! VAR DATE=16-Sep-21 11:5{0}\n! VAR NAME=dut{0}", "! run = {0}"])
def test_what_an_instrument_writes_into_every_header_makes_no_sample(folder, header):
    sweep = read_sweep(folder({name: header.format(k) for k, name in enumerate([*LINES, "short"])}))
    assert sweep.parameters["line"].tolist() == [200, 450, 900, 1800]
    assert sweep.notes[-1].startswith("ignored, as named unlike line_") and sweep.notes[-1].endswith(": short.s1p")


def test_a_stray_need_only_be_judged_by_the_selected_parameter(folder):
    temperatures = [23.1, 23.4, 22.9, 23.2, 23.3]
    path = folder({name: f"! temp = {t}" for name, t in zip([*LINES, "short"], temperatures, strict=True)})
    assert labels(read_sweep(path, select=["line"])) == LINES
    assert len(read_sweep(path, select=["temp"])) == 5


@pytest.mark.parametrize(
    "strays",
    [["line"], ["line_200u (1)"], ["short_1", "short_2"], ["load", "match", "open", "short", "thru"]],
    ids=str,
)
def test_every_stray_is_named(folder, strays):
    sweep = read_sweep(folder(dict.fromkeys([*LINES, *strays], "")))
    assert labels(sweep) == LINES
    assert sweep.notes[-1].endswith(": " + ", ".join(f"{name}.s1p" for name in strays))


def test_another_port_count_is_left_out_only_beside_a_clear_majority(folder):
    path = folder(" ".join(LINES))
    (path / "line_100u.s2p").write_text(TWO_PORT)
    sweep = read_sweep(path)
    assert (labels(sweep), sweep.notes[-1]) == (LINES, "ignored, as not a 1-port like the rest: line_100u.s2p")
    assert path / "line_100u.s2p" in sweep.files
    (path / "line_150u.s2p").write_text(TWO_PORT)
    with pytest.raises(InputError, match="ports"):
        read_sweep(path)


def test_a_header_does_not_admit_a_copy_or_another_structure(folder):
    path = folder({"r1": "! w = 1", "r2": "! w = 3", "nominal": "! w = 2\n! date = today"})
    shutil.copy(path / "r1.s1p", path / "backup.s1p")
    (path / "fixture.s2p").write_text("! w = 5\n" + TWO_PORT)
    sweep = read_sweep(path)
    assert labels(sweep) == ["r1", "nominal", "r2"]
    assert "ignored, as a copy of r1.s1p: backup.s1p" in sweep.notes and sweep.notes[-1].endswith("fixture.s2p")


def test_among_names_that_all_differ_the_headers_show_the_stray(folder):
    sweep = read_sweep(folder({"thin": "! w=1", "usual": "! w=2", "wide": "! w=3", "widest": "! w=4", "thru": ""}))
    assert (len(sweep), sweep.notes[-1]) == (4, "ignored, as not stating w: thru.s1p")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (dict.fromkeys([*LINES, "stub_1mm", "stub_2mm"], ""), "Named unlike line_.*: stub_1mm.s1p, stub_2mm.s1p"),
        (dict.fromkeys([*LINES, "line_300u (1)"], ""), r"Named unlike line_.*: line_300u \(1\).s1p"),
        ({f"run{k}": f"! w = {k}" * (k != 3) for k in range(1, 9)}, "run3.s1p does not state it"),
        ({"r1": "! w = 1", "r2": "! w = 2", "again": "! w = 2"}, "r2.s1p and again.s1p have the same w"),
    ],
)
def test_what_may_be_a_sample_is_refused_by_name(folder, files, message):
    with pytest.raises(InputError, match=message):
        read_sweep(folder(files))


def test_a_file_that_the_user_named_is_never_left_out(folder):
    with pytest.raises(InputError, match=r"Named unlike line_.*: short\.s1p"):
        read_sweep(folder(" ".join([*LINES, "short"])) / "*.s1p")
