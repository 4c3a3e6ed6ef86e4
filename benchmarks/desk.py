"""How quickly the desk's pages and a quote answer, with the machine idle and during a solve.

The plan, at best one with numbered wagons, is put in force in a new workspace, and its case is planned again in the
background. Times are those of the server's answer, without a browser's drawing.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any
from urllib.request import Request, urlopen

import psutil

from benchmarks.markdown import print_table
from benchmarks.subject import parser_for, plan_in
from railplan import Options
from railplan.desk.history import History
from railplan.desk.viewer import address
from railplan.record.case_folder import write_case
from railplan.record.workspace import Workspace

ROUNDS = 5


def main() -> None:
    plan = plan_in(parser_for(__doc__).parse_args().folder)
    with tempfile.TemporaryDirectory() as scratch:
        workspace, case = Path(scratch, "workspace"), Path(scratch, "case")
        Workspace(workspace).publish(plan, Options())
        write_case(plan.case, case)
        pages = _pages(workspace)
        with _desk(workspace) as (url, server):
            first = {name: _time(url + page, server) for name, page in pages.items()}
            idle = {name: [_time(url + page, server) for _ in range(ROUNDS)] for name, page in pages.items()}
            busy = _during_solves(url, case, pages, server)
            megabytes = server.memory_info().rss / 1e6
    rows = [
        [
            name,
            *(f"{seconds:.2f}" for seconds in (*first[name], *map(median, zip(*idle[name], strict=True)), busy[name])),
        ]
        for name in pages
    ]
    print_table(["page", "first visit, s", "its CPU", "later visits, s", "their CPU", "during a solve, s"], rows)
    print(f"The server ended with {megabytes:,.0f} MB.")


def _pages(workspace: Path) -> dict[str, str]:
    run = History(workspace).current()
    orders = run.table("orders").drop_nulls("wagon_number")
    request_id, origin, destination = run.plan.requests.select("request_id", "origin", "destination").row(0)
    print(f"{orders.height:,} orders by wagon, {orders.filter(period=0).height:,} of them in the month")
    searched = {"orders.find": origin, "orders.sort": "-destination", "orders.page": 2}
    return {
        **{
            name: f"/{name}"
            for name in ("today", "orders", "requests", "prices", "month", "map", "months", "runs", "pins")
        },
        "orders, searched and sorted": address("/orders", **searched),
        "orders, sorted, far page": address("/orders", **{"orders.sort": "wagon_number", "orders.page": 1000}),
        "wagons": "/wagon",
        "one wagon": address("/wagon", number=next(iter(orders["wagon_number"]), None)),
        "one request": address("/request", id=request_id),
        "one station": address("/station", code=origin),
        "one run": f"/runs/{run.run_id}",
        "quote": address("/quote", origin=origin, destination=destination),
        "1,000 orders by the API": "/api/orders",
    }


@contextmanager
def _desk(workspace: Path) -> Iterator[tuple[str, psutil.Process]]:
    """It is handed over once it has finished reading ahead, as it would have before anyone came."""
    command = [sys.executable, "-m", "railplan", "desk", "--workspace", str(workspace), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            url = next(word for word in process.stdout.readline().split() if word.startswith("http://"))
            server = psutil.Process(process.pid)
            while server.cpu_percent(3) > 5:
                pass
            yield url, server
        finally:
            process.terminate()


def _time(url: str, server: psutil.Process) -> tuple[float, float]:
    """Seconds on the clock, and of the server's CPU."""
    started, cpu = time.perf_counter(), sum(server.cpu_times()[:2])
    with urlopen(Request(url, headers={"accept": "text/html"})) as answer:
        answer.read()
    return time.perf_counter() - started, sum(server.cpu_times()[:2]) - cpu


def _during_solves(url: str, case: Path, pages: dict[str, str], server: psutil.Process) -> dict[str, float]:
    """Each page's time while a job is solving. A new job is started whenever one ends."""
    for file in case.glob("[!.]*"):
        _call("PUT", f"{url}/api/cases/benchmark/files/{file.name}", file.read_bytes())
    taken, job = {}, {"status": "done"}
    for name, page in pages.items():
        while job["status"] != "running" or job["stage"] not in ("solve", "round"):
            if job["status"] == "failed":
                sys.exit(str(job["problems"]))
            time.sleep(0.2)
            job = _call("POST", f"{url}/api/cases/benchmark/plan") if job["status"] == "done" else _follow(url, job)
        taken[name], job = _time(url + page, server)[0], _follow(url, job)
    _call("POST", f"{url}/api/jobs/{job['job_id']}/cancel")
    while _follow(url, job)["status"] == "running":
        time.sleep(0.2)
    return taken


def _follow(url: str, job: dict[str, str]) -> Any:
    return _call("GET", f"{url}/api/jobs/{job['job_id']}")


def _call(method: str, url: str, body: bytes | None = None) -> Any:
    with urlopen(Request(url, body, method=method)) as answer:
        return json.load(answer)


if __name__ == "__main__":
    main()
