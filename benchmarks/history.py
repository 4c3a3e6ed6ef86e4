"""Times storing a plan, and the shipped queries on ten years of monthly plans.

One plan is moved on by a month again and again, so each run has its own plan, requests, fleet and actuals, and all
share their stations and routes.
"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from unittest import mock

import polars as pl

from benchmarks.markdown import print_table
from benchmarks.subject import parser_for, plan_in
from benchmarks.timing import as_job, side_by_side
from railplan import Options, Plan, check_plan, read_plan, write_plan
from railplan.record.views import shipped_queries
from railplan.record.workspace import Workspace

REPEATS = 3
TARGET_SECONDS = 2


def main() -> int:
    parser = parser_for(__doc__)
    parser.add_argument("--runs", type=int, default=120)
    args = parser.parse_args()
    plan = plan_in(args.folder)
    print(f"{plan.case.routes.height:,} routes, {plan.moves.height:,} moves")
    with tempfile.TemporaryDirectory() as folder:
        _time_storing(plan, Path(folder))
        workspace = _history(plan, args.runs, Path(folder, "history"))
        size = sum(path.stat().st_size for path in workspace.path.rglob("*"))
        print(f"\n{len(workspace.runs())} runs in {size / 1e6:.0f} MB; whole `railplan sql` commands:")
        slowest = _time_queries(workspace)
    print(f"Slowest shipped query: {slowest:.2f} s; the target is under {TARGET_SECONDS} s.")
    return int(slowest >= TARGET_SECONDS)


def _time_storing(plan: Plan, folder: Path) -> None:
    assert not check_plan(plan.case, plan).faults  # as the pipeline does before it stores
    tables = [*plan.tables().values(), *plan.case.tables().values()]
    workspaces = (Workspace(folder / f"new-{number}") for number in range(REPEATS))
    _compare(
        {
            "bare Parquet files": lambda: [table.write_parquet(folder / "bare") for table in tables],
            "write_plan": lambda: write_plan(plan, folder / "plan"),
            "publish, new workspace": lambda: next(workspaces).publish(plan, Options()),
            "publish, input known": lambda: Workspace(folder / "new-0").publish(plan, Options()),
            "read_plan": lambda: read_plan(folder / "plan"),
        }
    )


def _history(plan: Plan, runs: int, folder: Path) -> Workspace:
    workspace = Workspace(folder)
    with mock.patch(
        "railplan.record.workspace.ensure_publishable"
    ):  # the same plan on other dates: checked once, below
        for month in range(runs):
            moved = _moved(plan, timedelta(month * plan.case.settings.days))
            workspace.publish(moved, Options())
            loadings = moved.moves.filter(kind="loaded", period=0).gather_every(2)
            workspace.add_actuals(loadings.select("request_id", "wagons", date="depart_date"))
    assert not check_plan(moved.case, moved).faults
    return workspace


def _moved(plan: Plan, by: timedelta) -> Plan:
    def later(tables: dict[str, pl.DataFrame]) -> dict:
        return {name: table.with_columns(pl.col(pl.Date) + by) for name, table in tables.items()}

    settings, tables = plan.case.settings, later(plan.case.tables())
    cargo = pl.col("cargo").fill_null("") + f" {by.days}"  # or undated requests would be one snapshot for all months
    tables["requests"] = tables["requests"].with_columns(cargo)
    case = replace(plan.case, settings=replace(settings, start=settings.start + by), **tables)
    own = {name: table for name, table in plan.tables().items() if name not in plan.more}
    return replace(plan, case=case, more=later(dict(plan.more)), **later(own))


def _time_queries(workspace: Workspace) -> float:
    def command(text: str) -> Callable[[], object]:
        return as_job([sys.executable, "-m", "railplan", "sql", text, "--csv", "--workspace", workspace.path])

    seconds = _compare({text: command(text) for text in ("SELECT 1", *shipped_queries())})
    return max(seconds[name] for name in shipped_queries())


def _compare(jobs: dict[str, Callable[[], object]]) -> dict[str, float]:
    """Prints medians of alternating runs, each also as a ratio to the first job."""
    taken = side_by_side(jobs, REPEATS)
    first = next(iter(taken.values())).wall
    rows = ([name, f"{wall:.2f}", f"{cpu:.2f}", f"{wall / first:.1f}"] for name, (wall, cpu) in taken.items())
    print_table(["", "seconds", "CPU seconds", "× the first"], rows)
    return {name: seconds.wall for name, seconds in taken.items()}


if __name__ == "__main__":
    sys.exit(main())
