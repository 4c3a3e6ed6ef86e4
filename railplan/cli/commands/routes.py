"""Build the routes table from track sections or from a tariff guide.

Give --sections, or both --transit-points and --distances. Each file may be CSV, Excel or Parquet.
"""

import argparse
import sys
from pathlib import Path

from railplan.case.problems import InputError, Problem

FORMATS = (".parquet", ".csv")
MOST_EXTRA_DAYS = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def file(flag: str, about: str, required: bool = False) -> None:
        parser.add_argument(flag, type=Path, metavar="FILE", required=required, help=about)

    def days(flag: str, default: int, about: str) -> None:
        parser.add_argument(flag, type=int, default=default, metavar="N", help=f"{about} (default: {default})")

    file("--stations", "the case's stations table", required=True)
    file("--sections", "track sections: origin, destination, km")
    file("--transit-points", "each station's nearest transit points: station, transit_point, km")
    file("--distances", "distances between transit points: origin, destination, km")
    file("--tariffs", "the tariff of an empty run by band of distance: to_km, tariff", required=True)
    file("--norms", "the kilometres a wagon makes in a day by band of distance: to_km, km_per_day", required=True)
    days("--loaded-extra-days", 2, "added to each loaded run, for loading and unloading")
    days("--empty-extra-days", 0, "added to each empty run")
    file("--settings", "a TOML file with vat_percent, decimal_mark or columns, as in case.toml")
    file("--out", "where to write the table: routes.parquet or routes.csv", required=True)


def run(args: argparse.Namespace) -> int:
    _refuse_bad_flags(args)
    from railplan.routes.routes import ExtraDays, build_routes
    from railplan.routes.sources import Sections, TariffGuide
    from railplan.routes.spelling import read_spelling
    from railplan.store.staging import staging

    network = Sections(args.sections) if args.sections else TariffGuide(args.transit_points, args.distances)
    extra = ExtraDays(args.loaded_extra_days, args.empty_extra_days)
    try:
        built = build_routes(args.stations, network, args.tariffs, args.norms, extra, read_spelling(args.settings))
    except InputError as error:
        if args.settings is None and any(word in str(error) for word in ("settings", "decimal_mark")):
            raise InputError([*error.problems, Problem("Settings go in a TOML file, named by --settings.")]) from None
        raise
    for warning in built.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    routes = built.routes
    args.out.parent.mkdir(parents=True, exist_ok=True)
    with staging(args.out.parent) as work:
        (routes.write_csv if args.out.suffix.lower() == ".csv" else routes.write_parquet)(work / "routes")
        (work / "routes").replace(args.out)
    print(f"{args.out}: {routes.height:,} routes between {built.stations:,} stations")
    return 0


def _refuse_bad_flags(args: argparse.Namespace) -> None:
    given = (args.sections, args.transit_points, args.distances)
    inputs = [path.resolve() for path in (*given, args.stations, args.tariffs, args.norms) if path]
    extra = (args.loaded_extra_days, args.empty_extra_days)
    one_network = tuple(map(bool, given)) in ((True, False, False), (False, True, True))
    rules = [
        (one_network, "give either --sections, or both --transit-points and --distances."),
        (all(0 <= days <= MOST_EXTRA_DAYS for days in extra), f"extra days must be from 0 to {MOST_EXTRA_DAYS}."),
        (args.out.suffix.lower() in FORMATS and not args.out.is_dir(), "--out must name a .parquet or .csv file."),
        (args.out.resolve() not in inputs, "--out names one of the input files. Name another."),
    ]
    if problems := [Problem(cause) for holds, cause in rules if not holds]:
        raise InputError(problems)
