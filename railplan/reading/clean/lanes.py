"""Makes lanes of a request that lists several origins or destinations, and points other tables at them."""

from collections.abc import Mapping
from itertools import product

import polars as pl

from railplan.model.lanes import lanes_by_request, volume_of, with_own_volumes
from railplan.model.messages import first_few, say
from railplan.model.place_lists import SEPARATOR
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.reading.directory import Directory
from railplan.reading.names import name_key
from railplan.reading.table import Table
from railplan.reading.words import quoted

_ENDS = ("origin", "destination")
_ID, _ENTRY, _DAILY = pl.col("request_id"), pl.col("entry"), pl.col("max_per_day")
_LANES = pl.len().over(_ENTRY).cast(pl.Int64)


def split_lanes(table: Table, directory: Directory) -> None:
    """Comes before the stations are resolved. The lanes of one request get the same `entry`."""
    listed = {text: directory.listed(text) for end in _ENDS for text in table.distinct(end)}
    if all(len(names) == 1 for names in listed.values()):
        table.change(pl.col(_ENDS).replace({text: one for text, [one] in listed.items() if one != text}))
        return
    codes = {name: code for names in listed.values() for name in names for code in _only(directory.candidates(name))}
    lanes: list[tuple[object, ...]] = []
    for entry, (row, *cells) in enumerate(table.frame.select("row", *_ENDS).iter_rows()):
        ends = [dict.fromkeys(codes.get(name, name) for name in listed[cell]) if cell else [None] for cell in cells]
        if len(ends[0]) * len(ends[1]) > limits.LANES or len(lanes) > limits.REQUESTS:
            cause = say("lanes.too_many", most=limits.LANES, limit=limits.REQUESTS)
            table.errors.append(Problem(cause, table.file, row))
            return
        pairs = list(product(*ends))
        lanes += [(entry, *pair) for pair in [pair for pair in pairs if pair[0] != pair[1]] or pairs[:1]]
    rows = pl.DataFrame(lanes, {"entry": pl.UInt32, **dict.fromkeys(_ENDS, pl.String)}, orient="row")
    table.repeat(rows["entry"])
    table.change(*rows)


def _only(codes: set[str]) -> set[str]:
    return codes if len(codes) == 1 else set()


def share_volumes(table: Table, is_paced: bool) -> None:
    """Comes once every row has an id. What a request states for all its lanes together must not hold for each."""
    if "entry" not in table.frame.columns:
        return
    is_lane = _LANES > 1
    is_first = is_lane & _ENTRY.is_first_distinct()
    table.error(is_first & (pl.col("min_wagons") * pl.col("shortfall_penalty") > 0), "min_wagons", say("lanes.minimum"))
    _share_daily_limits(table, is_lane, is_first)
    if is_paced:
        is_one_day = (pl.col("first_date") == pl.col("last_date")).fill_null(False)
        table.warn(is_first & _DAILY.is_null() & ~is_one_day, None, say("lanes.pace"))
    was_made = pl.col("made_id").is_not_null() if "made_id" in table.frame.columns else pl.lit(False)
    volume = volume_of(_ID.min().over(_ENTRY))
    table.change(
        request_id=pl.coalesce(pl.when(is_lane & ~was_made).then(pl.format("{}/{}-{}", _ID, *_ENDS)), _ID),
        min_wagons=pl.when(~is_lane).then("min_wagons"),
        volume_ids=pl.when(is_lane)
        .then(pl.concat_str("volume_ids", volume, separator=SEPARATOR, ignore_nulls=True))
        .otherwise("volume_ids"),
    )
    if not table.errors:
        table.refuse_repeats("request_id")
    if table.source.spec.name == "forecast":
        table.frame = with_own_volumes(table.frame, "+")
    count, lanes = table.frame.select(count=is_first.sum(), lanes=is_lane.sum()).row(0)
    table.source.notes += [say("lanes.made", count=count, lanes=lanes)] if count else []


def _share_daily_limits(table: Table, is_lane: pl.Expr, is_first: pl.Expr) -> None:
    """No rule limits several requests by the day, so each lane gets a part of the limit."""
    binds = is_lane & (pl.col("wagons") > _DAILY) & (_DAILY > 0)
    is_too_small = pl.max_horizontal("min_group", 1) > _DAILY // _LANES
    table.error(is_first & binds & is_too_small, "max_per_day", say("lanes.daily_too_small"))
    table.warn(
        is_first & binds & ~is_too_small, "max_per_day", lambda row: say("lanes.daily_shared", limit=row["max_per_day"])
    )
    place = pl.struct(_ENDS).rank("ordinal").over(_ENTRY)
    part = _DAILY // _LANES + (place <= _DAILY % _LANES).cast(pl.Int64)
    table.change(max_per_day=pl.when(binds & ~is_too_small).then(part).otherwise(_DAILY))


def name_lanes(tables: Mapping[str, Table], requests: pl.DataFrame) -> None:
    """Where a pin, a waybill or a row of actuals names a whole request, it needs one of its lanes."""
    lanes = {name_key(whole): ids for whole, ids in lanes_by_request(requests).items()}
    for name in (name for name in ("pins", "waybills", "actuals") if name in tables and lanes):
        table, own = tables[name], set(requests["request_id"])
        named = {
            text: ids for text in table.distinct("request_id") if text not in own and (ids := lanes.get(name_key(text)))
        }
        if name == "waybills":
            _by_their_stations(table, named)
        elif named:
            _one_lane_each(table, named)


def _by_their_stations(waybills: Table, named: dict[str, list[str]]) -> None:
    """A load on none of its lanes is matched as if it named no request."""
    lane = pl.format("{}/{}-{}", _ID.replace({text: ids[0].rpartition("/")[0] for text, ids in named.items()}), *_ENDS)
    own = pl.when(lane.is_in([one for ids in named.values() for one in ids])).then(lane)
    waybills.change(request_id=pl.when(_ID.is_in(list(named))).then(own).otherwise(_ID))


def _one_lane_each(table: Table, named: dict[str, list[str]]) -> None:
    """Wagons are kept from a request by keeping them from each lane. Any other row must say which."""
    is_whole = _ID.is_in(list(named)).fill_null(False)
    forbids = pl.col("action").eq_missing("forbid") if "action" in table.frame.columns else pl.lit(False)

    def cause(row: dict[str, str]) -> str:
        return say("lanes.which", request=quoted(row["request_id"]), ids=first_few(named[row["request_id"]]))

    table.error(is_whole & ~forbids, "request_id", cause)
    if not table.errors:
        ids = [named.get(text, [text]) for text in table.frame["request_id"]]
        rows = pl.DataFrame({"request_id": ids}, {"request_id": pl.List(pl.String)}).with_row_index("entry")
        rows = rows.explode("request_id")
        table.repeat(rows["entry"])
        pin = pl.when(_LANES > 1).then(pl.format("{}/{}", "pin_id", _ENTRY.cum_count().over(_ENTRY)))
        table.change(*rows)
        table.change(pin_id=pin.otherwise("pin_id"))
