"""`railplan serve` with its real Prefect server, on loopback. The tests share one, as it takes long to start."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import polars as pl
import psutil
import pytest
from websockets.exceptions import ConnectionClosedError
from websockets.sync.client import connect

from railplan.analysis.generate.case import generate_case
from railplan.cli.main import main
from railplan.reading.inbox.month import Month
from railplan.record.case_folder import write_case
from railplan.record.desk.folder import desk_url
from railplan.record.plan_folder import read_plan
from railplan.record.workspace import Workspace
from tests.cases import paper_case
from tests.flows.asking import artifacts, log_so_far, runs_of, tasks, whole_log
from tests.flows.faces import MORNING, START, Command, Desk, Schedule, assert_same, morning_fleet
from tests.held import Gates
from tests.inboxes import drop, fill_inbox
from tests.manual import block_with
from tests.processes import finish, run_railplan
from tests.soak.served import is_gone, serving, wait_for

STAGES = ["ingest", "validate", "build", "solve", "round", "check", "publish"]
ZONE = "Asia/Vladivostok"


def case_from(first_day):
    """The paper's case, with every wagon free on the given day."""
    case = paper_case()
    return replace(case, fleet=case.fleet.with_columns(date=pl.lit(first_day)))


def leave_stray_settings(folder):
    """Files of other programs, which Prefect would take for its own."""
    (folder / ".env").write_bytes("ИМЯ=значение\n".encode("cp1251"))
    (folder / "prefect.toml").write_text("not TOML")
    (folder / "pyproject.toml").write_text("[tool.prefect]\napi.url = 5")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Its workspace starts with a run of `plan --track`. Stopping it is a test too: it must leave no process."""
    folder = tmp_path_factory.mktemp("served")
    leave_stray_settings(folder)
    write_case(paper_case(), folder / "case")
    tracked = run_railplan("plan", "case", "--out", "plan", "--workspace", "workspace", "--track", cwd=folder)
    assert tracked.returncode == 0 and "Traceback" not in tracked.stderr, tracked.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS", "2")
        with serving(folder, "--timezone", ZONE, "--replan-cron", "off") as served:
            yield served


def test_a_run_tracked_earlier_is_in_the_ui_and_its_links_lead_to_the_desk(served):
    run = runs_of(served, "plan")[0]
    assert run["state_name"] == "Completed"
    assert [task["name"] for task in tasks(served, run["id"], 7)] == STAGES
    shown = artifacts(served, run["id"])
    assert "32.30" in shown["headline-figures"]
    page = f"/runs/{Workspace(served.folder / 'workspace').runs()[0].run_id}"
    for key, path in {"desk-page": page, "report": f"{page}/report.html", "workbook": f"{page}/plan.xlsx"}.items():
        assert shown[key].endswith(f"{path})")
        assert wait_for(lambda path=path: at_the_desk(served, path)).status_code == 200


def at_the_desk(served, path):
    try:
        address = desk_url(served.folder / "workspace")
        return address and httpx.get(address + path, trust_env=False, timeout=60)
    except httpx.TransportError:
        return None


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
        stations = case.stations.with_columns(name="Станция " + pl.col("station"))
        fill_inbox(served.folder / "inbox", replace(case, requests=too_many, stations=stations), due.date(), month)
        once = {"cron": f"{due.minute} {due.hour} {due.day} {due.month} * {due.second}", "timezone": ZONE}
        served.call("PATCH", f"/deployments/{monthly['id']}/schedules/{schedule['id']}", schedule=once)
        wait_for(lambda: served.runs_due(due) or datetime.now(UTC) > due + timedelta(seconds=2))
        fired = served.runs_due(due)
        return fired and (fired[0], month)

    run, month = wait_for(scheduled_for_a_moment_ahead)
    state = served.end_of(run["id"])

    assert run["auto_scheduled"]
    assert state["name"] == "Completed", state["message"]
    published = Workspace(served.folder / "workspace").latest(month.first)
    assert (published.settings.start, published.settings.days) == (month.first, month.days)
    assert [task["name"] for task in tasks(served, run["id"], 7)] == STAGES
    shown = artifacts(served, run["id"])
    assert f"{read_plan(published.folder).summary.profit:,.2f}" in shown["headline-figures"]
    assert "Станция" in str(json.loads(shown["top-declined-requests"])[0])
    assert shown["solver-progress"] == 100 and published.run_id in shown["report"]
    assert "bound" in whole_log(served, run["id"])


def test_a_generated_case_works_as_an_inbox_for_a_month_chosen_by_hand(served, places):
    month = Month.of(date.today()).next.next
    assert main(["generate", "--stations", "6", "--start", str(month.first), str(places["inbox"])]) == 0
    first, again = (served.book("monthly-plan", datetime.now(UTC), **places, month=month) for _ in range(2))
    assert sorted(served.end_of(run)["name"] for run in (first, again)) == ["Completed", "Unchanged"]
    (published,) = Workspace(places["workspace"]).runs()
    assert published.settings.start == month.first
    assert all(published.run_id in artifacts(served, run)["workbook"] for run in (first, again))


def test_bad_rows_fail_the_run_at_once_and_are_told_once(served, places):
    case = paper_case()
    fill_inbox(places["inbox"], replace(case, fleet=case.fleet.with_columns(wagons=-1)), "2024-01-24", "2024-02")
    told = len(served.messages)
    run = served.book("monthly-plan", datetime(2024, 1, 25, tzinfo=UTC), **places)

    state = served.end_of(run)

    place = "fleet_2024-01-24.csv, row 2"
    assert state["type"] == "FAILED" and state["message"].startswith(place)
    assert [(task["name"], task["state_name"]) for task in tasks(served, run, 2)][-1] == ("validate", "Failed")
    assert json.loads(artifacts(served, run)["validation-errors"])[0]["file"] == "fleet_2024-01-24.csv"
    (message,) = wait_for(lambda: served.messages[told:])
    assert "monthly-plan" in message["subject"] and place in message["body"] and run in message["body"]
    log = whole_log(served, run)
    assert log.count(place) == 1 and not any(word in log for word in ("InputError", "Problem(", "Traceback"))


@pytest.fixture
def long_solve(places):
    """An inbox that is also a case, and that the full method needs minutes for."""
    write_case(generate_case(stations=100, requests=150, start=date(2040, 2, 1)), places["inbox"], format="csv")
    for file in places["inbox"].iterdir():
        drop(file, file.read_bytes())
    return places["inbox"]


def cancel_once_it_solves(served, run):
    wait_for(lambda: artifacts(served, run).get("solver-progress", 0) >= 15)
    solver = served.child("prefect.engine")
    served.call("POST", f"/flow_runs/{run}/set_state", state={"type": "CANCELLING"})
    assert served.end_of(run)["type"] == "CANCELLED"
    return solver


def test_cancelling_stops_the_solver_and_publishes_nothing(served, places, long_solve):
    run = served.book("monthly-plan", datetime.now(UTC), **places, month="2040-02", method="full", gap=0)
    solver = cancel_once_it_solves(served, run)
    assert wait_for(lambda: is_gone(solver), seconds=60)
    assert Workspace(places["workspace"]).runs() == []


@pytest.mark.parametrize("where", ["in the UI", "by a signal"])
def test_a_command_runs_on_the_workspaces_server_and_can_be_cancelled(served, tmp_path, where):
    known, gates = len(runs_of(served, "plan")), Gates(tmp_path / "gates")
    gates.close("solve")
    flags = "--out", "plan", "--workspace", served.folder / "workspace"
    command = gates.start("plan", served.folder / "case", *flags, cwd=tmp_path)
    (run,) = wait_for(lambda: runs_of(served, "plan")[known:])
    if where == "in the UI":
        cancel_once_it_solves(served, run["id"])
    else:
        wait_for(lambda: any(line["message"].startswith("solve, ") for line in log_so_far(served, run["id"])))  # a beat
        command.send_signal(signal.SIGINT)
    result = finish(command)
    assert result.returncode == 130 and "Traceback" not in result.stderr and not (tmp_path / "plan").exists()
    assert served.state(run["id"])["type"] == "CANCELLED"


def test_a_command_that_is_sent_to_the_server_has_its_password_only_in_its_workspace(served):
    command, env = ("plan", "case", "--out", "plan", "--no-reports"), {"PREFECT_API_URL": served.api_url}
    known = len(runs_of(served, "plan"))
    own = run_railplan(*command, "--workspace", "workspace", cwd=served.folder, env=env)
    assert own.returncode == 0 and len(runs_of(served, "plan")) == known + 1
    other = run_railplan(*command, "--workspace", "other", cwd=served.folder, env=env)
    assert other.returncode == 1 and "401 Unauthorized. Check PREFECT_API_AUTH_STRING" in other.stderr


def test_the_server_tells_nothing_without_its_password_or_under_a_foreign_name(served):
    login, foreign = tuple(served.login.split(":")), {"host": f"elsewhere.example:{served.port}"}
    with httpx.Client(base_url=served.api_url, trust_env=False, timeout=120) as client:
        assert client.get("/health").status_code == 200
        assert client.post("/artifacts/filter").status_code == client.get("/admin/settings").status_code == 401
        assert client.post("/artifacts/filter", auth=login, headers={"host": "localhost:9000"}).status_code == 200
        assert client.post("/artifacts/filter", auth=login, headers=foreign).status_code == 400
        assert (
            "access-control-allow-origin" not in client.get("/health", headers={"origin": "http://a.example"}).headers
        )
    for stream in ("logs", "events"):
        address = f"ws://127.0.0.1:{served.port}/api/{stream}/out"
        with connect(address, subprotocols=["prefect"], proxy=None, open_timeout=120) as socket:
            socket.send(json.dumps({"type": "auth", "token": "railplan:wrong"}))
            with pytest.raises(ConnectionClosedError, match="Invalid token"):
                socket.recv()


def test_the_password_is_in_one_private_file_which_serve_names(served):
    file = served.folder / "workspace" / "prefect" / "login.toml"
    assert str(file) in served.log.read_text() and "The desk asks for no password" in served.log.read_text()
    assert [path.stat().st_mode & 0o077 for path in (file, *file.parents[:2])] == [0, 0, 0]
    shown = [log.read_text() for log in served.folder.rglob("*.log")]
    with suppress(psutil.NoSuchProcess):
        shown += (" ".join(process.cmdline()) for process in served.family())
    assert not any(served.login.split(":")[1] in text for text in shown)


def test_the_prefect_command_works_as_the_manual_shows(served, tmp_path):
    (tmp_path / "workspace").symlink_to(served.folder / "workspace")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "COLUMNS": "200"}
    env.pop("PREFECT_API_URL", None)
    listed = subprocess.check_output(block_with("prefect deployment"), shell=True, cwd=tmp_path, env=env, text=True)
    assert "daily-replan/railplan" in listed


def test_scenarios_are_tasks_of_one_run(served):
    (served.folder / "what.toml").write_text('[[scenario]]\nname = "more"\nfleet = 2\n')
    flags = "--workspace", "workspace", "--threads", 1
    result = run_railplan("scenarios", "case", "what.toml", *flags, cwd=served.folder)
    assert result.returncode == 0 and "Traceback" not in result.stderr, result.stderr
    (run,) = runs_of(served, "scenarios")
    assert {task["name"] for task in tasks(served, run["id"], 2)} == {"solve base", "solve more"}


def test_a_job_at_the_desk_is_a_flow_run_and_each_links_to_the_other(served):
    workspace = served.folder / "workspace"
    base = wait_for(lambda: at_the_desk(served, "/api/orders")).json()["run_id"]
    asked = {"label": "Dearer", "rates": "10"}
    job = httpx.post(f"{desk_url(workspace)}/runs/{base}/what-if", data=asked, trust_env=False).headers["location"]
    run = wait_for(lambda: runs_of(served, "what-if"))[0]["id"]
    assert served.end_of(run)["name"] == "Completed"
    assert artifacts(served, run)["desk-job"].endswith(f"{desk_url(workspace)}{job})")
    draft = wait_for(lambda: at_the_desk(served, job).headers.get("location"))
    assert f'/flow-run/{run}"' in at_the_desk(served, draft).text


def test_a_second_service_on_the_workspace_is_refused(served, capsys):
    assert main(["serve", "--inbox", str(served.folder), "--workspace", str(served.folder / "workspace")]) == 2
    assert "already running" in capsys.readouterr().err


def test_the_three_faces_make_the_same_plan_and_the_same_replan(served, tmp_path):
    case = generate_case(10, 15, 30, 5, rules=True, numbered=True, start=START)
    write_case(case, tmp_path / "case", format="csv")
    number = case.fleet["wagon_number"][0]
    drop(tmp_path / "case/pins.csv", f"action,wagon_number,until\nhold,{number},{START + timedelta(20)}\n")
    faces = Command(tmp_path / "command"), Schedule(tmp_path / "schedule", served), Desk(served)

    plans = [face.plan(tmp_path / "case") for face in faces]
    assert_same(*plans)

    late = pl.col("date") + pl.duration(days=2 * (pl.int_range(pl.len()) % 7 == 3))
    export = drop(tmp_path / f"fleet_{MORNING}.csv", morning_fleet(plans[0], MORNING).with_columns(late).write_csv())
    replans = [face.replan(export) for face in faces]
    assert_same(*replans)
    assert replans[0].changes.height and replans[0].summary.pins == plans[0].summary.pins


def test_a_scheduled_run_that_refuses_absurd_input_says_how_to_force_it(served, tmp_path):
    schedule = Schedule(tmp_path, served)
    write_case(case := generate_case(4, 5, start=START), schedule.inbox, format="csv")
    drop(schedule.inbox / "requests.csv", case.requests.clear().write_csv())
    for file in schedule.inbox.iterdir():
        drop(file, file.read_bytes())
    with pytest.raises(AssertionError, match="turn `force` on and set `month` to 2031-04"):
        schedule.run("monthly-plan", month="2031-04")
