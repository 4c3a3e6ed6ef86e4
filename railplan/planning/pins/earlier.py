"""What a replan takes from the plan before it: the pins that are carried out, their costs, and wagons' orders."""

from datetime import date, datetime, time

import polars as pl

from railplan.model.case import Case
from railplan.model.locations import reported_at
from railplan.model.plan import Plan, first_day, locations_of
from railplan.model.tables.inputs import PINS
from railplan.model.tables.outputs import RUN_KINDS
from railplan.network.arcs import station_indices
from railplan.network.model import ARC_KEY, KIND, NONE, Network
from railplan.network.rules.layers import with_layer
from railplan.network.rules.windows import day_number
from railplan.planning.terms import Terms

OldOrders = dict[str | None, list[tuple[int, ...]]]  # by wagon number

_TERMS = [column.name for column in PINS.columns if column.name != "pin_id"]


def pinned_since(case: Case, old: Plan | None, as_of: date) -> dict[str, datetime]:
    """By pin: the start of the first plan that had to obey it.

    A pin is known by its terms, since an id that the reader gave may change with the rows above it.
    """
    since = dict.fromkeys(
        case.pins["pin_id"], max(datetime.combine(as_of, time()), reported_at(case.locations) or datetime.min)
    )
    if old is None or "pin_costs" not in old.more:
        return since
    began = pl.when(pl.col("wagons_done") > 0).then(old.case.settings.start).otherwise(first_day(old))
    before = old.more["pin_costs"].select("pin_id", pl.col("since").fill_null(began.cast(pl.Datetime("us"))))
    same = old.case.pins.join(before, "pin_id").group_by(_TERMS).agg(pl.min("since"))
    return since | dict(case.pins.join(same, _TERMS, nulls_equal=True).select("pin_id", "since").iter_rows())


def wagons_done(pins: pl.DataFrame, old: Plan | None, since: dict[str, datetime], terms: Terms) -> dict[str, int]:
    """By pin that sends wagons: those that have done as it says since it was first planned."""
    if old is None or "pin_costs" not in old.more:
        return {}
    done = _picked_wagons_gone(pins, old, terms)
    is_picking = pl.col("wagon_number").is_null() & (pl.col("origin").is_not_null() | pl.col("request_id").is_null())
    for pin in pins.filter(~is_picking, action="send").join(old.case.pins, _TERMS, "semi", nulls_equal=True).to_dicts():
        target = {"request_id": pin["request_id"]} if pin["request_id"] else {"destination": pin["station"]}
        wagon = {"wagon_number": pin["wagon_number"]} if pin["wagon_number"] else {}
        runs = _reported_after(terms.done, since[pin["pin_id"]]).filter(
            pl.col("kind").is_in(RUN_KINDS), **target, **wagon
        )
        done[pin["pin_id"]] = min(int(runs["wagons"].sum()), 1 if wagon else pin["wagons"] or 0)
    return done


def _picked_wagons_gone(pins: pl.DataFrame, old: Plan, terms: Terms) -> dict[str, int]:
    """Of so many wagons that the old plan picked, one has done its part once it has left its station."""
    began = max(datetime.combine(first_day(old), time()), reported_at(locations_of(old)) or datetime.min)
    runs, picked = _reported_after(terms.done, began), old.more["pinned_wagons"].drop_nulls("date")
    left = pl.concat(
        [
            picked.join(runs.select("wagon_number", station="origin"), ["wagon_number", "station"], "semi"),
            picked.filter(pl.col("wagon_number").is_null(), pl.col("date") < terms.as_of),
        ]
    )
    before = old.more["pin_costs"].select("pin_id", wagons="wagons_done")
    done = pl.concat([before, left.select("pin_id", "wagons")]).group_by("pin_id").agg(done=pl.sum("wagons"))
    same = old.case.pins.join(done, "pin_id").group_by(_TERMS).agg(pl.max("done"))
    return dict(pins.join(same, _TERMS, nulls_equal=True).select("pin_id", "done").iter_rows())


def _reported_after(runs: pl.DataFrame, moment: datetime) -> pl.DataFrame:
    return runs.filter(pl.col("date") >= moment.date(), (pl.col("reported") > moment).fill_null(True))


def earlier_costs(pins: pl.DataFrame, old: Plan | None) -> dict[str, tuple[float, int]]:
    """By pin, if it bound the old plan: what it cost there, and the wagons that it bound."""
    if old is None or "pin_costs" not in old.more:
        return {}
    costs = (
        old.more["pin_costs"]
        .filter(pl.col("status").is_in(["kept", "partly"]))
        .select("pin_id", "cost", "wagons_pinned")
    )
    same = old.case.pins.join(costs, "pin_id").drop("pin_id").unique(_TERMS, keep="first", maintain_order=True)
    found = pins.sort("pin_id").unique(_TERMS, keep="first").join(same, _TERMS, nulls_equal=True)
    return {pin: (cost, wagons) for pin, cost, wagons in found.select("pin_id", "cost", "wagons_pinned").iter_rows()}


def old_orders_of(old: Plan | None, numbers: pl.Series, network: Network) -> OldOrders:
    """The old orders of these wagons, as arcs of the new network."""
    if old is None or old.orders is None:
        return {}
    orders = old.orders.filter(pl.col("wagon_number").is_in(numbers.implode()), pl.col("kind") != "redirect")
    orders = with_layer(orders, network.layers)
    demands = network.demands.select("request_id", "period", "demand")
    arcs = orders.join(demands, ["request_id", "period"], "left").with_columns(
        pl.col("kind").cast(KIND).to_physical(),
        station_indices(network.stations, "origin", "destination", strict=False),
        pl.col("demand").fill_null(NONE),
        day=day_number("depart_date", old.case.settings),
    )
    found: OldOrders = {}
    for number, *arc in arcs.select("wagon_number", *ARC_KEY).drop_nulls().sort("day").iter_rows():
        found.setdefault(number, []).append(tuple(arc))
    return found
