"""A month's actuals: the loadings that location exports or waybills show, each matched to the request it served."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import first_few, say
from railplan.model.plan import Plan, first_day, loaded_before
from railplan.model.problems import Problem
from railplan.model.tables.inputs import conform
from railplan.reading.words import fold
from railplan.record.trips import trips_of

Row = dict[str, Any]

GRACE = timedelta(days=3)  # a wagon that is loaded so much outside a request's window still serves it
LONGEST_GAP = 3  # days between two exports, as over a weekend. A whole trip may hide in a longer one
_LEAD_DAYS = 14  # a month is planned from an export so much older than its start, at most
_LANES_NAMED = 10
_DATE = pl.col("date")
UNMATCHED = pl.Schema(
    {name: conform("waybills").schema[name] for name in ("wagon_number", "origin", "destination", "date")}
)


@dataclass(frozen=True, eq=False)
class Loadings:
    """`seen` and `assumed` are by request and date. `unmatched` has a row for each wagon that fits no request."""

    seen: pl.DataFrame
    assumed: pl.DataFrame  # for the days before the first export
    unmatched: pl.DataFrame
    warnings: tuple[Problem, ...]
    is_blind: bool = False  # the only export is today's, and it does not say when wagons left


def from_waybills(lists: Sequence[pl.DataFrame], case: Case, old: Plan, as_of: date) -> Loadings:
    """A later list replaces what earlier ones say from its first date to its last, so lists may be daily or whole."""
    waybills = conform("waybills")
    for newer in (conform("waybills", frame) for frame in lists if frame.height):
        waybills = pl.concat([waybills.filter(~_DATE.is_between(newer["date"].min(), newer["date"].max())), newer])
    waybills = waybills.unique(["wagon_number", "date", "origin", "destination"], keep="last", maintain_order=True)
    first = min(waybills["date"].filter(waybills["date"] >= case.settings.start), default=as_of)
    earlier = pl.concat([_counted(old), conform("actuals", _planned(old, as_of))]).filter(first > _DATE)["wagons"].sum()
    warnings = [Problem(say("trips.waybills_begin", first=first, count=earlier))] if earlier else []
    return _matched(waybills, conform("actuals"), case, old, as_of, warnings)


def from_exports(sightings: pl.DataFrame, case: Case, old: Plan, as_of: date) -> Loadings:
    """For the days before the first export, the old plan stands in: its own actuals, and then its orders."""
    start, mended = case.settings.start, first_day(old)
    sightings = sightings.filter(pl.col("reported").dt.date() <= as_of)
    days = _days_with_exports(sightings, start)
    first = days[0] if days else as_of
    trips = trips_of(sightings).filter(kind="loaded").with_columns(date=pl.col("began").dt.date())
    trips = trips.filter(min(first, mended) <= _DATE).with_columns(request_id=pl.lit(None, pl.String))
    planned = _planned(old, min(first, as_of))
    if sightings["departed"].count():  # then the first export dates the loads that are still under way
        planned = planned.filter(pl.col("arrive_date") <= first)
    else:
        trips = trips.filter(first <= _DATE)
    warnings = [Problem(say("trips.assumed", first=first))] if planned.height else []
    warnings += _gaps([day for day in days if day < as_of] + [as_of], start)
    assumed = pl.concat([_counted(old).filter(first > _DATE), conform("actuals", planned)])
    is_blind = first >= as_of and not sightings["departed"].count()
    return replace(_matched(trips, assumed, case, old, as_of, warnings), is_blind=is_blind)


def unmatched_warnings(unmatched: pl.DataFrame) -> list[Problem]:
    """A line for each of the busiest lanes, and one for the rest."""
    lanes = unmatched.group_by("origin", "destination", maintain_order=True).agg("wagon_number", count=pl.len())
    lanes = lanes.with_columns(pl.col("origin").fill_null("?")).sort("count", descending=True, maintain_order=True)
    warnings = []
    for origin, destination, numbers, count in lanes.head(_LANES_NAMED).iter_rows():
        wagons = first_few(numbers)
        warnings.append(say("trips.unmatched", count=count, origin=origin, destination=destination, wagons=wagons))
    if rest := int(lanes["count"].slice(_LANES_NAMED).sum()):
        warnings.append(say("trips.more_unmatched", count=rest))
    return [Problem(cause) for cause in warnings]


def _days_with_exports(sightings: pl.DataFrame, start: date) -> list[date]:
    """From the last one before the month begins, unless that is too old to tell how the month began."""
    days = sightings["reported"].dt.date().unique().sort().to_list()
    before = [day for day in days if start - timedelta(_LEAD_DAYS) <= day <= start]
    return before[-1:] + [day for day in days if day > start]


def _gaps(days: list[date], start: date) -> list[Problem]:
    gaps = [
        (before, after) for before, after in pairwise(days) if (after - before).days > LONGEST_GAP and after > start
    ]
    return [Problem(say("trips.gap", first=before, last=after)) for before, after in gaps]


def _planned(old: Plan, before: date) -> pl.DataFrame:
    return old.moves.filter(pl.col("depart_date") < before, kind="loaded").rename({"depart_date": "date"})


def _counted(old: Plan) -> pl.DataFrame:
    """What a replan took as loaded. Where it had no actuals, it kept only totals."""
    start = old.case.settings.start
    if old.case.actuals.height:
        return old.case.actuals.filter(_DATE.is_between(start, first_day(old)))
    totals = [(request, start, wagons) for request, wagons in loaded_before(old.summary).items()]
    return pl.DataFrame(totals, conform("actuals").schema, orient="row")


def _matched(
    loads: pl.DataFrame, assumed: pl.DataFrame, case: Case, old: Plan, as_of: date, warnings: list[Problem]
) -> Loadings:
    start, last = case.settings.start, case.settings.start + timedelta(case.settings.days - 1)
    expected = pl.concat([_counted(old), conform("actuals", _planned(old, date.max))])
    expected = pl.concat([expected, assumed.with_columns(-pl.col("wagons"))])
    loads = _with_requests(loads.filter(_DATE.is_between(start, min(as_of, last))), case.requests, expected)
    served = loads.drop_nulls("request_id").with_columns(wagons=1)
    seen = conform("actuals", served).group_by("request_id", "date").sum().sort("request_id", "date")
    unmatched = loads.filter(pl.col("request_id").is_null()).select(UNMATCHED.names())
    return Loadings(seen, assumed, unmatched, tuple(warnings))


def _with_requests(loadings: pl.DataFrame, requests: pl.DataFrame, expected: pl.DataFrame) -> pl.DataFrame:
    """The loadings, each with a `request_id` or null. `expected` has the wagons due by `request_id` and `date`.

    A loading that names a listed request keeps it. Any other goes to a request on its lane.
    """
    lanes: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for request in requests.sort("request_id").iter_rows(named=True):
        lanes[request["origin"], request["destination"]].append(request)
    tally, known, ids = _Tally(expected), set(requests["request_id"]), []
    loadings = loadings.sort("date", pl.col("request_id").is_null(), "wagon_number")
    for load in loadings.iter_rows(named=True):
        tally.advance(load["date"])
        chosen = load["request_id"] if load["request_id"] in known else _best(load, lanes, tally)
        tally.served[chosen] += 1
        ids.append(chosen)
    return loadings.with_columns(request_id=pl.Series(ids, dtype=pl.String))


class _Tally:
    """For each request, the wagons that were due up to a day, and those that it has been given."""

    def __init__(self, expected: pl.DataFrame) -> None:
        self.due: Counter[str] = Counter()
        self.served: Counter[str | None] = Counter()
        self._later = expected.sort("date", descending=True).select("date", "request_id", "wagons").rows()

    def advance(self, day: date) -> None:
        while self._later and self._later[-1][0] <= day:
            _, request, wagons = self._later.pop()
            self.due[request] += wagons


def _best(load: Row, lanes: dict[tuple[str, str], list[Row]], tally: _Tally) -> str | None:
    """A short empty run between two exports goes unseen, so the station of the first sighting is tried as well.

    A load with no known origin is matched by its destination, if only one lane leads there.
    """
    origins = [load["origin"], load.get("first_station", "")]
    if load["origin"] is None and len(only := [a for a, b in lanes if b == load["destination"]]) == 1:
        origins += only
    for origin in origins:
        rivals = lanes.get((origin, load["destination"]), [])
        if rivals := [request for request in rivals if _is_open(request, load["date"], GRACE)]:
            return str(max(rivals, key=lambda request: _fit(load, request, tally))["request_id"])
    return None


def _is_open(request: Row, day: date, grace: timedelta) -> bool:
    return (request["first_date"] or day) <= day + grace and day - grace <= (request["last_date"] or day)


def _fit(load: Row, request: Row, tally: _Tally) -> tuple[float, ...]:
    """The signs that tell the requests of one lane apart, the surest first."""
    served, types = tally.served[request["request_id"]], request["wagon_types"]
    return (
        _agreement(load["client"], request["client"]),
        _agreement(load["cargo"], request["cargo"]),
        not (types and load.get("wagon_type")) or load["wagon_type"] in types.split("|"),
        _is_open(request, load["date"], timedelta()),
        served < request["wagons"],
        tally.due[request["request_id"]] - served,
        request["rate"],
    )


def _agreement(shown: str | None, asked: str | None) -> int:
    """The railway writes «Уголь каменный» where sales write «уголь»."""
    if not shown or not asked:
        return 0
    return 2 if fold(shown) == fold(asked) else 1 if fold(asked) in fold(shown) or fold(shown) in fold(asked) else -1
