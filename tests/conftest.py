"""Keeps every test, and every command that a test starts, away from the network and from the user's own files."""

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

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("seeded")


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
