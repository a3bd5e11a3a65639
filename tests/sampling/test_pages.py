"""The pages on driving a solver and on the design loop, run as they are printed."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from macromodel import load
from macromodel.cli import main
from tests.test_docs import DOCS, blocks, not_printed

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")


def run_page(page, capfd):
    """The names that its Python defines, and the last output."""
    names = {}
    for before, language, block in blocks(page):
        if language == "sh":
            for words in map(shlex.split, block.splitlines()):
                assert (main(words[1:]) if words[0] == "macromodel" else subprocess.call(words, timeout=60)) == 0
        elif language == "python":
            exec(block, names)
        elif language == "text":
            printed = capfd.readouterr().out
            assert not_printed(block, printed) == [], printed
        else:
            Path(re.search(r"Save this as\s`(.+?)`", before)[1]).write_text(block)
    return names, printed


def test_ngspice_as_the_solver(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    run_page("sampling.md", capfd)
    f = np.linspace(1e8, 6e9, 23)
    z, y = (2 + 2j * np.pi * f * 4e-9) / 50, 2j * np.pi * f * 1.37e-12 * 50
    np.testing.assert_allclose(load("lowpass.json")(f, c_pf=1.37)[:, 1, 0], 2 / (2 + z + y + z * y), atol=1e-3)


def test_tuning_yield_and_monte_carlo(tmp_path, monkeypatch, capfd):
    shutil.copytree(DOCS.parent / "netlists", tmp_path / "netlists")
    monkeypatch.chdir(tmp_path)
    names, printed = run_page("design-loop.md", capfd)
    level, best, lengths = names["level"], names["best"], np.linspace(2.08, 2.28, 2001)
    assert best.x[0] == pytest.approx(lengths[level(lengths).max(axis=1).argmin()], abs=2e-4)
    assert best.x[1] < names["limit"] and 0.5 < names["passed"].mean() < 0.99
    mm, worst = np.array(re.findall(r"stub_mm (\S+) worst (\S+) dB", printed), dtype=float).T
    assert len(set(mm)) > 15 and mm.mean() == pytest.approx(best.x[0], abs=0.01)
    np.testing.assert_allclose(worst, level(mm).max(axis=1), atol=1e-2)
