"""Do the pins hold? A wagon with a number is followed through its orders, and a count is looked for in the moves.

A plan may say, in `pin_costs`, that a pin is impossible or holds in part. It is then held to what it says.
"""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Any

import polars as pl

from railplan.check.faults import Faults
from railplan.check.moves import PLACE, stock_changes
from railplan.check.rulebook import Rulebook

PinRow = Mapping[str, Any]

_ACTION, _KIND, _STATUS, _WAGONS = pl.col("action"), pl.col("kind"), pl.col("status"), pl.col("wagons")
_IS_RUN = _KIND.is_in(["loaded", "empty", "redirect"])


def check_pins(
    book: Rulebook,
    fleet: pl.DataFrame,
    moves: pl.DataFrame,
    tables: Mapping[str, pl.DataFrame],
    as_of: date | None,
    faults: Faults,
) -> None:
    """`fleet` is after any turns, and `moves` are those that were carried out."""
    pins = _in_force(book, tables.get("pin_costs"), as_of, faults)
    picks_wagons = pl.col("origin").is_not_null() & (pl.col("request_id").is_not_null() | _WAGONS.is_not_null())
    by_number, picked = pl.col("wagon_number").is_not_null(), (_ACTION == "forbid") & picks_wagons
    followed = [pins.filter(by_number), _picked(fleet, pins.filter(~by_number, picked), tables, faults)]
    if "orders" in tables:
        _check_wagons(book, pl.concat(followed), tables["orders"], faults)
    else:
        faults.rows("orders", pl.concat(followed), "pin_needs_orders")
    for pin in pins.filter(~by_number, ~picked).iter_rows(named=True):
        own = moves.filter(_fits(pin, "wagon_type"))
        is_ban = pin["action"] == "forbid"
        for found, needed in (
            _forbidden(book, pin, own) if is_ban else _counts(book, fleet, pin, own.filter(_KIND != "redirect"))
        ):
            if found < needed:
                faults.add("moves", "pin_count", pin_id=pin["pin_id"], count=needed - found)


def _in_force(book: Rulebook, said: pl.DataFrame | None, as_of: date | None, faults: Faults) -> pl.DataFrame:
    """The pins that must hold, each with the wagons that it `needs`. Null needs all that it fits."""
    pins = book.case.pins.filter((pl.col("until") > (as_of or book.settings.start)).fill_null(True))
    if said is None:
        return pins.with_columns(needs=_WAGONS)
    pins = pins.join(said.drop("row").unique("pin_id", keep="first"), "pin_id", "left", maintain_order="left")
    pins = faults.sift("pin_costs", pins, _STATUS.is_in(["kept", "partly", "impossible", "done"]), "pin_unlisted")
    done = pl.col("wagons_done")
    faults.sift("pin_costs", pins, (done > 0) & (as_of is not None) | (done == 0) & (_STATUS != "done"), "pin_not_done")
    left = pl.when(pl.col("until").is_null()).then(_WAGONS - done).otherwise(_WAGONS)
    needs = pl.when(_STATUS == "kept").then(left).fill_null(pl.col("wagons_pinned"))
    return pins.filter(_STATUS.is_in(["kept", "partly"])).select(*book.case.pins.columns, needs=needs)


def _picked(
    fleet: pl.DataFrame, pins: pl.DataFrame, tables: Mapping[str, pl.DataFrame], faults: Faults
) -> pl.DataFrame:
    """A row for each wagon that these pins bind: those that the plan names, or else all at the pin's origin."""
    fleet = fleet.drop_nulls("wagon_number").select("wagon_number", origin="station", own_type="wagon_type")
    bound = pins.drop("wagon_number").join(fleet, "origin", maintain_order="left")
    bound = bound.filter((pl.col("wagon_type") == pl.col("own_type")) | pl.col("wagon_type").is_null())
    if "pinned_wagons" in tables:
        bound = bound.join(tables["pinned_wagons"], ["pin_id", "wagon_number"], "semi")
    counts = pins.join(bound.group_by("pin_id").len(), "pin_id", "left", maintain_order="left")
    missing = counts.with_columns(count=pl.col("needs") - pl.col("len").fill_null(0))
    faults.rows("orders", missing.filter(pl.col("count") > 0), "pin_count")
    return bound.select(pins.columns)


