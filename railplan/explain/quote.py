"""The lowest rate worth accepting for a request that is not in the plan, from the plan's saved prices."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from railplan.case.model import Case, case_from_tables
from railplan.explain.break_even import cheapest_loads, price_loads
from railplan.network.build import build_network
from railplan.network.model import Floats, Network
from railplan.plan.model import Plan

# All that a quote reads of a plan, besides the routes between its two stations.
TABLES_USED = ("values", "limits", "case.stations", "case.wagon_types", "case.bans")


@dataclass(frozen=True)
class Enquiry:
    """Station codes, and the dates on which the client could load. No `wagon_type` means any."""

    origin: str
    destination: str
    first_date: date
    last_date: date
    wagon_type: str | None = None


@dataclass(frozen=True, kw_only=True)
class Quote:
    """`single_load_rate` = `fetch_cost` + `slot_price` − `worth_after`, for the cheapest date and type.

    `rate` is the same, or lower where a wagon can come back for more loads within the dates.
    """

    rate: float
    single_load_rate: float
    date: date
    wagon_type: str | None
    fetch_cost: float
    slot_price: float
    worth_after: float


@dataclass(frozen=True)
class NoQuote:
    """No rate would do. `reason` is one of the codes of `Plan.requests`."""

    reason: str


def quote(plan: Plan, enquiry: Enquiry) -> Quote | NoQuote:
    """Puts the enquiry through the model's own rules, as the only request of a case with just its two stations."""
    case = _lane_case(plan, enquiry)
    network = build_network(case)
    if network.demands["days"][0] is None:
        return NoQuote("no_route")
    if network.loads.is_empty():
        return NoQuote("banned")
    if case.stations.filter(station=enquiry.origin, max_loadings_per_day=0).height:
        return NoQuote("station_limit")
    loads = price_loads(network.loads, *_saved_values(plan, network))
    best = cheapest_loads(network, loads.with_columns(slots=_slot_prices(plan, enquiry.origin)[loads["day"]]))
    if best.is_empty():
        return NoQuote("no_wagon")
    load = best.row(0, named=True)
    return Quote(
        rate=load["lowest_cost"],
        single_load_rate=load["single_cost"],
        date=case.settings.start + timedelta(load["day"]),
        wagon_type=network.types[load["type"]],
        fetch_cost=load["fetch"],
        slot_price=load["slots"],
        worth_after=load["after"],
    )


def _lane_case(plan: Plan, enquiry: Enquiry) -> Case:
    case, ends = plan.case, [enquiry.origin, enquiry.destination]
    values = plan.values.filter(station=enquiry.origin, date=case.settings.start)
    types = values if enquiry.wagon_type is None else values.filter(wagon_type=enquiry.wagon_type)
    request = vars(enquiry) | {"request_id": "quote", "wagons": 1, "rate": 0.0}
    tables = {
        "stations": case.stations.filter(pl.col("station").is_in(ends)),
        "routes": case.routes.filter(pl.col("origin").is_in(ends)).filter(pl.col("destination").is_in(ends)),
        "requests": pl.DataFrame([request]),
        "fleet": types.with_columns(wagons=1),
        "wagon_types": case.wagon_types,
        "bans": case.bans,
    }
    return case_from_tables(replace(case.settings, days=case.settings.horizon, lookahead_days=0), tables)


def _saved_values(plan: Plan, network: Network) -> tuple[Floats, Floats]:
    """`worth` (K, H + 1, N) and `fetch_cost` (K, H, N) at the network's stations."""
    stations = network.stations.to_frame("station").with_row_index("i")
    types = network.types.to_frame("wagon_type").with_row_index("k")
    values = plan.values.filter(pl.col("station").is_in(network.stations.implode()))
    values = values.join(stations, "station").join(types, "wagon_type", nulls_equal=True)
    node = values["k"].to_numpy(), _days(plan, values), values["i"].to_numpy()
    worth = np.zeros((types.height, network.horizon + 1, stations.height))
    fetch_cost = np.full(network.supply.shape, np.inf)
    worth[node], fetch_cost[node] = values["worth"], values["fetch_cost"].fill_null(np.inf)
    return worth, fetch_cost


def _slot_prices(plan: Plan, station: str) -> Floats:
    limits, prices = plan.limits.filter(station=station), np.zeros(plan.case.settings.horizon)
    prices[_days(plan, limits)] = limits["shadow_price"]
    return prices


def _days(plan: Plan, table: pl.DataFrame) -> np.ndarray:
    return (table["date"] - plan.case.settings.start).dt.total_days().to_numpy()
