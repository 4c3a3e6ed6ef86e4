"""Imports go one way: commands and flows → use cases → computation and storage → data types."""

import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

# A module stands in the layer of its longest prefix here. Any other module at the top of the package is a use case.
DATA_TYPES, COMPUTATION, USE_CASES, FLOWS, COMMANDS = range(5)
LAYERS = {
    **dict.fromkeys(["case", "plan.model", "scenarios.model", "options"], DATA_TYPES),
    **dict.fromkeys(["network", "solve", "plan", "replan", "reading", "store", "report"], COMPUTATION),
    **dict.fromkeys(["scenarios", "inbox"], USE_CASES),
    "flows": FLOWS,
    **dict.fromkeys(["cli", "__main__"], COMMANDS),
}


def inside(module, *packages):
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


@cache
def imports():
    """What each module imports, at its top or in a function."""
    files = {
        ".".join(["railplan", *path.relative_to(base).with_suffix("").parts]).removesuffix(".__init__"): path
        for base, folder in [(ROOT / "railplan", ""), (ROOT, "flows")]
        for path in (base / folder).rglob("*.py")
    }
    return {module: set(imported_by(path, files)) for module, path in files.items()}


def imported_by(path, modules):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in modules else node.module for name in names)


def layer(module):
    homes = [home for home in LAYERS if inside(module, f"railplan.{home}")]
    assert homes or module.count(".") <= 1, f"give the package of {module} a layer"
    return LAYERS[max(homes, key=len)] if homes else USE_CASES


def test_no_module_imports_from_a_layer_above_it():
    own = [(module, name) for module, names in imports().items() for name in names if inside(name, "railplan")]
    assert own
    assert [(module, name) for module, name in own if layer(name) > layer(module)] == []


def test_imports_have_no_cycle():
    assert set(TopologicalSorter(imports()).static_order()) >= set(imports())


@pytest.mark.parametrize(("library", "home"), [("prefect", "flows"), ("numba", "solve"), ("highspy", "solve")])
def test_a_heavy_library_has_one_home(library, home):
    users = [module for module, names in imports().items() if any(name.startswith(library) for name in names)]
    assert users
    assert [module for module in users if not inside(module, f"railplan.{home}")] == []


def test_the_checker_sees_only_the_case_and_the_plan():
    used = {name for module, names in imports().items() if inside(module, "railplan.check") for name in names}
    own = {name for name in used if inside(name, "railplan") and not inside(name, "railplan.check")}
    assert own == {"railplan.case.model", "railplan.plan.model", "railplan.text.catalogue"}


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import railplan", ["prefect", "polars", "numpy"]),
        ("import railplan.actions.plan, railplan.actions.replan", ["prefect", "numba", "highspy"]),
        ("from railplan import check_plan", ["railplan.network", "railplan.solve"]),
        ("from railplan import *; from tests.cases import paper_case; plan_case(paper_case())", ["prefect"]),
    ],
)
def test_what_is_not_needed_is_not_loaded(code, unwanted):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split()
    assert "railplan" in loaded
    assert set(unwanted).isdisjoint(loaded)
