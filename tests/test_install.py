"""The package as a user gets it: built, installed outside the checkout, and run there. Needs no network."""

import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT


def run(*command, cwd, env=None):
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder that holds the installed wheel. Dependencies come from the running environment."""
    folder = tmp_path_factory.mktemp("install")
    # The wheel is made from the source archive, so a file missing from either one shows.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT, cwd=folder)
    (wheel,) = folder.glob("*.whl")
    offline = "--no-deps", "--no-index", "--no-compile", "--disable-pip-version-check"
    run(sys.executable, "-m", "pip", "install", *offline, "--target", folder / "site", wheel, cwd=folder)
    return folder / "site"


def contents(folder, pattern):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob(pattern) if path.is_file()}


def test_the_wheel_holds_every_module_and_template(site):
    templates = contents(ROOT / "templates", "*.*")
    assert templates and contents(site / "macromodel" / "templates", "*.*") == templates
    modules = {path for path in contents(site / "macromodel", "*.py") if path.parts[0] != "templates"}
    assert modules == contents(ROOT / "macromodel", "*.py").keys()
    assert (site / "macromodel" / "py.typed").is_file()


def test_the_installed_command_builds_the_example(site, example, tmp_path):
    installed = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    found = run(sys.executable, "-c", "from macromodel.templating import TEMPLATES; print(TEMPLATES)", **installed)
    assert found.strip() == str(site / "macromodel" / "templates")
    summary = run(site / "bin" / "macromodel", "build", example / "fit.csv", "-o", ".", "--name", "m", **installed)
    assert "proved stable and passive" in summary
    assert ".subckt m p1 p2 ref" in (tmp_path / "m.ngspice.sp").read_text()
    assert "module m" in (tmp_path / "m.va").read_text()
