"""`railplan serve` when runs, its server or the service itself die. These tests have a server of their own."""

import time
from datetime import UTC, date, datetime

import pytest

from railplan.cli.main import main
from tests.flows.asking import PASSWORD, runs_of
from tests.processes import finish, run_railplan, start_railplan
from tests.soak.mornings import Soak
from tests.soak.served import BLOCK, serving, wait_for


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("served"), "--timezone", "Asia/Vladivostok", "--replan-cron", "off") as served:
        yield served


def test_a_stuck_run_and_the_late_one_behind_it_are_each_told_once_and_recovered(served, places, tmp_path):
    daily = served.deployment("daily-replan")
    served.call("PATCH", f"/v2/concurrency_limits/{daily['global_concurrency_limit']['id']}", active_slots=1)
    path, parameters = f"/deployments/{daily['id']}/create_flow_run", places | {"notify": BLOCK}
    stuck = served.call("POST", path, state={"type": "PENDING"}, parameters=parameters)["id"]
    late = served.book("daily-replan", datetime(2023, 1, 2, tzinfo=UTC), **places)
    told, env = len(served.messages), PASSWORD | {"PREFECT_API_URL": served.api_url}

    watch = start_railplan("watch", "--late-minutes", 0.01, "--stuck-minutes", 0.01, cwd=tmp_path, env=env)
    try:
        wait_for(lambda: len(served.messages) >= told + 2)
        time.sleep(2)  # more rounds
    finally:
        watch.kill()
        finish(watch)

    messages = {message["subject"].split()[-1]: message["body"] for message in served.messages[told:]}
    assert len(served.messages) == told + 2 and stuck in messages["stuck"] and late in messages["late"]
    served.call("DELETE", f"/flow_runs/{late}")
    assert run_railplan("watch", "--recover", cwd=tmp_path, env=env).returncode == 0
    assert served.state(stuck)["type"] == "CRASHED"
    assert served.end_of(runs_of(served, "daily-replan")[-1]["id"])["name"] == "Skipped"


def test_a_short_soak_ends_each_day_with_a_plan_or_a_notification(served, tmp_path):
    """tests/soak lives 90 such mornings, and strikes at random moments."""
    soak = Soak(served, tmp_path, seed=1, random_moments=False)
    soak.begin(date(2024, 4, 1))
    faults = [
        "file still being copied",
        "file with no rows",
        "run killed",
        "server killed",
        "service restarted",
        "service and its children killed",
    ]
    mornings = [soak.live(date(2024, 4, day), fault) for day, fault in enumerate(faults, 1)]
    assert [morning for morning in mornings if not morning.as_it_should_be] == []
    assert [morning.endings[0] for morning in mornings[4:]] == ["Cancelled", "Crashed"]
    assert main(["verify", "--workspace", str(soak.workspace)]) == 0
    assert "The Prefect server ended with code -9" in served.log.read_text()
