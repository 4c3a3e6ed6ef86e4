"""The lowest rate worth accepting for a request that is not in the plan."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from railplan.model.case import Case, without_leases
from railplan.model.messages import Message, phrases, say
from railplan.model.plan import Plan, first_day, last_day, last_lookahead_day
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform
from railplan.model.tables.spec import Spelling
from railplan.network.offers import Offer, Price
from railplan.planning.prices.market import Market
from railplan.planning.prices.saved import SavedPlan
from railplan.planning.reasons.loads import possible_loads, with_routes
from railplan.planning.reasons.messages import sentences
from railplan.planning.reasons.prices import prices_of
from railplan.planning.reasons.requests import closed_reason, load_facts, why_no_wagon
from railplan.reading.clean.pools import Names
from railplan.reading.clean.volumes import volumes_listed
from railplan.reading.clean.wagon_types import type_named
from railplan.reading.directory import Directory
from railplan.reading.names import legal_form
from railplan.reading.words import fold, nearest, quoted

_Types = tuple[str | None, ...]

_WIDE = 0.05  # of a rate: a range of less is not worth telling
_SHEET = pl.Schema(
    dict.fromkeys(["origin", "destination", "wagon_type", "reason"], pl.String())
    | dict.fromkeys(["rate", "lowest", "highest"], pl.Float64())
    | {"any_type": pl.Boolean(), "wagons": pl.Int64(), "carried": pl.Int64(), "date": pl.Date()}
)
_REQUEST_TERMS = (
    *("cargo", "client", "wagon_types", "weekdays", "needs_clean", "leaves_dirty", "min_group"),
    *("first_date", "last_date", "volume_ids"),
)


@dataclass(frozen=True)
class Enquiry:
    """The columns of a request, with the dates on which the client could load. No `wagon_types` means any.

    The cargo matters where a ban names it, and the client where a ban or a pool does. Unless the enquiry says so
    itself, the cargo also says whether it needs a clean wagon or dirties it. Where it `adds_to` a request, the pools
    that are bound to that request may load it too.
    """

    origin: str
    destination: str
    first_date: datetime.date
    last_date: datetime.date
    wagon_types: str | None = None
    cargo: str | None = None
    client: str | None = None
    weekdays: str | None = None
    needs_clean: bool | None = None
    leaves_dirty: bool | None = None
    min_group: int | None = None
    volume_ids: str | None = None
    adds_to: str | None = None


@dataclass(frozen=True)
class Quote:
    """`rate` is what the rest of the plan gives up for each of the `carried` wagons, of the `wagons` asked for.

    It is known to lie from `lowest` to `highest`, and only to be at least `lowest` where there is no `highest`.
    `reason` says why not all are carried, by one of the codes of a plan's requests. One wagon loads on `date`.
    """

    wagon_type: str | None
    wagons: int = 1
    carried: int = 0
    rate: float | None = None
    lowest: float | None = None
    highest: float | None = None
    reason: str | None = None
    date: datetime.date | None = None


class Quotes(NamedTuple):
    """The one price for a client who takes any of the wagon types allowed, and the price in each of them."""

    any_type: Quote
    by_type: list[Quote]


def enquiry_for(
    plan: Plan,
    origin: str,
    destination: str,
    on: date | None = None,
    wagon_type: str | None = None,
    cargo: str | None = None,
    client: str | None = None,
    request_id: str | None = None,
    days: tuple[date, date] | None = None,
    volume_id: str | None = None,
) -> Enquiry:
    """The enquiry that typed names mean. With no date it is for these `days`, or what is left of the month.

    The terms that are not typed are those of the month's request `request_id`, if one is named, and so is its window.
    """
    faults: list[str] = []
    stations = Directory(plan.case.stations)
    start, end = _station(stations, origin, "origin", faults), _station(stations, destination, "destination", faults)
    first, last = first_day(plan), last_lookahead_day(plan)
    if on and not first <= on <= last:
        faults.append(say("quotes.bad_date", date=on, first=first, last=last))
    typed = {
        "wagon_types": wagon_type and _wagon_type(plan, wagon_type, faults),
        "cargo": cargo and _name(plan.case, "cargo", cargo, faults),
        "client": client and _name(plan.case, "client", client, faults),
        "volume_ids": volume_id and _volume(plan.case, volume_id, faults),
    }
    terms = _terms_of(plan, request_id, faults) if request_id else {}
    if typed["cargo"] and typed["cargo"] != terms.get("cargo"):
        terms |= {"needs_clean": None, "leaves_dirty": None}
    first, last = days or (first, last_day(plan))
    first, last = max(first, terms.pop("first_date", None) or first), min(last, terms.pop("last_date", None) or last)
    if first > last and not on:
        faults.append(say("quotes.window_over", request=quoted(request_id or "")))
    if faults:
        raise InputError(map(Problem, faults))
    terms |= {name: value for name, value in typed.items() if value}
    is_same = pl.col("client").eq_missing(terms.get("client")) & pl.col("request_id").eq_missing(request_id)
    adds_to = next(iter(plan.case.requests.filter(is_same, origin=start, destination=end)["request_id"]), None)
    return Enquiry(start, end, on or first, on or last, **terms, adds_to=adds_to)


def quote(plan: Plan, enquiry: Enquiry) -> Quotes:
    """For one load, or one group of them."""
    return _quotes(*asked_of(plan, enquiry))[0]


def asked_of(plan: Plan, enquiry: Enquiry, wagons: int = 1) -> tuple[Plan, pl.DataFrame]:
    """The enquiry as a request with an id of its own, and the plan with the pools that may load it under that id."""
    case, name = plan.case, "quote"
    tables = (case.requests, case.forecast, case.pools, case.bans, case.pins)
    while any(name in table["request_id"] for table in tables if table is not None):
        name += "+"
    bound = case.pools.drop_nulls("request_id").filter(pl.col("request_id").eq_missing(enquiry.adds_to))
    pools = pl.concat([case.pools, bound.with_columns(request_id=pl.lit(name))])
    request = _as_requests(plan, [enquiry], wagons).with_columns(request_id=pl.lit(name))
    return replace(plan, case=replace(case, pools=pools)), request


def enquiry_notes(plan: Plan, enquiry: Enquiry) -> list[Message]:
    """What a price has assumed of pools and shared volumes."""
    notes = []
    if enquiry.client is None and (bound := pools_for_clients(plan.case, enquiry.origin)):
        notes.append(say("quotes.no_client", count=bound))
    if enquiry.volume_ids:
        notes.append(say("quotes.in_volumes", volumes=enquiry.volume_ids.split("|")))
    return notes


def pools_for_clients(case: Case, origin: str | None = None) -> int:
    """How many of the fleet's pools could load there, or anywhere, only if the client were known."""
    rows = case.pools.join(case.fleet, "pool", "semi").filter(pl.col("request_id").is_null())
    rows = rows.filter(pl.col("origin").is_null() | pl.col("origin").eq_missing(origin) | pl.lit(origin is None))
    for_anyone = rows.filter(pl.col("client").is_null(), pl.col("origin").is_null() | pl.lit(origin is not None))
    return rows.drop_nulls("client").join(for_anyone, "pool", "anti")["pool"].n_unique()


