"""The benchmarks' own tools: a judge that can tell a wrong netlist, and cases that need nothing beside the clone."""

import shutil

import numpy as np
import pytest

from benchmarks.data import opened
from benchmarks.judge import SimulationFailed, judge
from benchmarks.sweeps import CLOSED_FORMS, ISLAND_GAIN, ISLAND_X, island

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs the ngspice program")


def judged(folder, elements):
    """Against 50 and 100 ohm in series, from 0 Hz on an uneven grid."""
    for ohms in 50, 100:
        s11, s21 = ohms / (ohms + 100), 100 / (ohms + 100)
        rows = [f"{f} {s11} 0 {s21} 0 {s21} 0 {s11} 0" for f in (0, 1, 2, 4, 9)]
        (folder / f"{ohms}.s2p").write_text("\n".join(["# GHz S RI R 50", *rows]))
    (folder / "sweep.csv").write_text("file,ohms\n50.s2p,50\n100.s2p,100\n")
    (folder / "m.sp").write_text(f".subckt m a b ref params: ohms=1\n{elements}\n.ends\n")
    return judge(folder / "m.sp", folder / "sweep.csv")


@needs_ngspice
def test_the_judge_measures_the_error(tmp_path):
    right, wrong = judged(tmp_path, "R1 a b {ohms}"), judged(tmp_path, "R1 a b 50")
    assert right.error < 1e-12 and right.passive
    assert wrong.error == pytest.approx(1 / 2 - 1 / 3) and wrong.passive


@needs_ngspice
def test_the_judge_finds_gain_and_instability(tmp_path):
    active = judged(tmp_path, "R1 a b {ohms}\nR2 a ref -5000")
    assert active.gain > 1.001 and not active.passive
    # A negative capacitor absorbs nothing at any frequency, so only the pulse shows it.
    unstable = judged(tmp_path, "R1 a b {ohms}\nC1 a ref -20p")
    assert unstable.gain < 1 + 1e-9 and unstable.energy > 2 and not unstable.passive


@needs_ngspice
def test_the_judge_says_when_a_netlist_does_not_run(tmp_path):
    with pytest.raises(SimulationFailed):
        judged(tmp_path, "X1 a b missing")


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms_are_passive_at_their_samples(name):
    form = CLOSED_FORMS[name]
    for index in range(min(map(len, form.axes.values()))):
        s = form.solve(2j * np.pi * form.f[::9], **{key: axis[index] for key, axis in form.axes.items()})
        assert np.linalg.svd(s, compute_uv=False).max() <= 1 + 1e-12 and np.allclose(s, s.mT)


def test_the_island_is_active_between_its_samples():
    assert abs(island(np.array([2j * np.pi * 1e9]), ISLAND_X).item()) == pytest.approx(ISLAND_GAIN, abs=1e-12)


def test_public_files_are_optional_and_found_at_any_depth(tmp_path, capsys):
    with opened(None) as data:
        assert data.among(["openems_folded_stub", "ring slot.s2p", "variable_coupler"])[1:] == ["ring slot.s2p"]
        assert "variable_coupler" in capsys.readouterr().err
    (folder := tmp_path / "clone" / "test").mkdir(parents=True)
    for number in 1, 2, 3:
        (folder / f"BusResonator_17_param0{number}.s2p").touch()
    with opened(tmp_path) as data:
        rows = (data.find("sonnet_bus_resonator") / "fit.csv").read_text().splitlines()
    assert [row.rsplit(",", 1)[1] for row in rows] == ["BusLengthControl", "100", "1100"]
