"""Keeps every test, and every command that a test starts, away from the network and from the user's own files."""

import gc
import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

# Prefect reads its settings when it is imported, which can be as early as the collection of tests.
SCRATCH = Path(tempfile.mkdtemp(prefix="railplan-tests-"))
for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_HOME=str(SCRATCH / "prefect"),
    HYPOTHESIS_STORAGE_DIRECTORY=str(SCRATCH / "hypothesis"),
)
# Each worker has one core, and on tiny tables the libraries' other threads would only spin on the other worker's.
for name in ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
gc.set_threshold(100_000)  # the objects that imports leave would be looked through again and again

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("seeded")

# Files and folders that together take about two minutes on two cores. They start no server and no browser.
QUICK = (
    *("model/", "network/", "check/", "docs/", "deploy/test_definitions"),
    *("reading/test_formats", "reading/test_headers", "reading/test_cells", "reading/test_validation"),
    *("reading/test_real_files", "reading/test_request", "reading/test_export", "reading/inbox/"),
    *("solver/test_kernels", "solver/test_search_and_dive"),
    *(
        "planning/test_orders",
        "planning/prices/test_quotes",
        "planning/test_assemble",
        "planning/pins/test_repair",
        "planning/replan/test_remainder",
    ),
    *("record/test_workspace", "record/test_plan_folder", "record/test_format_", "record/test_privacy"),
    *("analysis/scenarios/test_variants", "analysis/learn/", "analysis/test_diff"),
    *("report/test_workbook", "report/test_month", "report/test_summary_text"),
    *("runs/test_unattended", "runs/test_publish", "runs/test_interruption"),
    *("cli/test_check", "cli/test_explain", "cli/test_quote", "desk/test_pages"),
)
# The longest files go first, so that each worker gets some of them and neither is left alone with one at the end.
LONGEST = ("flows/test_service", "flows/test_recovery", "desk/test_roles", "benchmarks/", "runs/test_any_days")


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses
def pytest_collection_modifyitems(items):
    def name(item):
        return item.path.relative_to(Path(__file__).parent).as_posix()

    for item in items:
        if name(item).startswith(QUICK):
            item.add_marker(pytest.mark.quick)
    items.sort(key=lambda item: [not name(item).startswith(file) for file in LONGEST])


@pytest.fixture(autouse=True)
def own_workspace(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("RAILPLAN_WORKSPACE", str(tmp_path_factory.mktemp("default") / "workspace"))


@pytest.fixture(autouse=True)
def own_environment():
    """A command sets variables for the rest of its process, which here is that of every later test."""
    with mock.patch.dict(os.environ):
        yield


def pytest_unconfigure():
    shutil.rmtree(SCRATCH, ignore_errors=True)
