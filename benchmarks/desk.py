"""How quickly the desk's pages and a quote answer, without a browser's drawing."""

import argparse
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

import httpx
import psutil

from benchmarks.command import RAILPLAN, generated, planned
from benchmarks.markdown import print_table
from railplan import Plan, read_plan

CASE = "--stations", 1126, "--requests", 4500, "--numbered"
LATER_VISITS = 5
IDLE_PERCENT = 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, nargs="?", help="a case with wagon numbers (default: 44,762 wagons)")
    given = parser.parse_args().case
    with TemporaryDirectory() as name:
        scratch = Path(name)
        planned(given or generated(scratch / "case", *CASE), scratch, "--gap", 0.005, "--no-reports")
        pages = pages_of(read_plan(scratch / "plan"))
        with served(scratch / "workspace") as desk:
            rows = (_row(desk, name, address) for name, address in pages.items())
            print_table(["page", "first visit, seconds", "later visits"], rows)


def pages_of(plan: Plan) -> dict[str, str]:
    assert plan.orders is not None
    origin, destination = plan.requests.select("origin", "destination").row(0)
    searched = {"orders.find": origin, "orders.sort": "-destination", "orders.page": 2}
    return {
        "Today": "/today",
        "Orders, searched and sorted": f"/orders?{urlencode(searched)}",
        "One wagon, with its next best jobs": f"/wagon?number={plan.orders['wagon_number'].drop_nulls()[0]}",
        "Requests": "/requests",
        "Map": "/map",
        "A quote for one more wagon": f"/quote?{urlencode({'origin': origin, 'destination': destination})}",
    }


@contextmanager
def served(workspace: Path) -> Iterator[httpx.Client]:
    """It is handed over once it has finished reading ahead, as it would have before anyone came."""
    command = [*RAILPLAN, "desk", "--workspace", str(workspace), "--port", "0"]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = next(word for word in server.stdout.readline().split() if word.startswith("http://"))
            while server.cpu_percent(3) > IDLE_PERCENT:
                pass
            with httpx.Client(base_url=url, headers={"accept": "text/html"}, timeout=60, trust_env=False) as desk:
                yield desk
        finally:
            server.terminate()


def _row(desk: httpx.Client, name: str, address: str) -> list[str]:
    first, *later = (seconds_for(desk, address) for _ in range(1 + LATER_VISITS))
    return [name, f"{first:.2f}", f"{median(later):.2f}"]


def seconds_for(desk: httpx.Client, address: str) -> float:
    started = time.perf_counter()
    desk.get(address).raise_for_status()
    return time.perf_counter() - started


if __name__ == "__main__":
    main()
