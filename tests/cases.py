"""Small cases, built in a few lines."""

from dataclasses import fields
from datetime import date, timedelta

import polars as pl

from railplan.model.case import Settings, case_from_tables

START = date(2027, 4, 1)  # a Thursday


def day(number):
    return START + timedelta(number)


def route(origin, destination, loaded_days=1, empty_days=1, empty_tariff=1.0, **more):
    times = {"loaded_days": loaded_days, "empty_days": empty_days}
    return {"origin": origin, "destination": destination, **times, "empty_tariff": empty_tariff, **more}


def request(request_id, origin, destination, wagons, rate, **more):
    lane = {"origin": origin, "destination": destination}
    return {"request_id": request_id, **lane, "wagons": wagons, "rate": rate, **more}


def wagons(station, count=1, on=0, **more):
    return {"station": station, "date": day(on), "wagons": count, **more}


def _dated(first, last, origin, destination):
    return {"origin": origin, "destination": destination, "first_date": day(first), "last_date": day(last)}


def ban(kind, first, last, origin=None, destination=None, **narrowed):
    return {"kind": kind, **_dated(first, last, origin, destination), **narrowed}


def quota(quota_id, wagons, first, last, origin=None, destination=None):
    return {"quota_id": quota_id, **_dated(first, last, origin, destination), "wagons": wagons}


def station(code, **more):
    return {"station": code, **more}


def service(station, kind, days=1, cost=0.0, max_per_day=None):
    return {"station": station, "kind": kind, "days": days, "cost": cost, "max_per_day": max_per_day}


def delays(kind, days, shares):
    """Rows of the delays table: `delays("empty", 2, {2: 0.75, 4: 0.25})`."""
    return [{"kind": kind, "days": days, "actual_days": actual, "share": share} for actual, share in shares.items()]


def used(kind, wagons, on=None, **whose):
    return {"kind": kind, "date": None if on is None else day(on), "wagons": wagons, **whose}


def pin(pin_id, action, until=None, **more):
    return {"pin_id": pin_id, "action": action, "until": None if until is None else day(until), **more}


def small_case(days=3, lookahead_days=0, idle_cost_per_day=0.0, stations=(), **more):
    """A case from settings and lists of rows. Stations that the rows name need not be listed."""
    settings = {field.name: more.pop(field.name) for field in fields(Settings) if field.name in more}
    rows = [row for name in ("routes", "requests", "forecast", "fleet", "services") for row in more.get(name, ())]
    named = {row[key] for row in rows for key in ("origin", "destination", "station") if key in row}
    unlisted = sorted(named - {row["station"] for row in stations})
    tables = more | {"stations": [*stations, *map(station, unlisted)]}
    frames = {name: pl.DataFrame(table, infer_schema_length=None) for name, table in tables.items()}
    return case_from_tables(Settings(START, days, lookahead_days, idle_cost_per_day, **settings), frames)


def paper_case():
    """The worked example of Belousov, Nevolin and Khachatryan (2020), doi:10.17323/2587-814X.2020.2.21.35."""
    loaded_days = [[0, 2, 1, 2], [1, 0, 2, 1], [1, 2, 0, 2], [1, 2, 1, 0]]
    empty_days = [[0, 1, 1, 1], [1, 0, 1, 1], [1, 1, 0, 2], [1, 2, 1, 0]]
    tariff = [[0, 1.9, 1.3, 1.9], [1.2, 0, 1.8, 0.9], [1.1, 1.2, 0, 1.6], [1.3, 1.5, 1.2, 0]]
    pairs = [(i, j) for i in range(4) for j in range(4) if i != j]
    return small_case(
        routes=[route(str(i + 1), str(j + 1), loaded_days[i][j], empty_days[i][j], tariff[i][j]) for i, j in pairs],
        requests=[
            request("R1", "1", "3", 3, 2.9),
            request("R2", "2", "1", 5, 1.1),
            request("R3", "2", "3", 4, 2.3),
            request("R4", "3", "2", 7, 1.9),
            request("R5", "3", "4", 6, 2.1),
        ],
        fleet=[wagons("2", 2), wagons("3", 1), wagons("4", 3), wagons("1", 5, on=1), wagons("4", 1, on=1)],
    )
