"""Matrices of which a part is only placeholders, against circuits whose whole matrix is known."""

import json

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

from macromodel import InputError, build_library, load, read_sweep, report
from macromodel.cli import main
from tests.reading.writers import random_network, touchstone

F = np.linspace(1e6, 1e8, 80)
FORWARD, REVERSE = np.array([[1, 0], [1, 0]]), np.array([[0, 1], [0, 1]])


def low_pass(last=106e-12):
    media = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(F, unit="Hz"), z0=50)
    coil = media.inductor(530e-9) ** media.resistor(2)
    return (media.shunt_capacitor(106e-12) ** coil ** media.shunt_capacitor(last)).s


@pytest.fixture
def one_way(tmp_path):
    (tmp_path / "filter.s2p").write_text(touchstone(F, low_pass() * FORWARD))
    return str(tmp_path / "filter.s2p")


@pytest.mark.parametrize(
    ("measured", "placeholder", "entries", "equations"),
    [
        (FORWARD, 0, "S12 and S22", "S12 = S21 and S22 = S11"),
        (REVERSE, 0, "S11 and S21", "S21 = S12 and S11 = S22"),
        (FORWARD, 1e-10, "S12 and S22", "S12 = S21 and S22 = S11"),
        (FORWARD, 1, "S12 and S22", "S12 = S21 and S22 = S11"),
    ],
)
def test_one_way_data_is_noted_and_can_be_filled(measured, placeholder, entries, equations):
    data = np.where(measured, low_pass(), placeholder)
    sweep = read_sweep([data], f_hz=F)
    assert_array_equal(sweep.networks[0].s, data)
    assert f"half of the matrix is missing: {entries} " in sweep.notes[0]
    assert sweep.notes[0].endswith(f"add --fill-symmetric to set {equations}")
    sweep = read_sweep([data], f_hz=F, fill_symmetric=True)
    assert_allclose(sweep.networks[0].s, low_pass(), atol=1e-12)
    assert sweep.notes[0].endswith(f"{equations}, which assumes that the part is reciprocal and symmetric")


def test_filling_comes_before_a_change_of_the_references():
    other = skrf.Network(f=F, f_unit="Hz", s=low_pass(), z0=50)
    other.renormalize(75)
    other.s = other.s * FORWARD
    networks = [skrf.Network(f=F, f_unit="Hz", s=low_pass(), z0=50), other]
    sweep = read_sweep(networks, {"x": [1, 2]}, fill_symmetric=True)
    assert_allclose([network.s for network in sweep.networks], [low_pass()] * 2, atol=1e-9)
    assert "changed nothing" in sweep.notes[0]


def test_filling_a_part_that_is_not_symmetric_is_doubted():
    assert "in doubt" in read_sweep([low_pass(last=10e-12) * FORWARD], f_hz=F, fill_symmetric=True).notes[0]


@pytest.mark.parametrize("matrix", [[[0, 0], [30, 0]], [[0, 0], [0.9, 0]], [[0.05, 0], [0.9, 0.05]], [[0, 0], [0, 0]]])
def test_ideal_amplifiers_isolators_and_loads_miss_nothing(matrix):
    assert read_sweep([matrix / (1 + 1j * F / 1e8)[:, None, None]], f_hz=F).notes == ()


def test_a_triangle_is_filled_by_reciprocity_alone():
    f, s = random_network(np.random.default_rng(0), 4, symmetric=True)
    assert "above its diagonal. If the part is reciprocal, add" in read_sweep([np.tril(s)], f_hz=f).notes[0]
    assert_array_equal(read_sweep([np.triu(s)], f_hz=f, fill_symmetric=True).networks[0].s, s)


@pytest.mark.parametrize(
    ("ports", "scale", "z0", "finding", "cause"),
    [
        (4, [1, 0, 1, 0], 50, "columns 2, 4, as if nothing excited ports 2, 4", "does not give S22, S24, S42, S44"),
        (3, [1, 1, 0], 50, "column 3, as if", r"does not give S33\. Export"),
        (2, [[1, 0], [20, 0]], 50, "half of the matrix is missing", "amplifies"),
        (2, FORWARD, [50, 75], "half of the matrix is missing", "references differ"),
    ],
)
def test_what_symmetry_cannot_fill_is_noted_and_refused(tmp_path, ports, scale, z0, finding, cause):
    f, s = random_network(np.random.default_rng(0), ports, symmetric=True)
    (tmp_path / "part.ts").write_text(touchstone(f, s * scale, z0, version=2))
    (note,) = read_sweep(tmp_path / "part.ts").notes
    assert finding in note and "--fill-symmetric" not in note
    with pytest.raises(InputError, match=rf"part\.ts: --fill-symmetric cannot complete the matrix: .*{cause}"):
        read_sweep(tmp_path / "part.ts", fill_symmetric=True)


@pytest.mark.parametrize("command", ["info", "fit", "build"])
def test_commands_say_what_is_missing(one_way, tmp_path, capsys, command):
    output = [] if command == "info" else ["-o", str(tmp_path / "out"), "--poles", "3"]
    assert main([command, one_way, *output]) in (0, 3)
    text = " ".join(capsys.readouterr().out.split())
    assert "half of the matrix is missing" in text and "--fill-symmetric" in text


def test_every_step_reads_the_filled_data(one_way, tmp_path, capsys):
    fitted, passive = str(tmp_path / "fitted.json"), str(tmp_path / "passive.json")
    assert main(["fit", one_way, "-o", fitted, "--poles", "3", "--fill-symmetric"]) == 0
    assert main(["enforce", fitted, "-o", passive, "--fill-symmetric"]) == 2
    assert main(["enforce", fitted, "-o", passive, "--data", one_way, "--fill-symmetric"]) == 0
    assert load(passive).error < 1e-3
    assert_allclose(load(passive)(F), low_pass(), atol=1e-3)
    assert report(passive, one_way, fill_symmetric=True).checks["accuracy"].state == "passed"

    (tmp_path / "options.toml").write_text("fill_symmetric = true")
    for flags, state in [([], "passed"), (["--no-fill-symmetric"], "failed")]:
        main(["report", passive, one_way, "-o", str(tmp_path), "--config", str(tmp_path / "options.toml"), *flags])
        assert json.loads((tmp_path / "report.json").read_text())["checks"]["accuracy"]["state"] == state


def test_a_library_fills_its_members(one_way, tmp_path):
    build_library([one_way], tmp_path / "library", fill_symmetric=True, poles=3, format="ngspice", jobs=1)
    assert_allclose(load(tmp_path / "library" / "filter" / "filter.json")(F), low_pass(), atol=1e-3)
