"""What each way of dispatching earns in `railplan simulate`, as a share of the most that any can expect.

The case has no look-ahead, so that the days that are lived are just those that the first plan's bound covers.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.command import generated, planned, railplan
from benchmarks.markdown import print_table
from railplan import read_plan

CASE = "--stations", 100, "--delays", 0.3, "--lookahead-days", 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, nargs="?", help="with delays and no look-ahead (default: 100 stations)")
    parser.add_argument("--seeds", type=int, default=2, help="default: %(default)s")
    args = parser.parse_args()
    with TemporaryDirectory() as name:
        scratch = Path(name)
        case = args.case or generated(scratch / "case", *CASE)
        planned(case, scratch, "--no-reports")
        plan = read_plan(scratch / "plan")
        if (ceiling := plan.summary.expected_bound) is None or plan.case.settings.lookahead_days:
            parser.error("the case needs delays, and lookahead_days = 0")
        out, workspace = scratch / "simulation", scratch / "workspace"
        usage = railplan("simulate", case, "--seeds", args.seeds, "--out", out, "--workspace", workspace)
        lives = pl.read_csv(out / "lives.csv")
    profits = lives.group_by("policy", maintain_order=True).agg(pl.mean("profit"))
    rows = ([f"`{policy}`", f"{profit / ceiling:.1%}"] for policy, profit in profits.iter_rows())
    print_table(["way of dispatching", "share of the ceiling"], rows)
    print(f"\nThe simulation took {usage.seconds:.0f} s.")


if __name__ == "__main__":
    main()
