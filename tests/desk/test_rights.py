"""What each role can reach. The routes come from the desk itself, so a new page is tried without being named here."""

import io
import re
import shutil
from collections import deque
from html import unescape
from itertools import product
from urllib.parse import parse_qsl, urlsplit

import openpyxl
from fastapi.routing import iter_route_contexts

from railplan import plan_case, read_case
from railplan.desk.bands import band_of
from railplan.desk.history import History
from railplan.desk.rendering import EXCEL
from railplan.model.options import Options
from railplan.record.desk.jobs import Jobs
from railplan.runs.publish import Destination, publish_plan
from tests.desk.month import FILES, MINE, PASSWORD, PORT, WAGONS, export, finish

# Ids, times of the clock and the keys of forms, which differ whatever the rates are.
BY_CHANCE = re.compile(
    r"\d{8}-\d{6}-\w+|\b[0-9a-f]{10}\b|once=[\w-]+|(\d{4}-\d\d-\d\d[T ])\d\d:\d\d[\d:.]*|datetime\([^)]*\)"
)
DATED = "52266806"


def routes_of(desk, **names):
    """Each method and address, with every choice of `names` for the parts that vary."""
    for route in iter_route_contexts(desk.app.routes):
        parts = re.findall(r"\{(\w+)[:}]", route.path)
        for method, values in product(sorted(route.methods or ()), product(*(names.get(part, "a") for part in parts))):
            if method != "HEAD" and not route.path.startswith(("/static/", "/sign-")):
                yield method, route.path.replace(":path", "").format(**dict(zip(parts, values, strict=True)))


def test_sales_and_the_director_change_nothing_and_dispatchers_only_dispatch(desk, staff):
    desk.auth = ("pat", PASSWORD)
    names = {
        "run_id": [desk.get("/api/orders").json()["run_id"]],
        "job_id": [desk.post("/api/replan").json()["job_id"]],
    }

    def allowed(name):
        changes = [(method, path) for method, path in routes_of(desk, **names) if method != "GET"]
        paths = [
            path for method, path in changes if desk.request(method, path, auth=(name, PASSWORD)).status_code != 403
        ]
        return {path.removeprefix("/api").split("/")[1] for path in paths}

    assert allowed("sam") == allowed("dora") == {"quote", "size"}
    assert allowed("dana") == {"replan", "jobs", "pins", "recall", "record", "entries", "outbox"}


def test_nothing_that_a_dispatcher_can_reach_depends_on_a_rate_or_on_a_plans_name(open_desk, originals, tmp_path):
    """Two months that differ only in those must look the same. So a figure that follows from a rate shows too."""
    seen, seen_by_sales = [], []
    for ore, sand, name in [(77_713, 55_519, "Ore dearer"), (79_331, 52_907, "Client lost")]:
        workspace = shutil.copytree(originals / "staffed", tmp_path / f"workspace-{len(seen)}")
        desk = open_desk(workspace=workspace)
        names, answers = _work_a_morning(desk, workspace, ore, sand, name)
        seen_by_sales.append(_content(desk.get("/runs", auth=("sam", PASSWORD))))
        answers += _crawl(desk, names)
        answers += [desk.request(method, path) for method, path in routes_of(desk, **names) if method != "GET"]
        seen.append([(BY_CHANCE.sub("", str(answer.url)), _content(answer)) for answer in answers])

    assert [address for (address, first), (_, second) in zip(*seen, strict=True) if first != second] == []
    assert seen_by_sales[0] != seen_by_sales[1]
    everything = "".join(content for _, content in seen[0])
    for told in ("likely to cost a fair amount", 'null,"band":"moderate"', "Would lose", "The pins cost"):
        assert told in everything
    assert sum("export=" in address for address, _ in seen[0]) > 10


def test_a_loss_is_banded_against_the_typical_rate(workspace):
    """The median rate is 66,600, and the nearest power of two is 65,536."""
    run = History(workspace).current()
    bands = {0: "none", 100: "small", 6_500: "small", 6_600: "moderate", 32_768: "moderate", 32_769: "large"}
    assert {loss: band_of(run, loss) for loss in bands} == bands


