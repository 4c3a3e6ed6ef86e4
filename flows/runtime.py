"""Runs flows with no set-up."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def prefect_runtime() -> Iterator[None]:
    """Flows called inside it run against a private Prefect API. Import flows inside it, too."""
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false", PREFECT_HOME=home)
        from prefect.testing.utilities import prefect_test_harness

        with prefect_test_harness(server_startup_timeout=180):
            yield
