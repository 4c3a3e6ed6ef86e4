"""A workspace with the small month in force, and desks on it: one in this process, and real servers in a browser."""

import shutil
import subprocess
from contextlib import ExitStack, suppress

import psutil
import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from railplan import plan_case, read_case
from railplan.desk.server import create_app
from railplan.desk.setup import Setup
from railplan.model.options import Options
from railplan.record.desk.folder import get_json
from railplan.record.desk.users import Users
from railplan.runs.publish import Destination, publish_plan
from tests.browser import open_chromium
from tests.desk.month import FILES, IDLE_WORKER, PASSWORD, USERS
from tests.processes import start_railplan

LONGEST_WAIT = 180_000  # milliseconds; a worker may have to compile the solver


@pytest.fixture(scope="package")
def originals(tmp_path_factory):
    """The month's files, a workspace with their plan, and one with nothing but users."""
    top = tmp_path_factory.mktemp("desk")
    (top / "april").mkdir()
    for name, text in FILES.items():
        (top / "april" / name).write_text(text, encoding="utf-8")
    publish_plan(plan_case(read_case(top / "april")), Options(), Destination(top / "planned", reports=False))
    for name, role in USERS.items():
        Users(top / "staffed").add(name, role, PASSWORD)
    return top


@pytest.fixture
def workspace(originals, tmp_path):
    """It has no users until a test asks for `staff`."""
    yield shutil.copytree(originals / "planned", tmp_path / "workspace")
    for worker in tmp_path.glob("*/desk/jobs/*/worker.json"):
        with suppress(psutil.Error):
            process = psutil.Process(get_json(worker)["pid"])
            if str(worker.parent) in process.cmdline():
                process.kill()


@pytest.fixture
def staff(originals, workspace):
    shutil.copytree(originals / "staffed", workspace, dirs_exist_ok=True)


@pytest.fixture
def open_desk(workspace, monkeypatch):
    """Starts a desk in this process. Its workers do nothing, so a test decides when a job is done."""
    monkeypatch.setattr("railplan.desk.server._POLL_SECONDS", 3600)  # only the real servers read ahead
    with ExitStack() as desks:

        def start(**more):
            app = create_app(Setup(**{"workspace": workspace, "worker": IDLE_WORKER} | more))
            return desks.enter_context(TestClient(app, "http://127.0.0.1:8420", headers={"accept": "text/html"}))

        yield start


@pytest.fixture
def desk(open_desk):
    return open_desk()


@pytest.fixture
def start_server(workspace, tmp_path):
    """Starts `railplan desk`, and gives its process and its address."""
    processes = []

    def start(*arguments, **named):
        command = ("desk", "--workspace", workspace, "--port", 0, *arguments)
        processes.append(process := start_railplan(*command, cwd=tmp_path, stderr=subprocess.STDOUT, **named))
        line = process.stdout.readline()
        assert "http://" in line, line + process.stdout.read()
        return process, next(word for word in line.split() if word.startswith("http://"))

    yield start
    for process in processes:
        process.terminate()
        assert "Traceback" not in process.communicate(timeout=60)[0]


@pytest.fixture(scope="module")
def chromium():
    expect.set_options(timeout=LONGEST_WAIT)
    with open_chromium() as browser:
        yield browser


@pytest.fixture
def browse(chromium, staff):
    """Signs in at a server. Any script error, blocked resource or call to another address fails the test."""
    contexts, faults = [], []

    def sign_in(url, name, **context):
        contexts.append(chromium.new_context(base_url=url, **context))
        page = contexts[-1].new_page()
        page.set_default_timeout(LONGEST_WAIT)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda call: call.url.startswith((url, "data:", "blob:")) or faults.append(call.url))
        page.on("dialog", lambda box: box.accept() if box.type == "confirm" else faults.append(box.message))
        page.goto("/")
        expect(page.locator("[name=name]")).to_be_focused()
        page.keyboard.type(name)
        page.keyboard.press("Tab")
        page.keyboard.type(f"{PASSWORD}\n")
        page.wait_for_selector("nav")
        return page

    yield sign_in
    for context in contexts:
        context.close()
    assert faults == []
