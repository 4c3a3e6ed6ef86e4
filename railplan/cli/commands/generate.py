"""Write an invented case of any size.

It can be planned as it is, or used as a template for your own tables. The same options give the same case.
"""

import argparse
import calendar
from pathlib import Path

from railplan.cli.arguments import calendar_date


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("out", type=Path, metavar="OUT", help="a new or empty folder")
    add("--stations", type=int, default=60, metavar="N", help="default: %(default)s")
    add("--requests", type=int, metavar="N", help="default: three for every two stations")
    add("--start", type=calendar_date, metavar="DATE", help="the month's first day (default: 2027-06-01)")
    add("--days", type=int, metavar="N", help="days in the month (default: as in the calendar month of --start)")
    add("--lookahead-days", type=int, metavar="N", help="days planned after the month (default: as --days)")
    add("--fleet", type=float, default=0.7, metavar="SHARE", help="wagons over what all requests need (default: 0.7)")
    add("--rules", action="store_true", help="add windows, daily limits, minimums, wagon types, bans and idle cost")
    add("--field", action="store_true", help="add pace, fee, weekdays, unloading, storage, quotas, washes and repairs")
    add("--groups", action="store_true", help="add least groups and whole trains")
    add(
        "--pools",
        type=int,
        nargs="?",
        const=35,
        default=0,
        metavar="N",
        help="add N pools (default: 35), ending leases, shared volumes and a redirect fee",
    )
    add("--delays", type=float, default=0.0, metavar="SHARE", help="spread of run times over their mean, such as 0.3")
    add("--numbered", action="store_true", help="give each wagon a number, to get orders by wagon")
    add("--seed", type=int, default=1, metavar="N", help="default: %(default)s")
    add("--format", choices=["csv", "parquet"], default="csv", help="parquet is quicker for large cases (default: csv)")


def run(args: argparse.Namespace) -> int:
    from railplan.analysis.generate.case import START, generate_case
    from railplan.cli.messages import show
    from railplan.model.messages import say
    from railplan.model.problems import InputError, Problem
    from railplan.record.case_folder import write_case

    if args.out.exists() and (not args.out.is_dir() or any(args.out.iterdir())):
        raise InputError([Problem(say("generate.folder_in_use"), str(args.out))])
    start = args.start or START
    days = calendar.monthrange(start.year, start.month)[1] if args.days is None else args.days
    case = generate_case(
        stations=args.stations,
        requests=max(args.stations, 0) * 3 // 2 if args.requests is None else args.requests,
        days=days,
        lookahead_days=max(days, 0) if args.lookahead_days is None else args.lookahead_days,
        fleet=args.fleet,
        rules=args.rules,
        seed=args.seed,
        numbered=args.numbered,
        field=args.field,
        groups=args.groups,
        delays=args.delays,
        start=start,
        pools=args.pools,
    )
    write_case(case, args.out, format=args.format)
    sizes = {"stations": case.stations.height, "requests": case.requests.height, "wagons": case.fleet["wagons"].sum()}
    show(say("generate.written", folder=str(args.out), **sizes), args.lang)
    return 0