def price_sheet(plan: Plan, lanes: pl.DataFrame | None = None, days: tuple[date, date] | None = None) -> pl.DataFrame:
    """The fields of `Quote` by lane and wagon type. By default, the requests' lanes over the rest of the month.

    In a fleet of several types, each lane starts with its price for `any_type`.
    """
    ends = (plan.case.requests if lanes is None else lanes).select("origin", "destination").unique().sort(pl.all())
    first, last = days or (first_day(plan), last_day(plan))
    found = _quotes(plan, _as_requests(plan, [Enquiry(origin, end, first, last) for origin, end in ends.rows()]))
    rows = [
        {**lane, "any_type": is_any, **vars(one)}
        for lane, (any_type, by_type) in zip(ends.to_dicts(), found, strict=True)
        for is_any, one in [(True, any_type)] * (len(by_type) > 1) + [(False, one) for one in by_type]
    ]
    return pl.DataFrame(rows, _SHEET)


def _as_requests(plan: Plan, enquiries: Sequence[Enquiry], wagons: int = 1) -> pl.DataFrame:
    """As rows of `requests` that pay nothing, and have no id."""
    asked = {field.name: [getattr(one, field.name) for one in enquiries] for field in fields(Enquiry)}
    rows = conform("requests", pl.DataFrame(asked).with_columns(wagons=wagons, rate=0.0))
    rows = rows.with_columns(pl.max_horizontal("wagons", "min_group"))
    flags = ("needs_clean", "leaves_dirty")
    rows = rows.join(_cargo_rules(plan), "cargo", "left", maintain_order="left")
    return conform("requests", rows.with_columns(pl.coalesce(flag, f"{flag}_right") for flag in flags))


