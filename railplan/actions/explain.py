"""Tells a sales manager what a saved plan does with one request, and why."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from railplan.case.problems import InputError
from railplan.explain.wording import Row, break_even_text, cause_text, price_caveat, shortfall_text, station_label
from railplan.plan.model import Plan, as_of, loaded_before
from railplan.plan.numbers import money
from railplan.reading.words import did_you_mean, fold, nearest, quoted
from railplan.store.plan_folder import read_plan

_TABLES_USED = ("requests", "moves", "limits", "case.stations", "case.bans")


def explain(folder: Path, request_id: str) -> str:
    plan = read_plan(folder, only=_TABLES_USED)
    rows = _rows_of(plan.requests, request_id)
    lines, named = [], None
    for row in rows:
        if (title := _title(plan, row)) != named:  # a forecast may use the id for another lane
            lines.append(named := title)
        lines += ["", _outcome(row), *(f"  {line}" for line in _details(plan, row) if line)]
    if any(break_even_text(row) for row in rows):
        lines += ["", price_caveat(plan.summary)]
    return "\n".join(lines)


def _rows_of(requests: pl.DataFrame, request_id: str) -> list[Row]:
    ids = requests["request_id"].unique().sort().to_list()
    typed = request_id.strip()
    found = [typed] if typed in ids else [known for known in ids if known.casefold() == typed.casefold()]
    if len(found) != 1:
        alike = found or [known for known in ids if fold(known) == fold(typed)] or nearest(typed, ids, limit=3)
        examples = f" Its ids look like {', '.join(map(quoted, ids[:3]))}." if ids else ""
        hint = did_you_mean([*map(quoted, alike[:3])]) or examples
        raise InputError(f"The plan has no request {quoted(request_id)}.{hint}")
    return list(requests.filter(request_id=found[0]).sort("period").iter_rows(named=True))


def _title(plan: Plan, row: Row) -> str:
    origin, destination = (station_label(plan.case.stations, row[end]) for end in ("origin", "destination"))
    about = [f"{origin} to {destination}", row["cargo"], row["client"], f"rate {money(row['rate'])}"]
    return f"Request {row['request_id']}: {', '.join(filter(None, about))}"


def _outcome(row: Row) -> str:
    period = "The month" if row["period"] == 0 else f"Look-ahead period {row['period']}"
    window = f", loading {_span(row['first_date'], row['last_date'])}" if row["first_date"] else ""
    return f"{period}{window}: {row['served']:,} of {row['wagons']:,} wagons served."


def _details(plan: Plan, row: Row) -> Iterator[str]:
    if row["period"] == 0 and (loaded := loaded_before(plan.summary).get(row["request_id"])):
        yield f"That is besides {loaded:,} already loaded by {as_of(plan.summary)}."
    loads = plan.moves.filter(request_id=row["request_id"], period=row["period"])
    if loads.height:
        yield f"Loaded on {_dates(loads['depart_date'])}."
    yield shortfall_text(row)
    yield cause_text(row)
    if row["reason"] in ("request_limit", "station_limit"):
        yield from _limits(plan, row)
    if row["reason"] == "no_wagon" and row["wagon_types"]:
        yield f"It allows: {row['wagon_types'].replace('|', ', ')}."
    if row["reason"] == "banned":
        yield from _bans(plan, row)
    yield break_even_text(row)
    if break_even_text(row):
        yield f"The cheapest day for it is {row['best_date']}."
        if row["shortfall_penalty"] and row["served"] < (row["min_wagons"] or 0):
            yield f"That rate allows for the penalty of {money(row['shortfall_penalty'])} that the wagon would save."
    elif row["reason"] not in (None, "not_fitted"):
        yield "No rate would change that."


def _limits(plan: Plan, row: Row) -> Iterator[str]:
    owner = {"request_id": row["request_id"]} if row["reason"] == "request_limit" else {"station": row["origin"]}
    limits = plan.limits.filter(pl.col("date").is_between(row["first_date"], row["last_date"]), **owner)
    full = limits.filter(pl.col("wagons_loaded") >= pl.col("max_wagons")).sort("shadow_price", "date")
    if full.height:
        dearest = full.row(-1, named=True)
        yield f"The limit of {dearest['max_wagons']:,} a day is reached on {_dates(full['date'])}."
        if dearest["shadow_price"] > 0:
            yield f"One more loading slot is worth up to {money(dearest['shadow_price'])}, on {dearest['date']}."


def _bans(plan: Plan, row: Row) -> Iterator[str]:
    def covers(end: str) -> pl.Expr:
        places = plan.case.stations.filter(station=row[end]).select("station", "railway").row(0)
        return pl.col(end).is_null() | pl.col(end).is_in([place for place in places if place])

    overlaps = (pl.col("first_date") <= row["last_date"]) & (pl.col("last_date") >= row["first_date"])
    bans = plan.case.bans.filter(pl.col("kind") != "empty", overlaps, covers("origin"), covers("destination"))
    for ban in bans.sort("first_date", "last_date", "origin", "destination").iter_rows(named=True):
        lane = f"from {ban['origin'] or 'anywhere'} to {ban['destination'] or 'anywhere'}"
        yield f"Ban {lane}, {_span(ban['first_date'], ban['last_date'])}."


def _span(first: date, last: date) -> str:
    return str(first) if first == last else f"{first} to {last}"


def _dates(dates: pl.Series) -> str:
    """Days in a row are joined into spans."""
    days = dates.unique().sort().to_list()
    firsts = [day for day in days if day - timedelta(1) not in days]
    lasts = [day for day in days if day + timedelta(1) not in days]
    return ", ".join(map(_span, firsts, lasts))
