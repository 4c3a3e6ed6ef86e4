"""The lowest rate worth accepting for a request that is not in the plan, from the plan's saved prices."""

import datetime
from dataclasses import dataclass, fields
from datetime import date

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import Message, phrases, say
from railplan.model.plan import Plan, first_day, last_day, last_lookahead_day
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform
from railplan.model.tables.spec import Spelling
from railplan.planning.reasons.loads import cheapest_loads, possible_loads, with_routes
from railplan.planning.reasons.messages import rates_differ, sentences
from railplan.planning.reasons.prices import prices_of
from railplan.planning.reasons.requests import closed_reason, load_facts
from railplan.reading.clean.wagon_types import type_named
from railplan.reading.directory import Directory
from railplan.reading.words import fold, nearest, quoted

_ENQUIRIES_AT_A_TIME = 4000


@dataclass(frozen=True)
class Enquiry:
    """Station codes, and the dates on which the client could load. No `wagon_type` asks for each type in turn.

    The cargo and the client matter where a ban names them, or the cargo needs a clean wagon or dirties it.
    """

    origin: str
    destination: str
    first_date: datetime.date
    last_date: datetime.date
    wagon_type: str | None = None
    cargo: str | None = None
    client: str | None = None


@dataclass(frozen=True)
class Quote:
    """For one load on the cheapest `date`: `rate` = `fetch_cost` + `slot_price` − `worth_after`.

    `series_rate` is a lower rate that holds only if one wagon comes back until it has made `series_loads` loads. Where
    no rate would do there is only a `reason`, one of the codes of a plan's requests.
    """

    wagon_type: str | None
    reason: str | None = None
    rate: float | None = None
    date: datetime.date | None = None
    series_rate: float | None = None
    series_loads: int | None = None
    fetch_cost: float | None = None
    slot_price: float | None = None
    worth_after: float | None = None


@dataclass(frozen=True)
class VolumeQuote:
    """`rate` is what carrying `carried` of the `wagons` asked for costs the plan, a wagon.

    Both plans compared have a gap, so the true figure is only known to lie from `lowest` to `highest`.
    """

    wagon_type: str | None
    wagons: int
    carried: int = 0
    rate: float | None = None
    lowest: float | None = None
    highest: float | None = None
    reason: str | None = None  # why not all are carried


def enquiry_for(
    plan: Plan,
    origin: str,
    destination: str,
    on: date | None = None,
    wagon_type: str | None = None,
    cargo: str | None = None,
    client: str | None = None,
) -> Enquiry:
    """The enquiry that typed names mean. With no date it is for what is left of the month."""
    faults: list[str] = []
    stations = Directory(plan.case.stations)
    start, end = _station(stations, origin, "origin", faults), _station(stations, destination, "destination", faults)
    first, last = first_day(plan), last_lookahead_day(plan)
    if on and not first <= on <= last:
        faults.append(say("quotes.bad_date", date=on, first=first, last=last))
    enquiry = Enquiry(
        start,
        end,
        on or first,
        on or last_day(plan),
        _wagon_type(plan, wagon_type, faults) if wagon_type else None,
        _name(plan.case, "cargo", cargo, faults) if cargo else None,
        _name(plan.case, "client", client, faults) if client else None,
    )
    if faults:
        raise InputError(map(Problem, faults))
    return enquiry


def quote(plan: Plan, enquiry: Enquiry) -> list[Quote]:
    """A quote for each wagon type of the fleet, or for the one asked for."""
    rows = quotes(plan, as_requests(plan, pl.DataFrame([vars(enquiry)])))
    return [Quote(*row) for row in rows.select(field.name for field in fields(Quote)).iter_rows()]


def price_sheet(plan: Plan, lanes: pl.DataFrame | None = None, days: tuple[date, date] | None = None) -> pl.DataFrame:
    """The fields of `Quote` by lane and wagon type. By default, the requests' lanes over the rest of the month."""
    lanes = (plan.case.requests if lanes is None else lanes).select("origin", "destination").unique()
    first, last = days or (first_day(plan), last_day(plan))
    dates = {"first_date": first, "last_date": last, "wagon_type": None}
    return quotes(plan, as_requests(plan, lanes.sort(pl.all()).with_columns(**dates)))


