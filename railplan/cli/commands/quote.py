"""Give the lowest rate worth accepting for a new request, from a saved plan.

It is a marginal price: it holds for a few wagons. For a large request, add it to the case and plan again.
"""

import argparse
from pathlib import Path

from railplan.cli.arguments import calendar_date


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="a plan's folder")
    parser.add_argument("--from", dest="origin", required=True, metavar="STATION", help="by code or name")
    parser.add_argument("--to", dest="destination", required=True, metavar="STATION", help="by code or name")
    parser.add_argument("--date", type=calendar_date, help="the loading date (default: the month's cheapest)")
    parser.add_argument("--type", dest="wagon_type", metavar="TYPE", help="the wagon type (default: the cheapest)")


def run(args: argparse.Namespace) -> int:
    from railplan.actions.quote import quote_text
    from railplan.cli.display import printable

    print(printable(quote_text(args.plan, args.origin, args.destination, args.date, args.wagon_type)))
    return 0