def _check_wagons(book: Rulebook, pins: pl.DataFrame, orders: pl.DataFrame, faults: Faults) -> None:
    homes = book.fleet.select("wagon_number", home="station")
    pins = pins.select("pin_id", "action", "wagon_number", "until", request="request_id", to="station")
    pins = pins.join(homes, "wagon_number", "left", maintain_order="left")
    runs = pins.join(orders, "wagon_number", "left", maintain_order="left").sort("depart_date", maintain_order=True)
    early = (pl.col("depart_date") < pl.col("until")).fill_null(_KIND.is_not_null() & pl.col("until").is_null())
    is_load, ends_there = _KIND == "loaded", _IS_RUN & (pl.col("destination") == pl.col("to"))
    loads_it = pl.col("request_id") == pl.col("request")
    in_month = book.day("depart_date") < book.settings.days
    at_home = pl.col("home") == pl.col("to")
    arrived = at_home | (ends_there.cum_sum().shift(fill_value=0) > 0)  # before this run
    stays = ~(arrived & (pl.col("depart_date") < pl.col("until"))).any()
    goes_there = (at_home.any() | ends_there.any()) & (arrived | _KIND.is_in(["empty", "redirect"])).all() & stays
    verdicts = runs.group_by("pin_id", "action", "wagon_number", "request", maintain_order=True).agg(
        held=~early.any(),
        kept_away=~(early & (loads_it | ends_there)).any(),
        loaded=(loads_it & in_month).filter(is_load).first(),
        sent=goes_there,
    )
    sent = pl.when(pl.col("request").is_null()).then("sent").otherwise("loaded")
    holds = pl.when(_ACTION == "hold").then("held").when(_ACTION == "forbid").then("kept_away").otherwise(sent)
    faults.sift("orders", verdicts.sort("pin_id", "wagon_number"), holds, "pin_broken")


def _forbidden(book: Rulebook, pin: PinRow, moves: pl.DataFrame) -> Iterator[tuple[int, int]]:
    """(allowed, made), in wagons."""
    runs = moves.filter(_IS_RUN, _fits(pin, "request_id"), _fits(pin, "origin"), _fits(pin, "station", "destination"))
    if pin["wagons"] is None:
        yield 0, _wagons(runs.filter(pl.col("depart_date") < (pin["until"] or date.max)))
    else:
        asked = book.demands.filter(request_id=pin["request_id"] or "", period=0)["asked"].sum()
        yield max(0, asked - pin["wagons"]), _wagons(runs.filter(period=0))


def _counts(book: Rulebook, fleet: pl.DataFrame, pin: PinRow, moves: pl.DataFrame) -> Iterator[tuple[int, int]]:
    """(found, needed), in wagons, for each thing that a send or a hold must show in the moves."""
    origin = pin["origin"] or (pin["station"] if pin["action"] == "hold" else None)
    until = min(pin["until"] or date.max, book.settings.start + timedelta(book.horizon))
    fleet = fleet.filter(_fits(pin, "wagon_type"), pl.col("date") < until)
    own = fleet if origin is None else fleet.filter(station=origin)
    needed = _wagons(own) if pin["needs"] is None else pin["needs"]
    empties = moves.filter(kind="empty")
    if pin["action"] == "hold":
        yield _never_leaving(own, _changes(moves, until)), needed
    elif pin["request_id"] is not None:
        loads = moves.filter(request_id=pin["request_id"], period=0)
        yield _wagons(loads), needed
        if origin is not None and origin not in loads["origin"]:
            yield _wagons(empties.filter(origin=origin)), needed
    elif pin["until"] is not None:
        there = pl.col("station").eq_missing(pin["station"])
        yield _wagons(fleet.filter(there)) + _wagons(_changes(moves, until).filter(there)), needed
    else:
        yield _wagons(empties.filter(_fits(pin, "station", "destination"))), needed
        yield _wagons(empties.filter(_fits(pin, "origin"))), needed


def _changes(moves: pl.DataFrame, until: date) -> pl.DataFrame:
    """What the moves add to each place on each date before `until`."""
    changes = stock_changes(moves).filter(pl.col("date") < until)
    return changes.group_by(*PLACE, "date").agg(_WAGONS.sum()).sort("date")


def _never_leaving(fleet: pl.DataFrame, changes: pl.DataFrame) -> int:
    """The most of these wagons that can stay where they are, if those that arrive are always the first to go."""
    drawn = changes.join(fleet, PLACE, "semi", nulls_equal=True, maintain_order="left").group_by(PLACE)
    return _wagons(fleet) + _wagons(drawn.agg(_WAGONS.cum_sum().min().clip(upper_bound=0)))


def _fits(pin: PinRow, name: str, column: str | None = None) -> pl.Expr:
    """A blank in a pin fits anything."""
    return pl.lit(True) if pin[name] is None else pl.col(column or name) == pin[name]


def _wagons(rows: pl.DataFrame) -> int:
    return int(rows["wagons"].sum())