def as_requests(plan: Plan, enquiries: pl.DataFrame) -> pl.DataFrame:
    """Rows with the fields of `Enquiry` as rows of `requests`, one for each wagon type."""
    asked = enquiries["wagon_type"].drop_nulls().cast(pl.String)
    types = asked.unique() if len(asked) else plan.values["wagon_type"].unique()
    rows = enquiries.drop("wagon_type").join(
        types.sort().to_frame("wagon_types"), how="cross", maintain_order="left_right"
    )
    rows = conform("requests", rows).drop("needs_clean", "leaves_dirty")
    return conform("requests", rows.join(_cargo_rules(plan), "cargo", "left", maintain_order="left"))


def quotes(plan: Plan, requests: pl.DataFrame) -> pl.DataFrame:
    """`as_requests` with the fields of `Quote`."""
    demands = with_routes(plan, requests.with_columns(wanted=plan.case.settings.horizon)).with_row_index("demand")
    prices = prices_of(plan, pl.concat([demands["origin"], demands["destination"]]))

    def priced(part: pl.DataFrame) -> pl.DataFrame:
        loads = possible_loads(plan, prices, part)
        costs = ("date", "single_cost", "series_cost", "series_loads", "fetch", "slots", "after")
        part = part.join(load_facts(loads), "demand", "left", maintain_order="left")
        return part.join(cheapest_loads(plan, loads).select("demand", *costs), "demand", "left", maintain_order="left")

    firsts = range(0, max(demands.height, 1), _ENQUIRIES_AT_A_TIME)
    series = pl.when(pl.col("series_loads") > 1)
    return pl.concat(priced(demands.slice(first, _ENQUIRIES_AT_A_TIME)) for first in firsts).select(
        "origin",
        "destination",
        wagon_type="wagon_types",
        reason=pl.when(pl.col("single_cost").is_null()).then(pl.coalesce(closed_reason(plan), "blocker")),
        rate="single_cost",
        date="date",
        series_rate=series.then("series_cost"),
        series_loads=series.then("series_loads"),
        fetch_cost="fetch",
        slot_price="slots",
        worth_after="after",
    )


def quote_message(quote: Quote) -> Message:
    if quote.rate is None:
        return say("quotes.none", why=say(f"quotes.{quote.reason}"))
    lowest = say("quotes.rate", rate=quote.rate)
    series = say("quotes.series", rate=quote.series_rate, loads=quote.series_loads) if quote.series_loads else None
    return sentences([lowest, series, say("quotes.below_zero") if quote.rate < 0 else None]) or lowest


def volume_message(quote: VolumeQuote) -> Message:
    why = quote.reason and say(f"quotes.{quote.reason if quote.reason in phrases('quotes') else 'no_wagon'}")
    if quote.rate is None:
        return say("quotes.none", why=why)
    rate = say("quotes.volume", rate=quote.rate, wagons=quote.carried, total=quote.rate * quote.carried)
    short = say("quotes.volume_short", carried=quote.carried, wagons=quote.wagons) if why else None
    wide = quote.lowest is not None and quote.highest is not None and rates_differ(quote.lowest, quote.highest)
    return sentences([short, rate, say("quotes.range", low=quote.lowest, high=quote.highest) if wide else None]) or rate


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
    tables = [table for table in (case.requests, case.bans, case.cargoes) if column in table.columns]
    known = pl.concat(table[column] for table in tables).drop_nulls().unique().sort().to_list()
    if (found := _spelt(typed, known)) is None and known:
        alike = nearest(typed, known, limit=3) or known[:3]
        faults.append(say(f"quotes.bad_{column}", typed=quoted(typed), known=[*map(quoted, alike)]))
    return found


def _spelt(typed: str, names: list[str]) -> str | None:
    found = [typed] if typed in names else [name for name in names if fold(name) == fold(typed)]
    return found[0] if len(found) == 1 else None


def _cargo_rules(plan: Plan) -> pl.DataFrame:
    """As `cargoes` says, or else as any request with that cargo does."""
    flags = pl.col("needs_clean", "leaves_dirty")
    in_requests = plan.case.requests.group_by("cargo").agg(flags.any())
    return pl.concat([plan.case.cargoes, in_requests]).unique("cargo", keep="first")
