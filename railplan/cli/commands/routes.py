"""Build the routes table from track sections or from a tariff guide.

Give --sections, or both --transit-points and --distances. Each file may be CSV, Excel, ODS or Parquet.
"""

import argparse
from pathlib import Path

from railplan.cli.messages import show, warn
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits

FORMATS = (".parquet", ".csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def file(flag: str, about: str, required: bool = False, many: bool = False) -> None:
        parser.add_argument(flag, type=Path, nargs="+" if many else None, metavar="FILE", required=required, help=about)

    def days(flag: str, default: int, about: str) -> None:
        parser.add_argument(flag, type=int, default=default, metavar="N", help=f"{about} (default: {default})")

    file("--stations", "the case's stations table, or a full directory", required=True)
    file("--used-in", "join only the stations that these tables name, such as the requests and the fleet", many=True)
    file("--sections", "track sections: origin, destination, km")
    file("--transit-points", "each station's nearest transit points: station, transit_point, km; or the guide's list")
    file("--distances", "distances between transit points: origin, destination, km; or matrices", many=True)
    file("--tariffs", "the tariff of an empty run by band of distance: to_km, tariff", required=True)
    file("--norms", "the kilometres a wagon makes in a day by band of distance: to_km, km_per_day", required=True)
    days("--loaded-extra-days", 2, "added to each loaded run, for loading and unloading")
    days("--empty-extra-days", 0, "added to each empty run")
    file("--settings", "a TOML file with vat_percent, decimal_mark or columns, as in case.toml")
    file("--out", "where to write the table: routes.parquet or routes.csv", required=True)


def run(args: argparse.Namespace) -> int:
    _refuse_bad_flags(args)
    from railplan.reading.routes.bands import ExtraDays
    from railplan.reading.routes.build import StationsFile, build_routes, read_spelling
    from railplan.reading.routes.sources import Sections, TariffGuide
    from railplan.record.files import staging

    network = Sections(args.sections) if args.sections else TariffGuide(args.transit_points, args.distances)
    stations = StationsFile(args.stations, args.used_in or ())
    extra = ExtraDays(args.loaded_extra_days, args.empty_extra_days)
    try:
        built = build_routes(stations, network, args.tariffs, args.norms, extra, read_spelling(args.settings))
    except InputError as error:
        if args.settings is None and any(word in str(error) for word in ("settings", "decimal_mark")):
            raise InputError([*error.problems, Problem(say("routes.settings_hint"))]) from None
        raise
    warn(built.warnings, args.lang)
    routes = built.routes
    args.out.parent.mkdir(parents=True, exist_ok=True)
    with staging(args.out.parent) as work:
        (routes.write_csv if args.out.suffix.lower() == ".csv" else routes.write_parquet)(work / "routes")
        (work / "routes").replace(args.out)
    show(say("routes.written", file=str(args.out), count=routes.height, stations=built.stations), args.lang)
    return 0


def _refuse_bad_flags(args: argparse.Namespace) -> None:
    given = (args.sections, args.transit_points, args.distances)
    files = (*given[:2], *(args.distances or ()), *(args.used_in or ()), args.stations, args.tariffs, args.norms)
    inputs = [path.resolve() for path in files if path]
    extra = (args.loaded_extra_days, args.empty_extra_days)
    one_network = tuple(map(bool, given)) in ((True, False, False), (False, True, True))
    rules = [
        (one_network, say("routes.one_network")),
        (all(0 <= days <= limits.EXTRA_DAYS for days in extra), say("routes.extra_days", most=limits.EXTRA_DAYS)),
        (args.out.suffix.lower() in FORMATS and not args.out.is_dir(), say("routes.out_format")),
        (args.out.resolve() not in inputs, say("routes.out_is_input")),
    ]
    if problems := [Problem(cause) for holds, cause in rules if not holds]:
        raise InputError(problems)
