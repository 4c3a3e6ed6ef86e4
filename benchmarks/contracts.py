"""The time of a plan with pools, ending leases and redirection, beside that of the same case without them.

Each is planned from a plain fleet, for certain times, and from an export, under delays. The quickest run counts.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.command import NATIONAL, generated, planned
from benchmarks.markdown import print_table
from benchmarks.morning import export_of, write_case
from railplan import Case, read_case, read_plan
from railplan.analysis.generate.contracts import with_contracts
from railplan.model.earnings import earnings_of

_TERMS = ["pool", "lease_end", "return_station"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, nargs="?", help="a case with wagon numbers (default: a national one)")
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--rights", type=int, default=3, help="the sets of requests that the pools may load")
    given = parser.parse_args()
    with TemporaryDirectory() as name:
        base = read_case(given.case or generated(Path(name) / "generated", *NATIONAL, "--numbered"))
        everything = with_contracts(base, 35, given.rights, volumes=False)
        passing = everything.fleet.select("wagon_number", "passing")
        cases = {
            "none": base,
            "3 pools": with_contracts(base, 3, given.rights, leased=0, volumes=False, redirect_fee=None),
            "35 pools": with_contracts(base, 35, given.rights, leased=0, volumes=False, redirect_fee=None),
            "35 pools, 5% of leases ending, and redirection": everything,
        }
        rows: list[list[str]] = []
        for source in ("a plain fleet", "an export"):
            first = None
            for rules, case in cases.items():
                fleet = case.fleet if source == "a plain fleet" else _export(case, passing)
                seconds, gap = _measured(case, fleet, Path(name) / f"case{len(rows)}", given.runs)
                first = first or seconds
                rows.append([source, rules, f"{seconds:.1f}", f"{seconds / first:.2f}", gap])
    print_table(["from", "rules", "seconds", "times that of none", "proven gap"], rows)


def _export(case: Case, passing: pl.DataFrame) -> pl.DataFrame:
    """The same wagons are running empty in every case, each at the station that it is `passing`."""
    fleet = case.fleet.update(passing, "wagon_number").sort("wagon_number")
    is_empty = pl.col("passing").is_not_null() | (pl.col("date") <= case.settings.start)
    runs = fleet.with_columns(
        kind=pl.when(is_empty).then(pl.lit("empty")).otherwise(pl.lit("loaded")),
        origin=pl.coalesce("passing", pl.col("station").shuffle(seed=1)),
        destination="station",
        arrive_date="date",
    )
    return export_of(runs, case.settings.start).hstack(fleet.select(_TERMS))


def _measured(case: Case, fleet: pl.DataFrame, folder: Path, runs: int) -> tuple[float, str]:
    write_case(case, fleet, folder)
    seconds = min(planned(folder, folder.with_suffix(f".{run}")).seconds for run in range(runs))
    gap = earnings_of(read_plan(folder.with_suffix(".0") / "plan").summary).gap
    return seconds, "" if gap is None else f"{gap:.2%}"


if __name__ == "__main__":
    main()
