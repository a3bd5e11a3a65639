"""Imports point one way: down the table of docs/design.md, and never in a circle."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "macromodel").rglob("*.py")
}


def imported(path):
    """The package's modules that a file imports, also inside functions or only for types."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            parts = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {part if part in MODULES else node.module for part in parts}
    return names & MODULES.keys()


IMPORTS = {name: imported(path) for name, path in MODULES.items() if name != "macromodel"}


def test_no_module_imports_itself_by_way_of_others():
    assert "macromodel.model.model" in IMPORTS["macromodel.model.storage"]
    TopologicalSorter(IMPORTS).prepare()


def test_packages_import_only_those_below_them():
    layers = re.findall(r"(?m)^\| `macromodel/(\w+)(?:/|\.py)` \|", (ROOT / "docs" / "design.md").read_text())
    assert {path.parent.name for path in (ROOT / "macromodel").glob("*/__init__.py")} <= set(layers)
    depth = {name: layers.index(part) for name in IMPORTS if (part := name.split(".")[1]) in layers}
    upward = [(name, other) for name in depth for other in IMPORTS[name] if depth.get(other, len(layers)) < depth[name]]
    assert upward == []
