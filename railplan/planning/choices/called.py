"""The turns that something other than profit calls for: a pin, an issued order, a lease or a ban."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.plan import Plan
from railplan.network.arcs import empty_cost, station_indices
from railplan.network.model import Network
from railplan.network.rules.redirection import passing_wagons, turns_of
from railplan.planning.pins.fleet import DATES
from railplan.planning.pins.model import Pin
from railplan.planning.reasons.runs import bans_on
from railplan.planning.terms import Terms

_NUMBER, _END = pl.col("wagon_number"), pl.col("day") + pl.col("days")
_IS_TURN = pl.col("kind") == "redirect"
_WANTED = pl.Schema({"wagon_number": pl.String, "destination": pl.Int64})


@dataclass(frozen=True, eq=False)
class Calls:
    """`turns` are settled. The `open` wagons have a choice.

    Those of them that `must` be turned have only the choice of where to. `closed` has, by `wagon_number` or for all,
    each `destination` that is forbidden.
    """

    turns: pl.DataFrame
    open: pl.DataFrame
    closed: pl.DataFrame
    pins: list[Pin]  # those that bear on a wagon that could be turned


def called_for(
    case: Case, network: Network, placed: pl.DataFrame, pins: list[Pin], terms: Terms, previous: Plan | None
) -> Calls:
    """A pin comes first, then a turn that has been issued, and then a lease whose end only a turn can meet."""
    dates = placed.select("wagon_number", "return_station", *DATES)
    wagons = passing_wagons(case, network, terms.as_of).join(dates, "wagon_number", "left", maintain_order="left")
    steered = [pin for pin in pins if pin.action != "forbid"]
    is_steered = _NUMBER.is_in([pin.wagon_number for pin in steered if pin.wagon_number]) | pl.col("bound_for").is_in(
        [pin.origin for pin in pins if pin.origin is not None and not pin.binds_totals]
    )
    free = wagons.filter(~is_steered)
    closed = pl.DataFrame(
        [(pin.wagon_number, pin.station) for pin in pins if pin.action == "forbid" and pin.station is not None],
        _WANTED,
        orient="row",
    )
    wanted = [_by_pins(case, network, wagons, steered), _issued(network, free, terms), _going_home(network, free)]
    turns = turns_of(
        case, network, pl.concat(wanted, how="diagonal").join(wagons, "wagon_number", maintain_order="left")
    )
    turns = allowed_turns(network, turns, closed).unique("wagon_number", keep="first", maintain_order=True)
    turns = _with_room(network, turns).with_columns(must=True)
    kept_away = closed.drop_nulls("wagon_number").select("wagon_number", bound_for="destination")
    must = pl.concat([free.join(kept_away, kept_away.columns, "semi"), _into_new_bans(case, network, free, previous)])
    free = free.join(turns, "wagon_number", "anti").with_columns(must=_NUMBER.is_in(must["wagon_number"].implode()))
    numbers = set(wagons["wagon_number"])
    closes = (pin for pin in pins if pin.binds_totals and pin.station is not None and numbers)
    return Calls(turns, free, closed, [*(pin for pin in pins if pin.wagon_number in numbers), *closes])


def allowed_turns(network: Network, turns: pl.DataFrame, closed: pl.DataFrame) -> pl.DataFrame:
    """Those that are not `closed`. A leased wagon is turned homewards, or to where it can still get home in time.

    That takes a direct route home, where `days_home` would allow for a way round.
    """
    to = turns["destination"]
    home = turns["return_station"].fill_null(to)
    back = pl.Series(network.empties.days[to.to_numpy(), home.to_numpy()]) * (home != to)
    in_time = (_END + back <= pl.col("lease_day")) & ((back > 0) | (home == to))
    turns = turns.filter(
        pl.col("lease_day").is_null() | in_time | pl.col("destination").eq_missing(pl.col("return_station"))
    )
    to_all = closed.filter(_NUMBER.is_null())
    turns = turns.join(to_all, "destination", "anti", maintain_order="left")
    return turns.join(closed, ["wagon_number", "destination"], "anti", maintain_order="left")


def _by_pins(case: Case, network: Network, wagons: pl.DataFrame, pins: list[Pin]) -> pl.DataFrame:
    """A wagon that is sent to a station is turned to it. For a request, only if going on would not do for less."""
    rows, wanted = {row["wagon_number"]: row for row in wagons.iter_rows(named=True)}, []
    held = {pin.wagon_number for pin in pins if pin.action == "hold"}
    for pin in pins:
        if (wagon := rows.pop(pin.wagon_number, None)) is None or pin.wagon_number in held:
            continue
        if pin.demand is None:
            wanted.append((pin.wagon_number, pin.station))
            continue
        loads = network.arcs.filter(demand=pin.demand, layer=wagon["layer"])
        origin, last = network.demands["origin"][pin.demand], loads["day"].to_numpy().max(initial=-1)
        starts, days = np.array([wagon["origin"], wagon["bound_for"]]), np.array([wagon["day"], wagon["free_day"]])
        cost = empty_cost(network, wagon["layer"], days.clip(max=network.horizon - 1), starts, origin)
        turn, go_on = np.where(days + network.empties.days[starts, origin] <= last, cost, np.inf)
        if turn + (case.settings.redirect_fee or 0.0) < go_on:
            wanted.append((pin.wagon_number, origin))
    return pl.DataFrame(wanted, _WANTED, orient="row")


def _issued(network: Network, wagons: pl.DataFrame, terms: Terms) -> pl.DataFrame:
    """A turn stands for as long as its wagon is still at the station where it was to be turned."""
    orders = (
        terms.issued.filter(_IS_TURN)
        .sort("date", "wagon_number")
        .with_columns(station_indices(network.stations, "origin", "destination", strict=False))
    )
    return orders.join(wagons, ["wagon_number", "origin"], "semi").select("wagon_number", "destination").drop_nulls()


def _going_home(network: Network, wagons: pl.DataFrame) -> pl.DataFrame:
    leased = wagons.drop_nulls(["lease_day", "return_station"])
    days, home = network.empties.days, leased["return_station"].to_numpy()
    onward, at_once = (pl.Series(days[leased[start].to_numpy(), home]) for start in ("bound_for", "origin"))
    going_on = pl.col("free_day") + onward
    sooner = leased.filter(going_on > pl.col("lease_day"), pl.col("day") + at_once < going_on)
    return sooner.select("wagon_number", destination="return_station")


def _into_new_bans(case: Case, network: Network, wagons: pl.DataFrame, previous: Plan | None) -> pl.DataFrame:
    """The wagons whose destination is closed to them from today until they arrive.

    A ban forbids only leaving. So one that the plan in force knew of, and let the wagon run into, calls for no turn.
    """
    banned = wagons.join(into_bans(case, network, wagons.with_columns(destination="bound_for")), "wagon_number", "semi")
    if previous is None or previous.orders is None:
        return banned
    unknown = case.bans.join(previous.case.bans, case.bans.drop("last_date").columns, "anti", nulls_equal=True)
    is_news = into_bans(replace(case, bans=unknown), network, banned.with_columns(destination="bound_for"))
    still_wanted = pl.concat([is_news["wagon_number"], previous.orders.filter(_IS_TURN)["wagon_number"]])
    return banned.filter(_NUMBER.is_in(still_wanted.implode()))


def into_bans(case: Case, network: Network, wagons: pl.DataFrame) -> pl.DataFrame:
    """The `wagon_number` of each whose `destination` takes no empty wagon at all, from its `day` to its `free_day`."""
    start, bans = case.settings.start, case.bans.filter(pl.col("origin").is_null(), pl.col("destination").is_not_null())
    runs = wagons.select(
        "wagon_number",
        *(network.stations.gather(wagons[end]).alias(end) for end in ("origin", "destination")),
        network.layers["wagon_type"].gather(wagons["layer"]),
        today=start + pl.duration(days="day"),
        arrival=start + pl.duration(days="free_day"),
        distance_km=pl.lit(None, pl.Float64),
    )
    lasting = (pl.col("rule_first_date") <= pl.col("today")) & (pl.col("arrival") <= pl.col("rule_last_date"))
    return bans_on(replace(case, bans=bans), "empty", runs).filter(lasting).select("wagon_number").unique()


def _with_room(network: Network, turns: pl.DataFrame) -> pl.DataFrame:
    room, fits = network.limits["most"].to_numpy().copy(), []
    for limits in turns["limits"].to_list():
        fits.append(bool((room[limits] > 0).all()))
        room[limits] -= fits[-1]
    return turns.filter(pl.Series(fits, dtype=pl.Boolean))