def priced(wagon_type: str | None, price: Price, wagons: int = 1) -> Quote:
    highest = float(price.highest) if np.isfinite(price.highest) else None
    return Quote(wagon_type, wagons, wagons, float(price.rate), float(price.lowest), highest)


def _quotes(plan: Plan, requests: pl.DataFrame) -> list[Quotes]:
    market = Market(SavedPlan(plan, requests))
    layers, start = market.setting.network.layers, plan.case.settings.start
    offered = market.loads.filter(pl.col("demand") >= market.first_enquiry).with_row_index("row")
    offered = offered.with_columns(wagon_type=layers["wagon_type"].gather(offered["layer"]))
    by_type = offered.group_by(pl.col("demand") - market.first_enquiry, "wagon_type").agg("row")
    rows, every = {(number, name): own for number, name, own in by_type.rows()}, layers["wagon_type"].unique().sort()
    allowed = [tuple(sorted(names.split("|")) if names else every) for names in requests["wagon_types"]]
    asked = [
        (number, types)
        for number, own in enumerate(allowed)
        for types in dict.fromkeys([own, *((one,) for one in own)])
    ]
    groups = requests["wagons"].to_list()
    offers = [
        Offer(np.array(sorted(row for one in types for row in rows.get((number, one), ())), int), most=groups[number])
        for number, types in asked
    ]
    prices = dict(zip(asked, market.prices(offered, offers), strict=True))
    unpriced = {one: offer for one, offer in zip(asked, offers, strict=True) if not prices[one]}
    unleased: list[Price | None] = [None] * len(unpriced)
    if plan.case.fleet["lease_end"].count() and any(len(offer.rows) for offer in unpriced.values()):
        no_leases = replace(plan, case=without_leases(plan.case))
        unleased = Market(SavedPlan(no_leases, requests)).prices(offered, list(unpriced.values()))
    reasons = _reasons(plan, requests, list(unpriced), unleased)

    def answer(number: int, types: _Types) -> Quote:
        if (price := prices[number, types]) is None:
            return Quote(types[0] if len(types) == 1 else None, reason=reasons[number, types])
        wagon_type, day = offered["wagon_type", "day"].row(price.row)
        if (mixed := prices[number, allowed[number]]) and mixed.rate > price.rate:  # as near as each was worked out
            price = mixed
        if price.loads < groups[number]:  # a large network prices a group by its cheapest wagon
            price = replace(price, highest=np.inf)
        return replace(priced(wagon_type, price, groups[number]), date=start + datetime.timedelta(day))

    return [Quotes(answer(number, own), [answer(number, (one,)) for one in own]) for number, own in enumerate(allowed)]


def _reasons(
    plan: Plan, requests: pl.DataFrame, unpriced: list[tuple[int, _Types]], unleased: list[Price | None]
) -> dict[tuple[int, _Types], str]:
    """Why no rate would do, for each row of the requests in some wagon types, given its price if no lease ended."""
    if not unpriced:
        return {}
    demands = with_routes(plan, requests[[number for number, _ in unpriced]].with_columns(wanted="wagons"))
    names = [types[0] if len(types) == 1 else requests["wagon_types"][number] for number, types in unpriced]
    costs = pl.Series([price and price.rate for price in unleased], dtype=pl.Float64)
    demands = demands.with_columns(wagon_types=pl.Series(names, dtype=pl.String), unleased_cost=costs).with_row_index(
        "demand"
    )
    prices = prices_of(plan, pl.concat([demands["origin"], demands["destination"]]))
    loads, in_other_pools = possible_loads(plan, prices, demands)
    facts = demands.join(load_facts(loads), "demand", "left").join(in_other_pools, "demand", "left")
    closed = closed_reason(plan).replace("no_wagon", None)
    blocker = pl.when("all_blocked", closed_reason(plan).is_null()).then("blocker")
    reason = pl.coalesce(closed, blocker, why_no_wagon())
    return dict(zip(unpriced, facts.sort("demand").select(reason).to_series(), strict=True))


