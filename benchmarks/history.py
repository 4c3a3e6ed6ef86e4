"""Time and peak memory of `railplan sql` for each shipped query, on years of monthly plans.

One plan is moved on by a month again and again, so each run has its own plan, requests, fleet and actuals, and all
share their stations and routes. No command stores a plan that it has not solved, so this uses the workspace itself.
"""

import argparse
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.command import NATIONAL, generated, railplan
from benchmarks.markdown import print_table
from railplan import Options, Plan, plan_case, read_case
from railplan.record.workspace import Workspace

QUERIES = "profit_by_client", "declined_lanes", "empty_share_by_railway", "plan_vs_actual"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, nargs="?", help="a case folder (default: a national one)")
    parser.add_argument("--months", type=int, default=60, help="default: %(default)s")
    args = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(name, "workspace")
        plan = plan_case(read_case(args.case or generated(Path(name, "case"), *NATIONAL, "--numbered")))
        _write_history(plan, args.months, Workspace(folder))
        rows = ([f"`{query}`", *railplan("sql", query, "--csv", "--workspace", folder).cells()] for query in QUERIES)
        print_table(["query", "seconds", "peak MB"], rows)


def _write_history(plan: Plan, months: int, workspace: Workspace) -> None:
    for month in range(months):
        moved = _moved(plan, timedelta(month * plan.case.settings.days))
        workspace.publish(moved, Options())
        loadings = moved.moves.filter(kind="loaded", period=0).gather_every(2)
        workspace.add_actuals(loadings.select("request_id", "wagons", date="depart_date"))


def _moved(plan: Plan, by: timedelta) -> Plan:
    def later(tables: dict[str, pl.DataFrame]) -> dict:
        return {name: table.with_columns(pl.col(pl.Date) + by) for name, table in tables.items()}

    settings, tables = plan.case.settings, later(plan.case.tables())
    cargo = pl.col("cargo").fill_null("") + f" {by.days}"  # or undated requests would be one snapshot for all months
    tables["requests"] = tables["requests"].with_columns(cargo)
    case = replace(plan.case, settings=replace(settings, start=settings.start + by), **tables)
    own = {name: table for name, table in plan.tables().items() if name not in plan.more}
    return replace(plan, case=case, more=later(dict(plan.more)), **later(own))


if __name__ == "__main__":
    main()
