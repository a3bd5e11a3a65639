"""The manual's commands and examples, run as they are printed."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import macromodel
from macromodel import load
from macromodel.cli import main
from macromodel.settings import OPTIONS

DOCS = Path(__file__).parent.parent / "docs"
TASKS = "coil.md", "power-network.md", "delivery.md", "troubleshooting.md"


def blocks(page):
    """Each fenced block: the text before it, its language, and itself."""
    return re.findall(r"(?s)(.*?)```(\w+)\n(.*?)```", (DOCS / page).read_text())


def not_printed(shown, printed):
    """The lines that a page shows and no command printed. Numbers vary between machines, so only words count."""

    def words(line):
        return " ".join(re.sub(r"[-+]?\d+(\.\d+)?(e[-+]\d+)?", "0", line).split())

    lines = [words(line) for line in printed.splitlines()]
    patterns = {line: re.escape(words(line)).replace(re.escape(" ..."), ".*") for line in shown.splitlines()}
    return [line for line, pattern in patterns.items() if not any(re.fullmatch(pattern, own) for own in lines)]


def docstrings_with_examples():
    finder = doctest.DocTestFinder()
    public = [name for name in macromodel.__all__ if not name.startswith("_")]
    return [test for name in public for test in finder.find(getattr(macromodel, name), name, globs={}) if test.examples]


@pytest.fixture
def clone(example, tmp_path, monkeypatch):
    """A working folder that has the examples, as the top of a clone does."""
    shutil.copytree(example.parent, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("docstring", docstrings_with_examples(), ids=lambda docstring: docstring.name)
def test_the_example_of_a_docstring(docstring, clone):
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(docstring).failed == 0


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
@pytest.mark.parametrize("page", TASKS)
def test_a_task_page_prints_what_it_shows(page, clone, capsys):
    compared = 0
    for _, language, block in blocks(page):
        if language == "sh":
            for line in block.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert (program, main(arguments)) == ("macromodel", int(line.partition("# status")[2] or 0)), line
        elif language == "python":
            exec(block, {})
        elif language == "text":
            printed = capsys.readouterr().out
            assert not_printed(block, printed) == [], printed
            compared += 1
    assert compared


def test_the_files_that_the_design_page_names_exist():
    paths = re.findall(r"`((?:macromodel|templates|tests)/[^`]*)`", (DOCS / "design.md").read_text())
    assert paths and [path for path in paths if "NAME" not in path and not (DOCS.parent / path).exists()] == []


@pytest.mark.skipif(not (shutil.which("ngspice") and shutil.which("sh")), reason="needs ngspice and a POSIX shell")
def test_from_exports_to_a_sweep_in_a_deck(example, tmp_path):
    shutil.copytree(example, tmp_path / "examples" / example.name)
    environment = {**os.environ, "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    printed = ""
    for before, language, block in blocks("tutorial.md"):
        if language in ("sh", "python"):
            command = ["sh", "-ec", block] if language == "sh" else [sys.executable, "-c", block]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
            assert done.returncode == 0, block + done.stdout + done.stderr
            printed += done.stdout
        elif language == "text":
            assert not_printed(block, done.stdout) == [], done.stdout
        else:
            (tmp_path / re.search(r"Save this as `(.+?)`", before)[1]).write_text(block)

    model = load(tmp_path / "out" / "notch.json")
    swept = {float(mm): float(level) for mm, level in re.findall(r"stub_mm (\S+) S21 (\S+) dB", printed)}
    assert len(swept) == 5
    for stub_mm, level in swept.items():
        assert level == pytest.approx(model.to_network([12e9], stub_mm=stub_mm).s_db[0, 1, 0], abs=1e-3)
    assert float(printed.split()[-1]) == pytest.approx(swept[2.145], abs=1e-3)
    assert all((tmp_path / file).stat().st_size for file in ("out/report.html", "out/notch.scs", "loss.png"))


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_from_the_files_of_a_pair_to_an_eye(clone, capsys):
    (_, _, build), (_, _, shown), (_, _, deck), (_, _, run) = blocks("channels.md")
    assert main(shlex.split(build)[1:]) == 0 and not_printed(shown, capsys.readouterr().out) == []
    assert "Pulse response, Sdd21" in Path("out/report.html").read_text()
    Path("eye.cir").write_text(deck)
    subprocess.run(shlex.split(run), capture_output=True, timeout=60)
    _, phase, _, signal = np.loadtxt("eye.txt").T
    slots = (phase / 20e-12).astype(int)
    openings = [np.abs(signal[slots == slot]).min() for slot in range(20)]
    assert min(openings) < 0.05 and 0.3 < max(openings) < 0.5 and signal.min() < -0.3 < 0.3 < signal.max()


def test_every_option_is_documented():
    text = (DOCS / "limits.md").read_text()
    assert [key for key in OPTIONS if f"`{key}`" not in text] == []


def test_the_python_example_of_the_reference(clone):
    exec(re.search(r"(?s)```python\n(.*?)```", (DOCS / "commands.md").read_text())[1], {})
    assert load("stub.json").error < 1e-4


def test_links_between_pages_lead_somewhere():
    for page in [*DOCS.parent.glob("*.md"), *DOCS.glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", re.sub("`.*?`", "", page.read_text())):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else []
            slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert not anchor or anchor in slugs, f"{page.name}: {file}#{anchor}"
