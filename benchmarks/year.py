"""Whether a workspace lasts: a morning's work after a year of daily exports, replans and pins, and after two days.

Both workspaces have the same fleet and end on the same day of the month, so they differ only in their history.
"""

import argparse
import os
import shutil
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.command import NATIONAL, Usage, generated, railplan
from benchmarks.desk import pages_of, seconds_for, served
from benchmarks.long_history import build
from benchmarks.markdown import print_table
from railplan import read_case, read_plan
from railplan.record.workspace import Workspace

SHORT_DAYS = 2
QUERIES = "trips", "done", "issued", "profit_by_client", "declined_lanes", "empty_share_by_railway", "plan_vs_actual"
PAGES = {"The month": "/month", "Past months": "/months", "Runs": "/runs", "Pins": "/pins", "The record": "/record"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, nargs="?", help="a case with wagon numbers (default: a national one)")
    parser.add_argument("--days", type=int, default=380, help="of history (default: %(default)s)")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="build here, or use what was built here today")
    args, today = parser.parse_args(), date.today()
    with TemporaryDirectory(dir=args.keep and args.keep.parent) as name:
        folder = args.keep or Path(name, "built")
        if not (export := folder / f"{today}.csv").exists():
            folder.mkdir()
            case = read_case(args.case or generated(folder / "generated", *NATIONAL, "--numbered"))
            build(case, folder, {"short": SHORT_DAYS, "long": args.days}, today)
        short, long = (_morning(folder / one, export, Path(name, one), today) for one in ("short", "long"))
    header = ["what", "seconds, after two days", "after a year", "ratio", "peak MB, after a year"]
    print_table(header, ([what, *_cells(short[what], long[what])] for what in short))


def _morning(built: Path, export: Path, scratch: Path, today: date) -> dict[str, Usage]:
    """In a copy of linked files, as a workspace changes none in place."""
    workspace = Workspace(shutil.copytree(built, scratch / "workspace", copy_function=os.link))
    where, out = ("--workspace", workspace.path), scratch / "plan"
    base = workspace.run_folders()[-1]
    replan = railplan("replan", base, export, "--as-of", today, "--gap", 0.02, "--draft", "--out", out, *where)
    plan = read_plan(out)
    measured = {
        "`replan --draft`, but for the solver": Usage(
            replan.seconds - sum(plan.summary.seconds.values()), replan.megabytes
        ),
        "`accept`": railplan("accept", workspace.run_folders()[-1].name, *where),
    }
    for view in QUERIES:
        measured[f"`sql {view}`"] = railplan("sql", view, "--out", scratch / "rows.parquet", *where)
    with served(workspace.path) as desk:
        return measured | {name: Usage(seconds_for(desk, page), 0) for name, page in (pages_of(plan) | PAGES).items()}


def _cells(short: Usage, long: Usage) -> list[str]:
    memory = f"{long.megabytes:,.0f}" if long.megabytes else ""
    return [f"{short.seconds:.2f}", f"{long.seconds:.2f}", f"{long.seconds / short.seconds:.1f}", memory]


if __name__ == "__main__":
    main()
