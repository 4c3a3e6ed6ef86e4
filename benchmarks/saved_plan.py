"""Times what is done with every plan besides solving it, against the work that no such step can avoid."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.markdown import print_table
from benchmarks.subject import parser_for, plan_in
from benchmarks.timing import as_job, side_by_side
from railplan import Plan, write_plan
from railplan.check import check_plan
from railplan.network.build import build_network

ROUNDS = 5


def python(*arguments: str) -> Callable[[], object]:
    return as_job([sys.executable, *arguments])


def main() -> None:
    plan = plan_in(parser_for(__doc__).parse_args().folder)
    with tempfile.TemporaryDirectory() as folder:
        write_plan(plan, folder)
        _compare(plan, Path(folder))


def _compare(plan: Plan, folder: Path) -> None:
    railplan = "-m", "railplan"
    request_id, origin, destination = plan.requests.select("request_id", "origin", "destination").row(0)
    steps: dict[str, Callable[[], object]] = {
        "build network": lambda: build_network(plan.case),
        "start Python and Polars": python("-c", "import numpy, polars"),
        "check": lambda: check_plan(plan.case, plan),
        "railplan quote": python(*railplan, "quote", str(folder), "--from", origin, "--to", destination),
        "railplan explain": python(*railplan, "explain", str(folder), request_id),
    }
    taken = {name: seconds.cpu for name, seconds in side_by_side(steps, ROUNDS).items()}
    rows = []
    for name in list(steps)[2:]:
        floor = "start Python and Polars" if name.startswith("railplan") else "build network"
        rows.append([name, f"{taken[name]:.2f}", floor, f"{taken[name] / taken[floor]:.1f}"])
    print_table(["step", "CPU seconds", "beside", "ratio"], rows)


if __name__ == "__main__":
    main()
