"""Write an invented case of any size.

It can be planned as it is, or used as a template for your own tables. The same options give the same case.
"""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("out", type=Path, metavar="OUT", help="a new or empty folder")
    add("--stations", type=int, default=60, metavar="N", help="default: %(default)s")
    add("--requests", type=int, metavar="N", help="default: three for every two stations")
    add("--days", type=int, default=30, metavar="N", help="days in the month (default: %(default)s)")
    add("--lookahead-days", type=int, metavar="N", help="days planned after the month (default: as --days)")
    add("--fleet", type=float, default=0.7, metavar="SHARE", help="wagons over what all requests need (default: 0.7)")
    add("--rules", action="store_true", help="add windows, daily limits, minimums, wagon types, bans and idle cost")
    add("--numbered", action="store_true", help="give each wagon a number, to get orders by wagon")
    add("--seed", type=int, default=1, metavar="N", help="default: %(default)s")
    add("--format", choices=["csv", "parquet"], default="csv", help="parquet is quicker for large cases (default: csv)")


def run(args: argparse.Namespace) -> int:
    from railplan.case.generate import generate_case
    from railplan.case.problems import InputError
    from railplan.store.case_folder import write_case

    if args.out.exists() and (not args.out.is_dir() or any(args.out.iterdir())):
        raise InputError(f"{args.out}: already exists and is not an empty folder. Name a new one.")
    case = generate_case(
        stations=args.stations,
        requests=max(args.stations, 0) * 3 // 2 if args.requests is None else args.requests,
        days=args.days,
        lookahead_days=max(args.days, 0) if args.lookahead_days is None else args.lookahead_days,
        fleet=args.fleet,
        rules=args.rules,
        seed=args.seed,
        numbered=args.numbered,
    )
    write_case(case, args.out, format=args.format)
    wagons = case.fleet["wagons"].sum()
    print(f"{args.out}: {case.stations.height:,} stations, {case.requests.height:,} requests, {wagons:,} wagons")
    return 0
