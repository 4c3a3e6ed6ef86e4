"""A damaged file or a full disk leaves the pages that only read, and is named."""

import errno
import re
import shutil
from html import unescape

import pytest

from railplan.desk.rendering import MENU
from railplan.record.verify import verify_workspace
from tests.desk.jargon import jargon_in
from tests.desk.month import FILES, HOLD, MINE, WAGONS, export, finish
from tests.desk.test_jobs import kill_worker

PAGES = [
    *(f"/{entry.name}" for entries in MENU.values() for entry in entries),
    *(
        f"/wagon?number={WAGONS[1]}",
        f"/station?code={MINE}",
        "/cases/april",
        "/request?id=ORE",
        "/api/orders",
        "/api/issued",
        "/api/pins",
    ),
]


@pytest.fixture(scope="module")
def used(originals, tmp_path_factory):
    """A workspace with one of everything. It is filled by the first test that needs it."""
    return tmp_path_factory.mktemp("used") / "workspace"


@pytest.fixture
def lived_in(used, workspace, open_desk, tmp_path):
    if not used.exists():
        desk = open_desk()
        for name in ("case.toml", "stations.csv"):
            desk.put(f"/api/cases/april/files/{name}", content=FILES[name].encode())
        job = desk.post("/api/replan?name=export.csv", content=export(away=None)).json()["job_id"]
        desk.post(f"/api/runs/{finish(workspace, job).run_id}/force").raise_for_status()
        desk.post("/api/pins", json=HOLD).raise_for_status()
        desk.post(f"/api/runs/{finish(workspace, desk.post('/api/replan').json()['job_id']).run_id}/discard")
        shutil.copytree(workspace, used)
    return shutil.copytree(used, tmp_path / "copy")


@pytest.mark.parametrize(
    ("pattern", "place", "named_on", "name"),
    [
        *((f"runs/2*/{name}", 1, "/today", "plan") for name in ("orders.parquet", "requests.parquet", "summary.json")),
        ("runs/2*/moves.parquet", 0, "/runs", 'The plan "Plan, '),
        ("snapshots/routes/*[0-9a-f].parquet", 0, "/prices", "A stored copy of a table: "),
        ("desk/pins/2*", 0, "/pins", "A stored pin: "),
        ("desk/jobs/*/job.json", 0, "/runs", "A stored job: "),
        ("entries/2*", 0, "/record", "The record: "),
        ("books/ledger.parquet", 0, "/month", "The record: "),
        ("desk/cases/april/case.toml", 0, "/cases/april", "Settings, row 1: "),
    ],
)
def test_a_damaged_file_takes_no_page_down_and_is_named(lived_in, open_desk, pattern, place, named_on, name):
    (path := sorted(lived_in.glob(pattern))[place]).write_bytes(b"\xff cut short")
    desk = open_desk(workspace=lived_in)
    assert {page: desk.get(page).status_code for page in PAGES} == dict.fromkeys(PAGES, 200)
    page = desk.get(named_on).text
    notices = unescape(" ".join(re.findall(r'class="notice bad".*?</div>', page, re.DOTALL)))
    assert name in notices and jargon_in(notices) == []
    if "verify" in notices and not pattern.startswith("books"):  # those are mended
        assert str(path) in [problem.file for problem in verify_workspace(lived_in).problems]


def test_a_draft_made_without_a_damaged_pin_has_a_grave_warning(desk, workspace):
    desk.post("/api/pins", json=HOLD)
    (pin := next(workspace.glob("desk/pins/2*"))).write_bytes(b"")
    run = desk.get(f"/api/runs/{finish(workspace, desk.post('/api/replan').json()['job_id']).run_id}").json()
    assert run["has_grave_warning"] and pin.name in str(run["warnings"])


def test_on_a_full_disk_the_desk_starts_and_reads_and_a_change_says_why_it_fails(open_desk, workspace, monkeypatch):
    def no_room(path, *_, **__):
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    desk = open_desk()
    desk.put("/api/cases/april/files/case.toml", content=FILES["case.toml"].encode())
    kill_worker(workspace, job := desk.post("/api/replan").json()["job_id"])
    shutil.rmtree(workspace / "books")
    monkeypatch.setattr("pathlib.Path.write_bytes", no_room)
    desk = open_desk()
    pages = [*PAGES, f"/jobs/{job}", f"/runs/{desk.get('/api/orders').json()['run_id']}/plan.xlsx"]
    assert {page: desk.get(page).status_code for page in pages} == dict.fromkeys(pages, 200)
    assert "No space left" in desk.post("/api/pins", json=HOLD).json()["problems"][0]


@pytest.mark.parametrize("state", [b'{"status": "running", "stage": "publish"}', b"{cut"])
def test_a_job_whose_worker_dies_after_publishing_shows_its_draft(open_desk, workspace, state):
    job = open_desk().post("/api/replan").json()["job_id"]
    run = finish(workspace, job).run_id
    kill_worker(workspace, job)
    (workspace / "desk/jobs" / job / "state.json").write_bytes(state)
    assert open_desk().get(f"/jobs/{job}").url.path == f"/runs/{run}"
