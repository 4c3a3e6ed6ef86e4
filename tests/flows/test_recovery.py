"""`railplan serve` when runs, its server or the service itself die. It is started anew here, with an HTTPS desk."""

import re
import time
from datetime import UTC, date, datetime

import pytest

from railplan.cli.main import main
from tests.cases import paper_case
from tests.flows.asking import runs_of
from tests.https import NAME, assert_a_planner_can_work, prepare_desk, visitor
from tests.inboxes import drop, fill_inbox
from tests.processes import finish, run_railplan, start_railplan
from tests.soak.mornings import Soak
from tests.soak.served import BLOCK, serving, wait_for


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    prepare_desk(folder := tmp_path_factory.mktemp("served"))
    desk = "--allow-host", NAME, "--certificate", "desk.pem", "--key", "desk.key"
    with serving(folder, "--timezone", "Asia/Vladivostok", "--replan-cron", "off", *desk) as served:
        yield served


def test_a_planner_works_over_https_at_the_address_that_serve_gives(served):
    port = re.findall(rf"The desk is at https://{NAME}:(\d+)", served.log.read_text())[-1]
    with visitor(served.folder, port) as browser:
        assert_a_planner_can_work(browser)


def test_a_stuck_run_and_the_late_one_behind_it_are_each_told_once_and_recovered(served, places, tmp_path):
    daily = served.deployment("daily-replan")
    served.call("PATCH", f"/v2/concurrency_limits/{daily['global_concurrency_limit']['id']}", active_slots=1)
    path, parameters = f"/deployments/{daily['id']}/create_flow_run", places | {"notify": BLOCK}
    stuck = served.call("POST", path, state={"type": "PENDING"}, parameters=parameters)["id"]
    late = served.book("daily-replan", datetime(2023, 1, 2, tzinfo=UTC), **places)
    profile = served.folder / "workspace" / "prefect" / "login.toml"  # as under Compose
    told, env = len(served.messages), {"PREFECT_API_URL": served.api_url, "PREFECT_PROFILES_PATH": str(profile)}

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


def test_a_run_that_takes_the_service_down_each_time_is_given_up_and_told_once(served, places):
    def running(attempts):
        runs = served.runs_due(due)
        return len(runs) == attempts and runs[-1]["state_type"] == "RUNNING"

    fill_inbox(places["inbox"], paper_case(), "2023-02-24", "2023-03")
    drop(places["inbox"] / "fleet_2023-02-25.csv.part", "station", seconds_ago=10)  # each attempt waits for this file
    due, told, login = datetime(2023, 2, 25, 6, tzinfo=UTC), len(served.messages), served.login
    served.book("monthly-plan", due, tags=["attempt-2"], **places)
    wait_for(lambda: running(1))
    served.kill(children_too=True)  # as when the power fails
    served.start()
    wait_for(lambda: running(2))
    served.child("prefect.engine").kill()  # as the kernel does for memory, after which systemd stops the service
    served.stop()
    served.start()

    assert [run["state_type"] for run in served.runs_due(due)] == ["CRASHED", "CRASHED"]
    (message,) = served.messages[told:]
    assert "has crashed" in message["subject"] and "not repeated again" in message["body"]
    assert served.login == login
