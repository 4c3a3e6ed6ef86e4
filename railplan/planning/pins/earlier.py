"""What a replan takes from the plan before it: the pins that are carried out, their costs, and wagons' orders."""

from datetime import date

import polars as pl

from railplan.model.plan import Plan
from railplan.model.tables.inputs import PINS
from railplan.network.model import ARC_KEY, KIND, NONE, Network
from railplan.network.rules.layers import with_layer

OldOrders = dict[str | None, list[tuple[int, ...]]]  # by wagon number

_TERMS = [column.name for column in PINS.columns if column.name != "pin_id"]


def wagons_done(pins: pl.DataFrame, old: Plan | None, as_of: date) -> dict[str, int]:
    """By pin: the wagons that left under it before `as_of`, if the old plan was followed.

    A pin is known by its terms, since an id that the reader gave may change with the rows above it.
    """
    if old is None or "pin_costs" not in old.more:
        return {}
    left = old.more["pinned_wagons"].filter(pl.col("date") < as_of).select("pin_id", "wagons")
    before = old.more["pin_costs"].select("pin_id", wagons="wagons_done")
    done = pl.concat([before, left]).group_by("pin_id").agg(done=pl.sum("wagons"))
    same = old.case.pins.join(done, "pin_id").group_by(_TERMS).agg(pl.max("done"))
    return dict(pins.join(same, _TERMS, nulls_equal=True).select("pin_id", "done").iter_rows())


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
    orders = with_layer(old.orders.filter(pl.col("wagon_number").is_in(numbers.implode())), network.layers)
    demands = network.demands.select("request_id", "period", "demand")
    arcs = orders.join(demands, ["request_id", "period"], "left").with_columns(
        pl.col("kind").cast(KIND).to_physical(),
        pl.col("origin", "destination").cast(pl.Enum(network.stations), strict=False).to_physical(),
        pl.col("demand").fill_null(NONE),
        day=(pl.col("depart_date") - old.case.settings.start).dt.total_days(),
    )
    found: OldOrders = {}
    for number, *arc in arcs.select("wagon_number", *ARC_KEY).drop_nulls().sort("day").iter_rows():
        found.setdefault(number, []).append(tuple(arc))
    return found
