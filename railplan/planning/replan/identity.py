"""Gives requests that came with no id the ids they have in the old plan.

The reader numbers a lane's requests in order, so one added or dropped would hand an id, with its loadings and orders,
to a neighbour. A day of a loading plan is only ever the same day of the old one.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from railplan.model.case import Case, RequestIds, own_day
from railplan.model.lanes import lanes_in, with_lane_volumes
from railplan.model.messages import say
from railplan.model.place_lists import SEPARATOR, places_of
from railplan.model.plan import Plan, dropped_before, loaded_before
from railplan.model.problems import InputError, Problem

Row = dict[str, Any]
_ID, _LANE, _WHOSE, _WINDOW = "request_id", ("origin", "destination"), ("client", "cargo"), ("first_date", "last_date")
_TERMS = (*_WHOSE, *_WINDOW, "rate", "wagons")
# What two rows of a lane must share to be one request, the surest first.
_LIKENESSES = (
    (*_WHOSE, *_WINDOW, "rate"),
    (*_WHOSE, *_WINDOW, "wagons"),
    (*_WHOSE, *_WINDOW),
    (*_WHOSE, "rate", "wagons"),
    (*_WHOSE, "rate"),
    (*_WHOSE, "wagons"),
    _WHOSE,
    ("client",),
    (*_WINDOW, "rate", "wagons"),
)


def with_old_ids(old: Plan, case: Case) -> Case:
    """One with no match gets an id that the old plan never used. Raises `InputError` where a match is in doubt."""
    if not case.made_ids:
        return case
    loaded, dropped = loaded_before(old.summary), set(dropped_before(old.summary))
    typed = set(case.requests[_ID]) - case.made_ids
    was = {
        row[_ID]: row | {"wagons": row["wagons"] + loaded.get(row[_ID], 0)}
        for row in old.case.requests.sort(_ID).iter_rows(named=True)
        if row[_ID] not in typed and row[_ID] not in dropped
    }
    now = {row[_ID]: row for row in case.requests.sort(_ID).iter_rows(named=True) if row[_ID] not in typed}
    unused, ids, warnings = RequestIds({*typed, *was, *loaded}), {}, []
    for before, after in _pairs(was, now):
        ids[after[_ID]] = before[_ID]
        if changed := [name for name in (*_WHOSE, *_WINDOW) if before[name] != after[name]]:
            warnings.append(say("replan.id_taken", request=before[_ID], changed=changed))
    left = {row[_ID]: row for row in old.case.requests.to_dicts() if row[_ID] in dropped - typed}
    for returned, again in _alike(left, now, (*_WHOSE, *_WINDOW, "rate")):  # back on the list, with what it has loaded
        ids |= {now.pop(after[_ID])[_ID]: before[_ID] for before, after in zip(returned, again, strict=False)}
    if doubts := [_doubt(gone) for gone, _ in _alike(was, now, ("client",))]:
        raise InputError(doubts)
    ids |= {made: unused.make(row["origin"], row["destination"], own_day(row)) for made, row in now.items()}
    for gone, come in _alike(was, now, ()):
        added = [ids[row[_ID]] for row in come]
        warnings.append(say("replan.id_unmatched", gone=_ids(gone), added=added))
    return replace(
        case,
        requests=case.requests.with_columns(pl.col(_ID).replace(ids)),
        made_ids=frozenset(),
        warnings=case.warnings + tuple(Problem(cause, "requests") for cause in warnings),
    )


def _pairs(was: dict[str, Row], now: dict[str, Row]) -> Iterator[tuple[Row, Row]]:
    """Takes each pair out of `was` and `now`. Rows alike in all their terms may pair in any way."""
    for shared in (_TERMS, *_LIKENESSES):
        for before, after in _alike(was, now, shared):
            if shared == _TERMS or len(before) == len(after) == 1:
                yield from ((was.pop(a[_ID]), now.pop(b[_ID])) for a, b in zip(before, after, strict=False))


def _alike(was: dict[str, Row], now: dict[str, Row], shared: Iterable[str]) -> list[tuple[list[Row], list[Row]]]:
    """The old and the new rows of each group that has both."""
    key = (*_LANE, *shared)
    groups: dict[tuple[object, ...], tuple[list[Row], list[Row]]] = defaultdict(lambda: ([], []))
    for side, rows in enumerate((was, now)):
        for row in rows.values():
            groups[own_day(row), *(row[name] for name in key)][side].append(row)
    return [group for group in groups.values() if all(group)]


def _doubt(rows: list[Row]) -> Problem:
    lane = {end: rows[0][end] for end in _LANE}
    return Problem(say("replan.id_in_doubt", requests=_ids(rows), **lane), "requests", column=_ID)


def _ids(rows: list[Row]) -> list[str]:
    return [row[_ID] for row in rows]


def with_lanes_joined(old: Plan, case: Case) -> tuple[Plan, Case]:
    """Where a request has gained or lost a station, what it loaded under its old ids still comes off its wagons.

    Its requests that have left the list, and those that are on it now, are made to name one volume.
    """
    was, now = (
        lanes_in(rows).select(_ID, "client", "volume_id", "whole") for rows in (old.case.requests, case.requests)
    )
    gone = old.case.requests.join(case.requests, _ID, "anti").select(_ID, "client")
    if gone.is_empty() or (was.is_empty() and now.is_empty()):
        return old, case
    lost = was.join(gone, _ID, "semi")
    kin = pl.concat(
        was.join(lost, "volume_id", "semi").select("client", "volume_id", request_id=name) for name in (_ID, "whole")
    )
    alone = kin.join(case.requests, [_ID, "client"], "semi", nulls_equal=True).join(now, _ID, "anti")
    requests = _naming(case.requests, alone)
    now = lanes_in(requests)
    siblings = kin.join(now.select(_ID, new="volume_id"), _ID).select("volume_id", "new")
    moved = lost.join(siblings, "volume_id").select(_ID, volume_id="new")
    split = now.select("client", "volume_id", request_id="whole").join(gone, [_ID, "client"], "semi", nulls_equal=True)
    before = _naming(old.case.requests, pl.concat([moved, split.select(moved.columns)]))
    return replace(old, case=replace(old.case, requests=before)), with_lane_volumes(replace(case, requests=requests))


def _naming(requests: pl.DataFrame, volumes: pl.DataFrame) -> pl.DataFrame:
    """Each `request_id` of `volumes` names that `volume_id` too."""
    rows = requests.join(volumes.group_by(_ID).agg(pl.min("volume_id")), _ID, "left", maintain_order="left")
    listed = pl.concat_list(places_of(pl.col("volume_ids")).fill_null([]), "volume_id").list.drop_nulls()
    ids = listed.list.unique(maintain_order=True).list.join(SEPARATOR).replace("", None)
    return rows.with_columns(volume_ids=ids).drop("volume_id")