def _work_a_morning(desk, workspace, ore, sand, name):
    """Leaves a named plan in force, a what-if, pins, a replan, a failed job and one under way. Gives their ids."""
    fleet = FILES["fleet.csv"].replace("date\n", "date,condition,repair_date\n").replace("-01\n", "-01,,\n")
    files = FILES | {"fleet.csv": f"{fleet}{DATED},{MINE},2027-04-01,clean,2027-04-04\n"}  # a warning has its cost
    files["requests.csv"] = files["requests.csv"].replace("77700", str(ore)).replace("2,55500", f"3,{sand}")
    files["requests.csv"] += f"COAL,{MINE},{PORT},2,{sand * 3 // 4},Кузбасс,уголь,2027-04-03,2027-04-03\n"
    desk.auth = ("pat", PASSWORD)
    for file, text in files.items():
        desk.put(f"/api/cases/a/files/{file}", content=text.encode())
    plan = plan_case(read_case(workspace / "desk" / "cases" / "a"))
    assert "pins.repair_dates" in [warning.code for warning in plan.case.warnings]
    runs = [publish_plan(plan, Options(), Destination(workspace, reports=False), name).run_id]
    what_if = desk.post(f"/runs/{runs[0]}/what-if", data={"label": name, "rates": 10}).url.path.split("/")[-1]
    runs.append(finish(workspace, what_if).run_id)

    desk.auth = ("dana", PASSWORD)
    answers = [
        desk.post("/pins", data={"action": "send", "wagon_number": WAGONS[0], "request_id": "COAL"}),
        desk.post("/api/pins", json={"action": "send", "wagon_number": WAGONS[1], "request_id": "COAL"}),
        desk.post("/api/pins", json={"action": "send", "wagon_number": DATED, "request_id": "ORE"}),
        desk.post("/api/quote", json={"origin": MINE, "destination": PORT}),
    ]
    exports = {"requests.csv": export(away=None), "junk.csv": b"junk", "later.csv": export(away=WAGONS[0])}
    jobs = [desk.post(f"/api/replan?name={file}", content=rows).json()["job_id"] for file, rows in exports.items()]
    runs.append(finish(workspace, jobs[0]).run_id)
    assert finish(workspace, jobs[1]).status == "failed"
    Jobs(workspace).get(jobs[2]).report(status="running", stage="solve", profit=ore + sand, gap=sand / ore)
    desk.post("/api/cases/a/plan", json={"label": name}, auth=("pat", PASSWORD))
    return {"run_id": runs, "job_id": [what_if, *jobs], "name": ["a", "plan.xlsx", "report.html"]}, answers


def _crawl(desk, names):
    """Every route, for each run, and then one link of each shape that their pages have."""
    paths = [path for method, path in routes_of(desk, **names) if method == "GET"]
    about_a_run = [path for path in paths if not any(one in path for one in (*names["run_id"], *names["job_id"]))]
    waiting = deque([*paths, *(f"{path}?run={names['run_id'][-1]}" for path in about_a_run)])
    shapes, answers = set(), []
    while waiting:
        address = urlsplit(waiting.popleft())
        query = dict(parse_qsl(address.query))
        shape = address.path, query.get("export") or query.get("tab"), *sorted({"run", "export", "number"} & {*query})
        if shape not in shapes:
            shapes.add(shape)
            answers.append(answer := desk.get(address.geturl()))
            assert answer.status_code < 500, address
            waiting += map(unescape, re.findall(r'<a [^>]*href="(/(?![^"]*lang=)[^"#]*)', answer.text))
    return answers


def _content(answer):
    is_excel = answer.headers.get("content-type") == EXCEL
    sheets = openpyxl.load_workbook(io.BytesIO(answer.content)) if is_excel else ()
    return BY_CHANCE.sub("", str([list(sheet.values) for sheet in sheets] or answer.text))
