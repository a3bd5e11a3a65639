"""Files as vendors and solvers write them, and flags as engineers do."""

import argparse

import numpy as np
import pytest

from macromodel import InputError, read_sweep
from macromodel.cli import main
from macromodel.cli.quantities import bits_per_second, hertz, seconds, weight_rule
from macromodel.judging.steps import rise_time_of

DATA = "# GHz S RI R 50\n1 0.1 0\n2 0.2 0\n"


def folder_of(path, stems):
    for stem in stems:
        (path / f"{stem}.s1p").write_text(DATA)
    return path


@pytest.mark.parametrize(
    ("stems", "values", "unit"),
    [
        ("X_1N0 X_4N7 X_10N", [1, 4.7, 10], "n"),
        ("ABC1N0S02 ABC10NJ02", [1, 10], "n"),
        ("LQ15HS1N0S02 LQ15HS4N7S02 LQ15HS47NJ02 LQ15HSR10J02", [1, 4.7, 47, 100], "n"),
        ("X_1N0 X_1N2 X_4N7", [1, 1.2, 4.7], "n"),
        ("ABC1N0S02 ABC1N2S02 ABC1N5S02", [1, 1.2, 1.5], "n"),
        ("RC_4R7 RC_47R RC_4K7", [4.7, 47, 4700], "ohm"),
        ("R10 R15 R20", [10, 15, 20], ""),
        ("N10 N20 N30", [10, 20, 30], ""),
    ],
)
@pytest.mark.parametrize("stray", [[], ["cal_short"]])
def test_part_codes_and_a_stray_file(tmp_path, stems, values, unit, stray):
    sweep = read_sweep(folder_of(tmp_path, stems.split() + stray))
    ((name, found),) = sweep.parameters.items()
    assert (found.tolist(), sweep.units.get(name, "")) == (values, unit)
    assert any("cal_short.s1p" in note for note in sweep.notes) == bool(stray)


def test_a_letter_that_names_a_number_is_no_decimal_point(tmp_path):
    sweep = read_sweep(folder_of(tmp_path, [f"W{w}N{n}" for w in (2, 4, 6) for n in (3, 5, 7)]))
    assert list(sweep.parameters) == ["W", "N"]


@pytest.mark.parametrize("unit", ["um^2", "mm2", "norm.", "1/m"])
def test_a_heading_may_have_any_unit(tmp_path, unit):
    (folder_of(tmp_path, "ab") / "m.csv").write_text(f"file,area ({unit})\na.s1p,10\nb.s1p,25\n")
    sweep = read_sweep(tmp_path / "m.csv")
    assert (sweep.parameters["area"].tolist(), sweep.units) == ([10, 25], {"area": unit})


def mdif(path, values):
    block = "BEGIN ACDATA\n# GHz S RI R 50\n% F N11X N11Y\n1 0.1 0\n2 0.2 0\nEND\n"
    path.write_text("".join(f'VAR C_pF="{value}"\n{block}' for value in values))
    return path


def test_a_value_among_text_in_mdif(tmp_path):
    sweep = read_sweep(mdif(tmp_path / "c.mdf", ["0. .10 PARTA", "1. .20 PARTB", "2. 1.5 PARTC"]))
    np.testing.assert_array_equal(sweep.parameters["C_pF"], [0.1, 0.2, 1.5])
    assert any("'2. 1.5 PARTC' is 1.5" in note for note in sweep.notes)


def test_refusals_do_not_point_at_each_other(tmp_path, capsys):
    file = str(mdif(tmp_path / "c.mdf", ["small", "large"]))
    for flags in (["--write-manifest", str(tmp_path / "m.csv")], ["--select", "C_pF"], []):
        assert main(["info", file, *flags]) == 2
        said = capsys.readouterr().err
        assert "not a number" in said and "a number in each VAR" in said and "--" not in said


def test_data_that_is_not_renormalized_needs_its_impedances(tmp_path):
    (tmp_path / "a.s1p").write_text("!Data is not renormalized\n" + DATA)
    with pytest.raises(InputError, match=r"a.s1p, line 1: .* reference is unknown"):
        read_sweep(tmp_path / "a.s1p")


def test_poles_and_residues_are_refused(tmp_path):
    (tmp_path / "a.ts").write_text("[Version] 3.0\n# GHz S RI R 50\n[Number of Ports] 1\n[Begin Pole-Residue Data]\n")
    with pytest.raises(InputError, match="Export a table of frequencies"):
        read_sweep(tmp_path / "a.ts")


def test_flags_take_units_and_refuse_the_absurd():
    assert [hertz(text) for text in ("0", "5GHz", "2.4 ghz", "100M", "1e9", "3kHz")] == [0, 5e9, 2.4e9, 1e8, 1e9, 3e3]
    assert (seconds("35ps"), seconds("60"), bits_per_second("10Gb/s")) == (35e-12, 60, 1e10)
    assert weight_rule("S2,1@1GHz:5e9=10") == "S2,1@1000000000.0:5e9=10"
    for parse, text in [(hertz, "5mhz"), (hertz, "5ps"), (seconds, "5GHz")]:
        with pytest.raises(argparse.ArgumentTypeError, match="Write it as in"):
            parse(text)
    with pytest.raises(InputError, match="a rise time of 35 s"):
        rise_time_of(1e10, 35.0)
