"""Give the lowest rate worth accepting for a new request, from a saved plan.

The rate is the profit that the rest of the plan gives up. Without --wagons it is that of one load, which takes about a
second. A volume may take a new plan to price.
"""

import argparse
from pathlib import Path

from railplan.cli.arguments import add_solver_arguments, calendar_date, options_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", type=Path, metavar="PLAN", help="a plan's folder")
    add("--from", dest="origin", required=True, metavar="STATION", help="by code or name")
    add("--to", dest="destination", required=True, metavar="STATION", help="by code or name")
    add("--date", type=calendar_date, help="the loading date (default: the month's cheapest)")
    add("--type", dest="wagon_type", metavar="TYPE", help="the wagon type (default: any type)")
    add("--cargo", help="the cargo, where it is banned somewhere, needs a clean wagon or dirties it")
    add("--client", help="the client, where a ban or a pool names one")
    add("--volume", dest="volume_id", metavar="ID", help="a shared volume that the load counts against")
    add("--wagons", type=int, metavar="N", help="price this volume, for this month only")
    add_solver_arguments(parser)


def run(args: argparse.Namespace) -> int:
    options = options_from(args)

    from railplan.analysis.quotes import enquiry_for, quote
    from railplan.cli.advice_text import quote_text, volume_text
    from railplan.record.plan_folder import read_plan

    plan = read_plan(args.plan)
    typed = (args.origin, args.destination, args.date, args.wagon_type, args.cargo, args.client)
    enquiry = enquiry_for(plan, *typed, volume_id=args.volume_id)
    if args.wagons is None:
        print(quote_text(plan, enquiry, quote(plan, enquiry), args.lang))
        return 0

    from railplan.analysis.volume_quotes import quote_volume
    from railplan.cli.display import progress_display
    from railplan.runs.interruption import Interruptible

    with progress_display(args.lang) as display:
        volume = quote_volume(plan, enquiry, args.wagons, options, Interruptible(display))
    print(volume_text(plan, enquiry, volume, args.lang))
    return 0
