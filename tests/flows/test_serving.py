"""`railplan serve` with its real Prefect server, on loopback."""

import json
import signal
import threading
import time
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import polars as pl
import psutil
import pytest
from railplan.flows.environment import answers, environment, own_home

from railplan.actions.schedule import Month
from railplan.case.generate import generate_case
from railplan.cli.main import main
from railplan.store.case_folder import write_case
from railplan.store.plan_folder import read_plan
from railplan.store.workspace import Workspace
from tests.cases import paper_case
from tests.inboxes import drop, fill_inbox
from tests.processes import PATIENCE, free_port, is_gone, start_railplan, wait_for

STAGES = ["ingest", "validate", "build", "solve", "round", "check", "publish"]
ZONE = "Asia/Vladivostok"
LOGIN = {"PREFECT_API_AUTH_STRING": "admin:secret"}


def case_from(first_day):
    """The paper's case, with every wagon free on the given day."""
    case = paper_case()
    return replace(case, fleet=case.fleet.with_columns(date=pl.lit(first_day)))


@dataclass
class Served:
    folder: Path
    api_url: str
    process: psutil.Process

    def call(self, method, path, **body):
        options = {"auth": ("admin", "secret"), "timeout": PATIENCE, "trust_env": False}
        reply = httpx.request(method, self.api_url + path, json=body or None, **options)
        return reply.raise_for_status().json() if reply.content else None

    def deployment(self, flow):
        return self.call("GET", f"/deployments/name/{flow}/railplan")

    def start(self, flow, scheduled, **parameters):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": scheduled.isoformat()}}
        path = f"/deployments/{self.deployment(flow)['id']}/create_flow_run"
        return self.call("POST", path, state=state, parameters=json.loads(json.dumps(parameters, default=str)))["id"]

    def end_of(self, run):
        def final_state():
            state = self.call("GET", f"/flow_runs/{run}")["state"]
            return state["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and state

        return wait_for(final_state)

    def of_run(self, things, run):
        return self.call("POST", f"/{things}/filter", flow_runs={"id": {"any_": [run]}})

    def artifacts(self, run):
        return {artifact["key"]: artifact for artifact in self.of_run("artifacts", run)}

    def tasks(self, run, count):
        def ended():
            tasks = [task for task in self.of_run("task_runs", run) if task["end_time"]]
            return len(tasks) >= count and sorted(tasks, key=lambda task: task["start_time"])

        return wait_for(ended)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Stopping it is a test too: it must end well and leave no process."""
    folder, port = tmp_path_factory.mktemp("served"), free_port()
    (folder / "inbox").mkdir()
    env = LOGIN | {
        "PREFECT_SERVER_API_AUTH_STRING": "admin:secret",
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2",
        "PREFECT_SERVER_UI_ENABLED": "false",
    }
    flags = ["--inbox", "inbox", "--workspace", "workspace", "--port", port, "--timezone", ZONE, "--replan-cron", "off"]
    with (folder / "serve.log").open("w") as log:
        process = start_railplan("serve", *flags, cwd=folder, env=env, stdout=log, stderr=log)
    served = Served(folder, f"http://127.0.0.1:{port}/api", psutil.Process(process.pid))
    try:
        wait_for(lambda: process.poll() is not None or answers(served.api_url))
        assert process.poll() is None, (folder / "serve.log").read_text()
        wait_for(lambda: served.call("POST", "/deployments/count") == 2)
        yield served
        family = served.process.children(recursive=True)
    finally:
        process.send_signal(signal.SIGTERM)
        code = process.wait(PATIENCE)
    assert code == 0
    wait_for(lambda: all(map(is_gone, family)), seconds=30)


def test_a_run_fires_on_its_schedule_and_shows_its_tasks_progress_and_artifacts(served):
    monthly = served.deployment("monthly-plan")
    schedule = monthly["schedules"][0]
    assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == ("0 6 25 * *", ZONE)
    assert monthly["entrypoint"] == "railplan.flows.scheduled.monthly_plan"

    def scheduled_for_a_moment_ahead():
        """A busy scheduler may let the moment pass; then another is tried."""
        due = datetime.now(ZoneInfo(ZONE)).replace(microsecond=0) + timedelta(seconds=6)
        month = Month.of(due.date()).next
        case = case_from(month.first)
        rates = pl.when(pl.col("request_id") == "R2").then(0.0).otherwise("rate")
        too_many = case.requests.with_columns(rate=rates, wagons=500)
        fill_inbox(served.folder / "inbox", replace(case, requests=too_many), due.date(), month)
        once = {"cron": f"{due.minute} {due.hour} {due.day} {due.month} * {due.second}", "timezone": ZONE}
        served.call("PATCH", f"/deployments/{monthly['id']}/schedules/{schedule['id']}", schedule=once)
        time.sleep(8)
        runs = served.call("POST", "/flow_runs/filter", deployments={"id": {"any_": [monthly["id"]]}})
        fired = [run for run in runs if datetime.fromisoformat(run["expected_start_time"]) == due]
        return fired and (fired[0], month)

    run, month = wait_for(scheduled_for_a_moment_ahead)
    state = served.end_of(run["id"])

    assert run["auto_scheduled"]
    assert state["name"] == "Completed", state["message"]
    (published,) = Workspace(served.folder / "workspace").runs()
    assert (published.settings.start, published.settings.days) == (month.first, month.days)
    assert (published.folder / "plan.xlsx").exists()
    assert [task["name"] for task in served.tasks(run["id"], 7)] == STAGES
    artifacts = served.artifacts(run["id"])
    assert f"{read_plan(published.folder).summary.profit:,.2f}" in artifacts["headline-figures"]["data"]
    rows = json.loads(artifacts["top-declined-requests"]["data"])
    assert rows[-1]["request_id"] == "R2" and all(row["reason"] and row["served"] < 500 for row in rows)
    assert artifacts["solver-progress"]["data"] == 100
    logs = {"flow_run_id": {"any_": [run["id"]]}}
    assert wait_for(lambda: any("bound" in line["message"] for line in served.call("POST", "/logs/filter", logs=logs)))


def test_late_runs_plan_the_month_and_replan_the_day_of_their_scheduled_time(served, tmp_path):
    inbox = fill_inbox(tmp_path / "inbox", case_from(date(2024, 2, 1)), "2023-12-31", "2024-02")
    new_year_there = datetime(2023, 12, 31, 20, tzinfo=UTC)
    run = served.start("monthly-plan", new_year_there, inbox=inbox, workspace=tmp_path / "workspace")
    assert served.end_of(run)["message"].startswith("Planned 2024-02")
    assert [(run.settings.start, run.settings.days) for run in Workspace(tmp_path / "workspace").runs()] == [
        (date(2024, 2, 1), 29)
    ]

    fill_inbox(inbox, case_from(date(2024, 2, 10)), "2024-02-02", "2024-02")
    run = served.start(
        "daily-replan", datetime(2024, 2, 1, 20, tzinfo=UTC), inbox=inbox, workspace=tmp_path / "workspace"
    )
    assert served.end_of(run)["message"].startswith("Replanned as of 2024-02-02")
    assert json.loads(served.artifacts(run)["changed-orders"]["data"])[0]["wagons_after"] == 0


@pytest.fixture
def chat():
    """A stand-in for a chat service, which keeps what it is sent."""
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", messages
        server.shutdown()


def test_a_stale_snapshot_fails_at_once_with_the_reason_and_notifies(served, chat, tmp_path):
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    url, messages = chat
    with environment(own_home(tmp_path) | LOGIN | {"PREFECT_API_URL": served.api_url}):
        fields = {"subject": "{{subject}}", "body": "{{body}}"}
        CustomWebhookNotificationBlock(name="chat", url=url, json_data=fields).save("chat")
    inbox = fill_inbox(tmp_path / "inbox", paper_case(), "2024-01-02", "2024-02")
    places = {"inbox": inbox, "workspace": tmp_path / "workspace"}
    run = served.start("monthly-plan", datetime(2024, 1, 25, tzinfo=UTC), **places, notify="custom-webhook/chat")

    state = served.end_of(run)

    assert state["type"] == "FAILED" and "fleet_2024-01-02.csv: stale" in state["message"]
    assert [(task["name"], task["run_count"]) for task in served.tasks(run, 1)] == [("ingest", 1)]
    assert json.loads(served.artifacts(run)["validation-errors"]["data"])[0]["file"] == "fleet_2024-01-02.csv"
    (message,) = wait_for(lambda: messages)
    assert "monthly-plan" in message["subject"] and "stale" in message["body"] and run in message["body"]
    assert not (tmp_path / "workspace").exists()
    assert "Traceback" not in (served.folder / "serve.log").read_text()


def test_cancelling_stops_the_solver_and_publishes_nothing(served, tmp_path):
    inbox = fill_inbox(tmp_path / "inbox", generate_case(stations=100, requests=150), "2024-01-24", "2024-02")
    fleet = pl.read_csv(inbox / "fleet_2024-01-24.csv", infer_schema=False).with_columns(date=pl.lit("2024-02-01"))
    drop(inbox / "fleet_2024-01-24.csv", fleet.write_csv())
    places = {"inbox": inbox, "workspace": tmp_path / "workspace"}
    run = served.start("monthly-plan", datetime(2024, 1, 25, tzinfo=UTC), **places, method="full", gap=0)
    wait_for(lambda: served.artifacts(run).get("solver-progress", {}).get("data", 0) >= 15)
    family = served.process.children(recursive=True)
    solvers = [child for child in family if not is_gone(child) and run in child.environ().values()]

    served.call("POST", f"/flow_runs/{run}/set_state", state={"type": "CANCELLING"})

    assert served.end_of(run)["type"] == "CANCELLED"
    assert solvers and wait_for(lambda: all(map(is_gone, solvers)), seconds=60)
    assert Workspace(tmp_path / "workspace").runs() == []


def test_the_plan_command_reports_to_the_users_server(served, tmp_path, monkeypatch, capsys):
    write_case(paper_case(), tmp_path / "case")
    monkeypatch.setenv("PREFECT_API_URL", served.api_url)
    command = ["plan", str(tmp_path / "case"), "--out", str(tmp_path / "plan"), "--no-reports"]
    assert main(command) == 1
    assert "401 Unauthorized. Check PREFECT_API_AUTH_STRING" in capsys.readouterr().err
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", "admin:secret")
    assert main(command) == 0
    (run,) = served.call("POST", "/flow_runs/filter", flows={"name": {"any_": ["plan"]}})
    tasks = served.tasks(run["id"], 7)
    assert [task["name"] for task in tasks] == STAGES
    assert "32.30" in served.artifacts(run["id"])["headline-figures"]["data"]
