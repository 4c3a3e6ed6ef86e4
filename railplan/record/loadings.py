"""The request that each loading served, and how lists of loadings add to what the wagons' own runs show."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from typing import Any

import polars as pl

from railplan.model.case import own_day
from railplan.model.messages import first_few, say
from railplan.model.problems import Problem
from railplan.reading.words import fold
from railplan.record.done import GRACE, MADE, as_made
from railplan.record.entries import Entry

Row = dict[str, Any]
Listed = Sequence[tuple[Entry, pl.DataFrame]]  # oldest first

_LANES_NAMED = 10
_DAYS_APART = (1, -1, 2, -2)  # of a typed loading and the same one in an export, where they are not on one day
_HAS_ROOM = 2  # the least `_timing` of a day that has come and is not full. Any other request has 0 or 1
_DATE, _LANE = pl.col("date"), ["origin", "destination"]


def waybills_of(lists: Listed) -> pl.DataFrame:
    """A later list adds to the earlier ones. It corrects a row that has its wagon, and its date or its number."""
    frames = [as_made(rows.with_columns(known_at=entry.entered_at)) for entry, rows in lists]
    waybills = pl.concat([MADE.to_frame(), *frames])
    for key in (_DATE, pl.coalesce("waybill", _DATE.cast(pl.String))):
        same = pl.struct("wagon_number", key=key)
        waybills = waybills.with_columns(pl.min("known_at").over(same)).filter(same.is_last_distinct())
    return waybills


def typed_of(lists: Listed) -> pl.DataFrame:
    """The `wagons` of each `request_id` and `date`, by the latest list to name the two. It speaks `up_to` a date."""
    schema: dict[str, Any] = {
        "request_id": pl.String,
        "date": pl.Date,
        "wagons": pl.Int64,
        "known_at": pl.Datetime("us"),
    }
    typed, key = pl.DataFrame(schema=schema | {"up_to": pl.Date}), ["request_id", "date"]
    for entry, rows in lists:
        if entry.details.get("replaces"):  # as every list did in formats 1 and 2
            named = pl.col("request_id").is_in(rows["request_id"].implode())
            typed = typed.filter(~(named & _DATE.is_between(rows["date"].min(), rows["date"].max())))
        rows = rows.filter(_DATE.is_between(entry.first_date, entry.last_date)).group_by(key).agg(pl.sum("wagons"))
        typed = pl.concat([typed, rows.with_columns(known_at=entry.entered_at, up_to=entry.last_date)])
    return typed.group_by(key).agg(pl.last("wagons"), pl.min("known_at"), pl.last("up_to")).sort("date", "request_id")


def spoken_for(lists: Listed) -> pl.Expr:
    """Whether a list says what was loaded in place of an order that nothing bears out.

    The list of a case has all the loadings of its days. Any other has those of the requests or lanes that it names.
    """
    tests = [pl.lit(False)]
    for entry, rows in lists:
        test = _DATE.is_between(entry.first_date, entry.last_date) & (pl.col("chosen_at") < entry.entered_at)
        if entry.kind == "waybills":
            test &= pl.col("wagon_number").is_null()  # a numbered wagon has its own waybill, or its own sighting
            test &= pl.lit(entry.month is not None) | pl.struct(_LANE).is_in(rows.select(_LANE).to_struct().implode())
        elif entry.month is None:
            test &= pl.col("request_id").is_in(rows["request_id"].implode())
        else:
            test &= pl.col("wagon_number").is_null() | pl.col("request_id").is_in(rows["request_id"].implode())
        tests.append(test)
    return (pl.col("kind") == "loaded") & pl.any_horizontal(tests).fill_null(False)


def with_typed(loads: pl.DataFrame, typed: pl.DataFrame) -> pl.DataFrame:
    """Typed wagons that no wagon's run accounts for are added. Both have their `month`, and `typed` its lane.

    A typed wagon is a load of its request on its day, or else an unordered one on its lane, or else one that is a day
    or two apart, or else an assumed one, whose day is only a guess. The list can know only of a load that had been made
    or `ordered_on` by its last day. An assumed load is dropped if its request's day is typed without it.
    """
    if typed.is_empty():
        return loads
    rows, left = loads.to_dicts(), typed.to_dicts()
    alike: dict[tuple[object, ...], list[Row]] = defaultdict(list)
    for load in rows:
        alike[load["request_id"], load["date"]].append(load)
        if load["basis"] == "assumed":
            alike[load["request_id"], None].append(load)
        elif load["order"] is None and load["basis"] == "export":
            alike[load["origin"], load["destination"], load["date"]].append(load)

    def keys(row: Row) -> list[tuple[object, ...]]:
        request, day = row["request_id"], row["date"]
        near = ((request, day + timedelta(days)) for days in _DAYS_APART)
        return [(request, day), (row["origin"], row["destination"], day), *near, (request, None)]

    for step in zip(*map(keys, left), strict=True):
        for row, key in zip(left, step, strict=True):
            for load in alike.get(key, ()) if row["wagons"] else ():
                is_known = min(load["date"], load["ordered_on"] or date.max) <= min(row["up_to"], row["date"] + GRACE)
                if row["wagons"] and is_known and load["month"] == row["month"] and not load.get("is_typed"):
                    row["wagons"] -= 1
                    basis = "typed" if load["basis"] == "assumed" else load["basis"]
                    load.update(is_typed=True, basis=basis, request_id=row["request_id"])
    changed = {name: pl.Series([load[name] for load in rows], dtype=pl.String) for name in ("basis", "request_id")}
    added = typed.with_columns(wagons=pl.Series([row["wagons"] for row in left])).filter(pl.col("wagons") > 0)
    added = as_made(added, kind="loaded", basis="typed").hstack(added.select("turn", "month"))
    is_refuted = (pl.col("basis") == "assumed") & pl.struct("request_id", "date").is_in(
        typed["request_id", "date"].to_struct().implode()
    )
    return pl.concat([loads.with_columns(**changed).filter(~is_refuted), added], how="diagonal")


def with_requests(loads: pl.DataFrame, offers: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """Each load with its `request_id`, or null. `ordered` is the request of its wagon's own order, if it had one.

    `offers` are the requests of each turn, and `orders` the loadings that were due.
    """
    offers = offers.join(loads, "destination", "semi")
    known = offers.select("month", "request_id").unique().with_columns(is_known=True)
    alone = offers.group_by("month", *_LANE).agg(is_alone=pl.col("request_id").n_unique() == 1)
    loads = loads.join(known, ["month", "request_id"], "left").join(alone, ["month", *_LANE], "left")
    settled = pl.coalesce(pl.when("is_known").then("request_id"), pl.when("is_alone").then("ordered"))
    loads = loads.with_columns(request_id=settled).drop("is_known", "is_alone")
    loads = loads.sort("date", pl.col("ordered").is_null(), "wagon_number", "reported")
    open_loads = loads.filter(pl.col("request_id").is_null())
    matcher = _Matcher(*(rows.join(open_loads, "destination", "semi") for rows in (offers, orders)))
    matched = open_loads.select("destination").unique().with_columns(is_open=True)
    loads = loads.join(matched, "destination", "left", maintain_order="left")
    chosen = [matcher.request_of(load) for load in loads.filter("is_open").iter_rows(named=True)]
    again = loads.filter("is_open").with_columns(request_id=pl.Series(chosen, dtype=pl.String))
    return pl.concat([loads.filter(pl.col("is_open").is_null()), again]).drop("is_open")


def unmatched_warnings(unmatched: pl.DataFrame) -> list[Problem]:
    """A line for each of the busiest lanes, and one for the rest."""
    lanes = unmatched.group_by(_LANE, maintain_order=True).agg("wagon_number", count=pl.len())
    lanes = lanes.with_columns(pl.col("origin").fill_null("?")).sort("count", descending=True, maintain_order=True)
    warnings = []
    for origin, destination, numbers, count in lanes.head(_LANES_NAMED).iter_rows():
        wagons = first_few(numbers)
        warnings.append(say("trips.unmatched", count=count, origin=origin, destination=destination, wagons=wagons))
    if rest := int(lanes["count"].slice(_LANES_NAMED).sum()):
        warnings.append(say("trips.more_unmatched", count=rest))
    return [Problem(cause) for cause in warnings]


class _Matcher:
    """Takes loads in the order of their days, and counts what each turn's requests have been given."""

    def __init__(self, offers: pl.DataFrame, orders: pl.DataFrame) -> None:
        self._offers: dict[tuple[object, ...], dict[int, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for offer in offers.sort("turn", "request_id").iter_rows(named=True):
            self._offers[offer["month"], offer["destination"]][offer["turn"]].append(offer)
        self._due: dict[tuple[int, str], list[tuple[date, int]]] = defaultdict(list)
        daily = orders.group_by("turn", "request_id", "date").agg(pl.sum("wagons"))
        for turn, request, day, wagons in daily.iter_rows():
            self._due[turn, request].append((day, wagons))
        self._served: Counter[tuple[int, str | None]] = Counter()

    def request_of(self, load: Row) -> str | None:
        """By the requests of its own day or, if none fits, by later ones, and else by earlier ones."""
        by_turn, turn = self._offers[load["month"], load["destination"]], load["turn"]
        chosen = load["request_id"]
        for other in sorted(by_turn, key=lambda other: (other < turn, abs(other - turn))) if chosen is None else ():
            if chosen := self._best(load, by_turn[other]):
                break
        chosen = chosen or load["ordered"]
        self._served[turn, chosen] += 1
        return None if chosen is None else str(chosen)

    def _best(self, load: Row, offers: list[Row]) -> str | None:
        """A short empty run between two exports goes unseen, so the station of the first sighting is tried as well.

        A load with no known origin is matched by its destination, if only one lane leads there.
        """
        origins = [load["origin"], load["first_station"]]
        if load["origin"] is None and len(only := {offer["origin"] for offer in offers}) == 1:
            origins += only
        for origin in origins:
            lane = (offer for offer in offers if offer["origin"] == origin)
            rivals = [one for one in lane if one["request_id"] == load["ordered"] or _is_open(one, load["date"], GRACE)]
            own = next((offer for offer in rivals if offer["request_id"] == load["ordered"]), None)
            if own and (sooner := self._sooner_days(load, own, rivals)):
                own = max(sooner, key=lambda offer: self._fit(load, offer))
            if rivals and (own or load["ordered"] is None):
                best = max(rivals, key=lambda offer: self._fit(load, offer))
                return str((best if own is None or _outweighs(load, best, own) else own)["request_id"])
        return None

    def _sooner_days(self, load: Row, own: Row, rivals: list[Row]) -> list[Row]:
        """A wagon that loads before its own day of a loading plan stands in for another, and leaves that day whole."""
        if (own_day(own) or date.min) <= load["date"]:
            return []
        alike = (one for one in rivals if all(one[name] == own[name] for name in ("client", "cargo")))
        return [one for one in alike if self._timing(load, one) >= _HAS_ROOM]

    def _timing(self, load: Row, offer: Row) -> int:
        """Wagons often leave the day after they load, so a loading plan's day that is still owed some comes first."""
        key, is_open = (load["turn"], offer["request_id"]), _is_open(offer, load["date"], timedelta())
        if (own_day(offer) or date.max) > load["date"] or self._served[key] >= offer["wagons"]:
            return is_open
        is_owed = self._served[key] < sum(wagons for _, wagons in self._due[key])
        return _HAS_ROOM + (1 if is_open else 2 if is_owed else 0)

    def _fit(self, load: Row, offer: Row) -> tuple[float, ...]:
        """The signs that tell the requests of one lane apart, the surest first."""
        key, types = (load["turn"], offer["request_id"]), offer["wagon_types"]
        due = sum(wagons for day, wagons in self._due[key] if day <= load["date"])
        return (
            _agreement(load["client"], offer["client"]),
            _agreement(load["cargo"], offer["cargo"]),
            not (types and load["wagon_type"]) or load["wagon_type"] in types.split("|"),
            self._timing(load, offer),
            self._served[key] < offer["wagons"],
            due - self._served[key],
            offer["rate"],
        )


def _outweighs(load: Row, rival: Row, own: Row) -> bool:
    """A wagon's own order gives way only to papers that are against it and for another request."""
    return any(
        _agreement(load[sign], own[sign]) < 0 < _agreement(load[sign], rival[sign]) for sign in ("client", "cargo")
    )


def _is_open(offer: Row, day: date, grace: timedelta) -> bool:
    return bool((offer["first_date"] or day) <= day + grace and day - grace <= (offer["last_date"] or day))


@cache
def _agreement(shown: str | None, asked: str | None) -> int:
    """The railway writes «Уголь каменный» where sales write «уголь»."""
    if not shown or not asked:
        return 0
    return 2 if fold(shown) == fold(asked) else 1 if fold(asked) in fold(shown) or fold(shown) in fold(asked) else -1
