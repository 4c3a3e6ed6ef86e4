"""Railplan as it is installed, run from outside the checkout. Its dependencies are borrowed, so no network is used."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from railplan.record.case_folder import write_case
from railplan.solver.kernels.arcs import net_margins
from tests.cases import paper_case

CHECKOUT = Path(__file__).parent.parent
WHERE = """
import railplan.flows
from railplan.solver.kernels.arcs import net_margins
print(railplan.flows.__file__, net_margins.stats.cache_path, sep="\\n")
"""


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def pip(command, *arguments):
    run(sys.executable, "-m", "pip", command, "--no-deps", "--no-build-isolation", "--no-index", *arguments)


@pytest.fixture
def source(tmp_path):
    """Just what deploy/Dockerfile copies."""
    for name in ("railplan", "flows", "sql"):
        shutil.copytree(CHECKOUT / name, tmp_path / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(CHECKOUT / name, tmp_path / "source")
    return tmp_path / "source"


def plan_with(installed, folder, **env):
    """`-S` skips the .pth file by which an editable install would bring the checkout in."""
    write_case(paper_case(), folder / "case", format="csv")
    libraries = [path for path in sys.path if path.endswith("-packages")]
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(installed), *libraries])} | env
    python = sys.executable, "-S"
    flows, cache = run(*python, "-c", WHERE, cwd=folder, env=env).stdout.splitlines()
    assert Path(flows).is_relative_to(installed)
    borrow_kernels(cache)
    result = run(*python, installed / "bin" / "railplan", "plan", "case", "--out", "plan", cwd=folder, env=env)
    assert json.loads((folder / "plan" / "summary.json").read_text())["profit"] == pytest.approx(32.3)
    assert (folder / "plan" / "report.html").exists()
    return result


def make_read_only(package):
    """Permissions do not bind root, so a file also stands where each cache folder would be made."""
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch(0o444)
        folder.chmod(0o555)


def borrow_kernels(cache):
    """All that the checkout has compiled, but for one file's, so that the test need not wait for the rest."""
    for file in Path(net_margins.stats.cache_path).glob("*.nb[ic]"):
        if not file.name.startswith("whole_wagons."):
            shutil.copy(file, cache)


def test_the_wheel_plans_from_a_read_only_folder_and_says_that_it_compiles(source, tmp_path):
    pip("wheel", source, "--wheel-dir", tmp_path)
    installed = tmp_path / "installed"
    pip("install", *tmp_path.glob("railplan-*.whl"), "--no-compile", "--target", installed)
    assert {path.name.split("-")[0] for path in installed.iterdir()} == {"railplan", "bin"}
    make_read_only(installed / "railplan")
    files, home = sorted(installed.rglob("*")), tmp_path / "home"

    result = plan_with(installed, tmp_path, NUMBA_CACHE_DIR="", HOME=str(home), XDG_CACHE_HOME=str(home / "c"))

    assert result.stderr.count("Compiling the solver's kernels") == 1
    assert list(home.rglob("whole_wagons.*.nbi")) and sorted(installed.rglob("*")) == files


def test_an_install_from_a_git_url_plans(source, tmp_path):
    git = "git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-verify", "--message", "All of it")
    pip("install", f"git+{source.as_uri()}", "--no-compile", "--target", tmp_path / "installed")
    shutil.rmtree(source)
    assert "32.30" in plan_with(tmp_path / "installed", tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")).stdout
