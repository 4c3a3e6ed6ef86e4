"""What redirection earns in the simulator: the same case and seeds with no fee set, and at each fee.

Fees are shares of the mean tariff of the empty runs in the case's first plan.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.command import generated
from benchmarks.markdown import print_table
from railplan import Case, plan_case, read_case
from railplan.analysis.simulate.chance import Upsets
from railplan.runs.simulation import Trial, case_to_live, simulate

CASE = "--stations", 40, "--rules", "--delays", 0.3, "--lookahead-days", 15
HEADER = ["requests withdrawn", "fee", "gain", "standard error", "range over seeds", "redirects", "turned again"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, nargs="?", help="default: 40 stations")
    parser.add_argument("--seeds", type=int, default=5, help="default: %(default)s")
    parser.add_argument("--fees", type=float, nargs="+", default=[0.02, 0.2], help="default: %(default)s")
    parser.add_argument("--cancel", type=float, nargs="+", default=[0, 0.3], help="default: %(default)s")
    parser.add_argument("--tariffs", type=float, default=1.0, help="a factor on every empty tariff")
    args, rows = parser.parse_args(), []
    with TemporaryDirectory() as folder:
        case = case_to_live(read_case(args.case or generated(Path(folder) / "case", *CASE)), Trial())
    case = replace(case, routes=case.routes.with_columns(pl.col("empty_tariff") * args.tariffs))
    empties = plan_case(case).moves.filter(kind="empty", period=0)
    tariff = empties.select(-pl.sum("amount") / pl.sum("wagons").clip(1)).item()
    print(f"{case.fleet['wagons'].sum():,} wagons, {empties['wagons'].sum():,} empty runs at a mean of {tariff:,.0f}")
    for cancelled in args.cancel:
        trial = Trial(("railplan",), seeds=args.seeds, upsets=Upsets(cancelled=cancelled))
        without = _lived(case, None, trial)
        for fee in (round(share * tariff) for share in args.fees):
            rows.append([f"{cancelled:.0%}", f"{fee:,}", *_cells(_lived(case, fee, trial), without)])
    print_table(HEADER, rows)


def _cells(lives: pl.DataFrame, without: pl.DataFrame) -> list[str]:
    """The gain on each seed is a share of the mean money booked with no redirection."""
    gain = (
        (lives["booked"] + lives["onward"] - without["booked"] - without["onward"]) / without["booked"].mean()
    ).to_numpy()
    error = f"{gain.std(ddof=1) / len(gain) ** 0.5:.2%}" if len(gain) > 1 else ""
    counts = (f"{lives[name].to_numpy().mean():,.1f}" for name in ("redirects", "turned_again"))
    return [f"{gain.mean():+.2%}", error, f"{gain.min():+.2%} to {gain.max():+.2%}", *counts]


def _lived(case: Case, fee: float | None, trial: Trial) -> pl.DataFrame:
    """A row a seed."""
    result = simulate(replace(case, settings=replace(case.settings, redirect_fee=fee)), trial)
    if result.failures:
        raise SystemExit(str(result.failures))
    return pl.DataFrame(
        {
            "booked": sum(life.profit_by_day),
            "onward": life.onward,
            "redirects": life.redirects,
            "turned_again": life.turned_again,
        }
        for life in result.lives.values()
    )


if __name__ == "__main__":
    main()
