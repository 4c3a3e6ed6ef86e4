"""What the first plan expects, and what each way of dispatching earns in `railplan simulate`.

Both are shares of the most that any way can expect. The cases have no look-ahead, so that the days that are lived are
just those that the first plan covers.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.command import generated, planned, railplan
from benchmarks.markdown import print_table
from railplan import read_plan

COMMON = "--stations", 60, "--rules", "--field", "--delays", 0.3, "--lookahead-days", 0
CASES = {"without groups": (), "with groups": ("--groups",)}
POLICIES = ("railplan", "assignment")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, nargs="*", help="with delays and no look-ahead (default: 60 stations)")
    parser.add_argument("--seeds", type=int, default=3, help="default: %(default)s")
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        cases = [(case.name, case) for case in args.cases] or [
            (name, generated(scratch / name, *COMMON, *flags)) for name, flags in CASES.items()
        ]
        rows = [[name, *_shares(case, scratch / str(n), args.seeds)] for n, (name, case) in enumerate(cases)]
    print_table(["case", "expected", *(f"earned by `{policy}`" for policy in POLICIES)], rows)


def _shares(case: Path, scratch: Path, seeds: int) -> list[str]:
    planned(case, scratch, "--no-reports")
    plan = read_plan(scratch / "plan")
    expected, ceiling = plan.summary.expected, plan.summary.expected_bound
    if expected is None or ceiling is None or plan.case.settings.lookahead_days:
        raise SystemExit(f"{case} needs delays, and lookahead_days = 0")
    out, workspace = scratch / "simulation", scratch / "workspace"
    railplan(
        "simulate", case, "--seeds", seeds, "--policies", ",".join(POLICIES), "--out", out, "--workspace", workspace
    )
    earned = dict(pl.read_csv(out / "lives.csv").group_by("policy").agg(pl.mean("profit")).iter_rows())
    return [f"{profit / ceiling:.1%}" for profit in (expected["horizon_profit"], *(earned[name] for name in POLICIES))]


if __name__ == "__main__":
    main()
