"""Answers a sales manager's enquiry from a plan: a marginal price, a sheet of them, or the price of a volume."""

from dataclasses import replace
from datetime import date

import polars as pl

from railplan.analysis.quote.lane import Enquiry, Quote, VolumeQuote, as_requests, quote, quotes
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.options import OnProgress, Options
from railplan.model.period import last_day, last_lookahead_day
from railplan.model.plan import Plan, first_day
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits
from railplan.model.tables.model import Spelling
from railplan.reading.clean.wagon_types import type_named
from railplan.reading.directory import Directory
from railplan.reading.words import fold, nearest, quoted

__all__ = ["Enquiry", "Quote", "VolumeQuote", "enquiry_for", "price_sheet", "quote", "quote_volume"]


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


def price_sheet(plan: Plan, lanes: pl.DataFrame | None = None) -> pl.DataFrame:
    """The fields of `Quote` by lane and wagon type, over the rest of the month. By default, the requests' lanes."""
    lanes = (plan.case.requests if lanes is None else lanes).select("origin", "destination").unique()
    dates = {"first_date": first_day(plan), "last_date": last_day(plan), "wagon_type": None}
    return quotes(plan, as_requests(plan, lanes.sort(pl.all()).with_columns(**dates)))


def quote_volume(
    plan: Plan, enquiry: Enquiry, wagons: int, options: Options | None = None, on_progress: OnProgress | None = None
) -> list[VolumeQuote]:
    """For each wagon type, what the rest of the plan gives up to carry so many wagons. It plans again for each."""
    from railplan.analysis.quote.volume import Trials  # loads the solver

    if not 1 <= wagons <= limits.COUNT:
        raise InputError(say("quotes.bad_wagons", wagons=wagons, most=limits.COUNT))
    if enquiry.last_date > last_day(plan):
        raise InputError(say("quotes.past_month", last=last_day(plan)))
    trials = Trials(plan, options or Options(), on_progress)
    return [
        VolumeQuote(one.wagon_type, wagons, reason=one.reason)
        if one.reason
        else trials.price(replace(enquiry, wagon_type=one.wagon_type), wagons)
        for one in quote(plan, enquiry)
    ]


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
