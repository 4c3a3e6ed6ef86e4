"""What a location export means for a plan: who is free on its first day, what is coming, and who is missing."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import first_few, say
from railplan.model.problems import Problem
from railplan.model.tables.inputs import LOCATIONS, conform
from railplan.model.tables.trip_tables import SIGHTINGS

USUAL_PACE = 2.0  # no day loads more than twice a request's even share
LONG_WAIT = 3  # days beyond the norm; a shorter stop is an ordinary one
DAYS_STANDING = (pl.col("reported") - pl.col("seen")).dt.total_days().clip(lower_bound=0)
_LIMIT = ("kind", "request_id", "station", "quota_id", "volume_id", "date")
_MOST_LOST = 0.1  # of the last export's wagons: more is likelier a broken file than a smaller fleet
_HANDING_BACK = timedelta(14)  # before a lease ends: about one turn, so too short for another load
_EVENING = timedelta(hours=4)  # so late in a day, no more orders are carried out on it


def day_spoken_for(reported: datetime) -> date:
    """The first day on which orders made from an export can be carried out."""
    return (reported + _EVENING).date()


def reported_at(locations: pl.DataFrame | None) -> datetime | None:
    """An export's own time."""
    return None if locations is None else locations.select(pl.max("reported")).item()


def sightings_of(locations: pl.DataFrame) -> pl.DataFrame:
    """The wagons of one export."""
    has_arrived = pl.col("state").is_in(["free", "unloading"])  # whatever the export calls the place
    wagons = locations.with_columns(station=pl.coalesce(pl.when(has_arrived).then("destination"), "station"))
    wagons = SIGHTINGS.conform(wagons.filter(~pl.col("left_out").is_in(["number", "missing"]).fill_null(False)))
    return wagons.with_columns(pl.col("seen").clip(upper_bound="reported")).drop_nulls("reported").sort("wagon_number")


def with_usual_pace(case: Case) -> Case:
    """Orders from an export are there to be issued, and no station loads a month's wagons in a day."""
    if case.locations is None or case.settings.max_pace is not None:
        return case
    return replace(case, settings=replace(case.settings, max_pace=USUAL_PACE))


def from_day(case: Case, day: date) -> Case:
    """Only a wagon that the export shows free can have an order on `day`, and loads under way take their places.

    If the export is of a later day, no wagon can have an order before that.
    """
    if case.locations is None:
        return case
    busy = pl.col("wagon_number").is_in(case.locations.filter(pl.col("state") != "free")["wagon_number"].implode())
    exported = pl.lit(case.seen if case.seen and case.seen > day else None, pl.Date)
    free = pl.max_horizontal("date", exported, pl.when(busy).then(pl.lit(day + timedelta(1))))
    case = replace(case, fleet=case.fleet.with_columns(*_passing(case, case.locations, day), date=free))
    if (coming := unloadings(case).filter(pl.col("date") >= day)).is_empty():
        return case
    # A row that is there already is a total, which has these wagons in it.
    used = pl.concat([case.used.group_by(_LIMIT).sum(), coming], how="diagonal").group_by(_LIMIT).max()
    return replace(case, used=conform("used", used.sort(_LIMIT)))


def _passing(case: Case, locations: pl.DataFrame, day: date) -> list[pl.Expr]:
    """Where each empty wagon under way can be turned, and on which day. By an older export, it has moved on since."""
    reported, today = reported_at(locations), max(day, case.seen or day)
    under_way = locations.filter(
        pl.col("state").is_in(["running", "standing"]),
        ~pl.col("loaded"),
        pl.lit(reported is not None and today <= day_spoken_for(reported)),
    ).join(case.stations, "station", "semi")
    places = dict(under_way.select("wagon_number", "station").iter_rows())
    passing = pl.col("wagon_number").replace_strict(places, default=None, return_dtype=pl.String)
    return [passing.alias("passing"), pl.when(passing.is_not_null()).then(today).alias("passing_date")]


def unloadings(case: Case) -> pl.DataFrame:
    """Rows of `used`, for the loaded wagons that are bound for a station with an unloading limit.

    A day has the wagons that are expected on it or, if they are more, those that were booked for it on leaving.
    A load that was seen to leave keeps to its booking until that has passed. The next loads are booked by the norms
    and will stray as well, so a second place for each wagon that is a little late would leave the station underused.
    """
    if case.locations is None:
        return conform("used")
    is_booked = pl.col("seen_leaving") & (pl.col("booked_date") > pl.col("reported").dt.date())
    loads = case.locations.filter("loaded").select("wagon_number", "booked_date", is_booked=is_booked)
    loads = case.fleet.join(loads, "wagon_number").with_columns(
        date=pl.when("is_booked").then("booked_date").otherwise("date")
    )
    loads = loads.join(case.stations.drop_nulls("max_unloadings_per_day"), "station", "semi")
    counts = [loads.group_by("station", date=day).len("wagons") for day in ("date", "booked_date")]
    days = pl.concat(counts).drop_nulls().group_by("station", "date").max()
    return conform("used", days.with_columns(kind=pl.lit("unloading")))


def with_missing_wagons(case: Case, last: pl.DataFrame | None, fleet: pl.DataFrame, file: str) -> Case:
    """Wagons of the `last` export that this one lacks stay in `locations`, as they were last seen.

    Those that were handed back, by the leases of the last plan's `fleet`, are only noted.
    """
    if case.locations is None or last is None:
        return case
    last = LOCATIONS.conform(last).filter(pl.col("left_out").ne_missing("number"))
    gone, is_new = last.join(case.locations, "wagon_number", "anti"), pl.col("left_out").ne_missing("missing")
    warnings = []
    if returned := _handed_back(gone, fleet, reported_at(case.locations)):
        warnings.append(Problem(say("export.handed_back", count=len(returned), wagons=first_few(returned)), file))
        gone = gone.filter(~pl.col("wagon_number").is_in(returned))
    lost, total = gone.filter(is_new)["wagon_number"].sort().to_list(), last.filter(is_new).height
    if lost:
        cause = say("export.lost", count=len(lost), total=total, wagons=first_few(lost))
        warnings.append(Problem(cause, file, grave=len(lost) / total >= _MOST_LOST))
    gone = gone.drop("state", "days_over", "norm_days", "arrival_date", "booked_date").with_columns(
        reported=pl.lit(case.locations["reported"].max(), pl.Datetime("us")), left_out=pl.lit("missing")
    )
    gone = gone.with_columns(days_standing=DAYS_STANDING)
    locations = pl.concat([case.locations, LOCATIONS.conform(gone)]).sort("wagon_number", maintain_order=True)
    return replace(case, locations=locations, warnings=(*case.warnings, *warnings))


def _handed_back(gone: pl.DataFrame, fleet: pl.DataFrame, reported: datetime | None) -> list[str]:
    """Those whose lease is at its end, or is near it while they were at their return station or bound for it."""
    leases = fleet.select("wagon_number", "lease_end", "return_station")
    wagons = gone.with_columns(return_station=pl.lit(None, pl.String)).update(leases, "wagon_number")
    left, home = pl.col("lease_end") - pl.lit(reported, pl.Datetime("us")).dt.date(), pl.col("return_station")
    is_home = (home == pl.col("station")) | (home == pl.col("destination"))
    is_back = (left <= timedelta()) | (is_home & (left <= _HANDING_BACK))
    return wagons.filter(is_back)["wagon_number"].sort().to_list()
