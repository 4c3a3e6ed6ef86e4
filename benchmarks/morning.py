"""Time and peak memory of a plan from a location export, and of the next morning's replan from a fresh one.

The first export shows the case's own fleet. The second shows the first day's orders under way, and some wagons late.
"""

import argparse
from dataclasses import asdict
from datetime import date, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.command import NATIONAL, generated, planned, railplan
from benchmarks.markdown import print_table
from railplan import Case, read_case, read_plan

KM_PER_DAY = 300
LATE_ONE_IN, LATE_BY = 20, timedelta(2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, nargs="?", help="a case with wagon numbers (default: a national one)")
    parser.add_argument("--flags", default="", help='of `generate` for that one, such as --flags="--rules --field"')
    args = parser.parse_args()
    with TemporaryDirectory() as name:
        scratch = Path(name)
        case = read_case(args.case or generated(scratch / "generated", *NATIONAL, "--numbered", *args.flags.split()))
        start, tomorrow = case.settings.start, case.settings.start + timedelta(1)
        runs = _first_runs(case)
        write_case(case, export_of(runs, start), scratch / "case")
        first = planned(scratch / "case", scratch)

        export, plan = scratch / "export.csv", scratch / "plan"
        export_of(_next_runs(runs, plan, start), tomorrow).write_csv(export)
        again = railplan(
            "replan", plan, export, "--as-of", tomorrow, "--out", plan, "--workspace", scratch / "workspace"
        )
    rows = [["`plan`, from an export", *first.cells()], ["`replan`, the next morning", *again.cells()]]
    print_table(["command", "seconds", "peak MB"], rows)


def _first_runs(case: Case) -> pl.DataFrame:
    """Each wagon is on an empty run that ends where and when the fleet has it free."""
    elsewhere = pl.col("station").shuffle(seed=1)
    return case.fleet.select(
        "wagon_number", "wagon_type", kind=pl.lit("empty"), origin=elsewhere, destination="station", arrive_date="date"
    )


def _next_runs(runs: pl.DataFrame, plan: Path, day: date) -> pl.DataFrame:
    orders = read_plan(plan).orders
    assert orders is not None
    left = orders.filter(pl.col("kind").is_in(["loaded", "empty"]), depart_date=day).select(runs.columns)
    late = (pl.int_range(pl.len()) % LATE_ONE_IN == 0) & (pl.col("arrive_date") > day)
    arrival = pl.when(late).then(pl.col("arrive_date") + LATE_BY).otherwise("arrive_date")
    return runs.update(left, on="wagon_number").with_columns(arrive_date=arrival)


def export_of(runs: pl.DataFrame, day: date) -> pl.DataFrame:
    days_left = (pl.col("arrive_date") - day).dt.total_days().clip(0)
    return runs.select(
        "wagon_number",
        "wagon_type",
        "origin",
        "destination",
        station=pl.when(days_left > 0).then("origin").otherwise("destination"),
        seen=pl.lit(datetime.combine(day, time(5)).isoformat(" ")),
        km_left=days_left * KM_PER_DAY,
        load_state="kind",
    )


def write_case(case: Case, export: pl.DataFrame, folder: Path) -> None:
    folder.mkdir()
    settings = {name: value for name, value in asdict(case.settings).items() if value is not None}
    lines = (f"{name} = {value}\n" for name, value in (settings | {"km_per_day": KM_PER_DAY}).items())
    (folder / "case.toml").write_text("".join(lines))
    export.write_csv(folder / "fleet.csv")
    for name, table in case.tables().items():
        if name != "fleet" and table.height:
            table.write_parquet(folder / f"{name}.parquet")


if __name__ == "__main__":
    main()
