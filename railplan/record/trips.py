"""From location exports to trips, one export at a time. The rules are those of `sql/trips.sql`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import polars as pl

from railplan.model.tables.frames_in_sql import frames_in_sql
from railplan.model.tables.spec import Column
from railplan.model.tables.trip_tables import SIGHTINGS

_MOMENT = pl.Datetime("us")
_WAGON = "wagon_number"

TRIPS = pl.Schema(
    {
        **dict.fromkeys([_WAGON, "wagon_type", "kind", "origin", "destination", "first_station"], pl.String()),
        **dict.fromkeys(["free_since", "began", "departed", "arrived", "ended"], _MOMENT),
        "days": pl.Int64(),
        "last_reported": _MOMENT,
        "seen_from_start": pl.Boolean(),
        "gap_days": pl.Int64(),
        **dict.fromkeys(["waybill", "cargo", "client"], pl.String()),
        **dict.fromkeys(["first_reported", "reported_before"], _MOMENT),
        "seen_on_the_way": pl.Boolean(),
    }
)
# Two sightings of a wagon between which a run may have gone unseen. At `since` it was at `place`, or bound for it. The
# sighting of `reported` shows that it had got to `reached` by the day `by`.
GAPS = pl.Schema(
    {
        _WAGON: pl.String(),
        **dict.fromkeys(["since", "reported"], _MOMENT),
        **dict.fromkeys(["place", "reached"], pl.String()),
        "by": pl.Date(),
        **dict.fromkeys(["was_there", "in_service"], pl.Boolean()),
    }
)
# A sighting, and where the plan then in force had ordered the wagon to be turned. An export alone may not tell a turn.
_SEEN = replace(SIGHTINGS, columns=(*SIGHTINGS.columns, Column("redirected_to", "code", required=False)))
TAIL = pl.Schema({**_SEEN.schema, "open_from": _MOMENT})


@dataclass(frozen=True, eq=False)
class Journeys:
    """What a series of exports shows.

    A later export can change only a wagon's last two trips, those from `open_from` on. The `tail` has their sightings,
    and those of one trip before, so no export is read twice.
    """

    trips: pl.DataFrame = field(default_factory=TRIPS.to_frame)
    gaps: pl.DataFrame = field(default_factory=GAPS.to_frame)
    tail: pl.DataFrame = field(default_factory=TAIL.to_frame)

    def with_exports(self, exports: Sequence[pl.DataFrame]) -> "Journeys":
        """None of them may be older than the last so far."""
        sightings = joined([self.tail, *exports])
        open_from = self.tail.select(_WAGON, "open_from").unique(_WAGON).drop_nulls()
        recent = trips_of(sightings)

        def renewed(old: pl.DataFrame, new: pl.DataFrame, moment: str) -> pl.DataFrame:
            opens = pl.col(_WAGON).replace_strict(*open_from, default=None, return_dtype=_MOMENT)
            is_settled = (pl.col(moment) < opens).fill_null(False)
            return pl.concat([old.filter(is_settled), new.filter(~is_settled)]).sort(moment, _WAGON)

        return Journeys(
            renewed(self.trips, recent, "first_reported"),
            renewed(self.gaps, _gaps(sightings, recent), "reported"),
            _tail(sightings, recent, open_from),
        )


def joined(exports: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """A series of exports, in the order of their arrival. Of two with one time, the later corrects the earlier."""
    every = pl.concat([_SEEN.conform(), *map(_SEEN.conform, exports)])
    return every.unique([_WAGON, "reported"], keep="last", maintain_order=True)


def trips_of(sightings: pl.DataFrame) -> pl.DataFrame:
    """TRIPS, each wagon's in turn."""
    with frames_in_sql() as ask:
        return ask("trips", sightings=_SEEN.conform(sightings)).cast(TRIPS)


def _tail(sightings: pl.DataFrame, trips: pl.DataFrame, open_from: pl.DataFrame) -> pl.DataFrame:
    cuts = trips.group_by(_WAGON).agg(
        cut=pl.col("reported_before").tail(3).first(),
        open_from=pl.col("first_reported").tail(2).first(),
        count=pl.len(),
    )
    cuts = cuts.filter(pl.col("count") > 2).drop("count")
    marks = pl.concat([open_from, cuts], how="diagonal").group_by(_WAGON).max()
    rows = sightings.join(marks, _WAGON, "left", maintain_order="left")
    return rows.filter(pl.col("reported") >= pl.col("cut").fill_null(datetime.min)).select(TAIL.names())


def _gaps(sightings: pl.DataFrame, trips: pl.DataFrame) -> pl.DataFrame:
    in_service = pl.col("state").eq_missing("out_of_service")
    rows = sightings.with_columns(pl.col("loaded").fill_null(pl.when(in_service).then(False)), in_service=in_service)
    rows = rows.filter(pl.col("loaded").is_not_null(), pl.coalesce("station", "destination").is_not_null())
    goal = pl.coalesce("destination", pl.when(~pl.col("loaded")).then("station"))
    rows = rows.sort(_WAGON, "reported").with_columns(goal=goal, is_there=pl.col("station").eq_missing(goal))

    def before(name: str) -> pl.Expr:
        return pl.when(pl.col(_WAGON) == pl.col(_WAGON).shift()).then(pl.col(name).shift())

    is_still = (pl.col("seen") <= before("reported")) | (pl.col("departed") == before("departed"))
    rows = rows.with_columns(
        since=before("reported"),
        place=before("goal"),
        was_there=before("is_there"),
        was_empty=~before("loaded"),
        has_stood=(is_still & (pl.col("station") == before("station"))).fill_null(False),
    )
    begun = trips.filter("seen_on_the_way").select(
        _WAGON,
        reported="first_reported",
        # A trip with no date is not counted by itself, so the orders must account for it too.
        # A wagon that was turned had reached no place.
        start=pl.when(pl.col("began").is_null()).then("destination").when(pl.col("kind") != "redirect").then("origin"),
        began=pl.col("began").dt.date(),
        is_begun=True,
    )
    stands = pl.col("is_there") & ~pl.col("loaded") & (~pl.col("has_stood") | pl.col("in_service"))
    gaps = rows.join(begun, [_WAGON, "reported"], "left").with_columns(
        reached=pl.when("is_begun").then("start").when(stands).then("station"),
        by=pl.when("is_begun").then("began").otherwise(pl.coalesce("seen", "reported").dt.date()),
    )
    # From one day to the next, a wagon that gets back to its place can only have been washed or repaired there.
    is_short = (pl.col("reported") - pl.col("since")).dt.total_hours() < 36
    is_plain = is_short & (pl.col("place") == pl.col("reached")) & ~(pl.col("was_there") & pl.col("was_empty"))
    return gaps.filter(pl.col("reached").is_not_null(), ~is_plain.fill_null(False)).select(GAPS.names())