def quote_message(quote: Quote) -> Message:
    why = quote.reason and say(f"quotes.{quote.reason if quote.reason in phrases('quotes') else 'no_wagon'}")
    if quote.rate is None:
        return say("quotes.none", why=why)
    if quote.wagons == 1:
        rate = say("quotes.rate", rate=quote.rate)
    else:
        rate = say("quotes.volume", rate=quote.rate, wagons=quote.carried, total=quote.rate * quote.carried)
    short = say("quotes.volume_short", carried=quote.carried, wagons=quote.wagons) if why else None
    return sentences([short, rate, rate_remark(quote)]) or rate


def rate_remark(quote: Quote) -> Message | None:
    """What a rate needs beside it: its range, if that is wide, and why it is below zero."""
    return sentences([_range_message(quote), say("quotes.below_zero") if (quote.rate or 0) < 0 else None])


def load_message(quote: Quote) -> Message:
    """When one wagon would load, and of which type it would be."""
    return say("quotes.load_in" if quote.wagon_type else "quotes.load_on", date=quote.date, wagon_type=quote.wagon_type)


def type_message(quote: Quote) -> Message:
    """A line of the list of prices by wagon type."""
    rate = None if quote.rate is None else say("quotes.rate_on", rate=quote.rate, date=quote.date)
    answer = sentences([rate, _range_message(quote)]) or quote_message(quote)
    return say("quotes.of_type", name=quote.wagon_type or say("quotes.untyped"), answer=answer)


def _range_message(quote: Quote) -> Message | None:
    if quote.rate is None or quote.lowest is None:
        return None
    if quote.highest is None:
        return say("quotes.at_least")
    is_wide = quote.highest - quote.lowest > max(_WIDE * abs(quote.rate), 0.5)
    return say("quotes.range", low=quote.lowest, high=quote.highest) if is_wide else None


def _terms_of(plan: Plan, request_id: str, faults: list[str]) -> dict[str, Any]:
    own = plan.case.requests.filter(request_id=request_id).select(_REQUEST_TERMS)
    if own.is_empty():
        faults.append(say("quotes.bad_request", typed=quoted(request_id)))
    return next(own.iter_rows(named=True), {})


def _station(directory: Directory, typed: str, end: str, faults: list[str]) -> str:
    found = directory.candidates(typed.strip())
    if len(found) != 1:
        faults.append(say(f"quotes.bad_{end}", cause=directory.cause(typed.strip())))
    return min(found, default=typed)


def _wagon_type(plan: Plan, typed: str, faults: list[str]) -> str | None:
    types = plan.values["wagon_type"].unique().drop_nulls().sort().to_list()
    if (found := _spelt(typed, types) or type_named(typed, set(types), Spelling())) is None:
        faults.append(
            say("quotes.bad_type" if types else "quotes.no_types", typed=quoted(typed), types=[*map(quoted, types)])
        )
    return found


def _name(case: Case, column: str, typed: str, faults: list[str]) -> str | None:
    """A cargo or a client. A misspelt one would escape its rules without a word, so it must be known."""
    tables = [table for table in (case.requests, case.bans, case.cargoes, case.pools) if column in table.columns]
    known = pl.concat(table[column] for table in tables).drop_nulls().unique().sort().to_list()
    meant = Names(known).meant(typed)
    is_one = len({*map(legal_form, meant)} - {""}) <= 1
    if (found := _spelt(typed, known) or (meant[0] if meant and is_one else None)) is None and known:
        alike = meant[:3] or nearest(typed, known, limit=3) or known[:3]
        faults.append(say(f"quotes.bad_{column}", typed=quoted(typed), known=[*map(quoted, alike)]))
    return found


def _volume(case: Case, typed: str, faults: list[str]) -> str | None:
    known = case.volumes["volume_id"].sort().to_list()
    found, unknown = volumes_listed([typed], set(known))[typed]
    if unknown or not found:
        alike = [*map(quoted, nearest(typed, known, limit=3) or known[:3])]
        faults.append(say("quotes.bad_volume" if known else "quotes.no_volumes", typed=quoted(typed), known=alike))
    return "|".join(found)


def _spelt(typed: str, names: list[str]) -> str | None:
    found = [typed] if typed in names else [name for name in names if fold(name) == fold(typed)]
    return found[0] if len(found) == 1 else None


def _cargo_rules(plan: Plan) -> pl.DataFrame:
    """As `cargoes` says, or else as any request with that cargo does."""
    flags = pl.col("needs_clean", "leaves_dirty")
    in_requests = plan.case.requests.group_by("cargo").agg(flags.any())
    return pl.concat([plan.case.cargoes, in_requests]).unique("cargo", keep="first")
