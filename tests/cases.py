"""Small cases, built in a few lines."""

from datetime import date, timedelta

import polars as pl

from railplan.case.model import Settings, case_from_tables

START = date(2027, 4, 1)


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


def ban(kind, first, last, origin=None, destination=None):
    return {
        "kind": kind,
        "origin": origin,
        "destination": destination,
        "first_date": day(first),
        "last_date": day(last),
    }


def small_case(days=3, lookahead_days=0, idle_cost_per_day=0.0, stations=(), **tables):
    """A case from lists of rows. Stations that the rows name need not be listed."""
    rows = [row for name in ("routes", "requests", "forecast", "fleet") for row in tables.get(name, ())]
    named = {row[key] for row in rows for key in ("origin", "destination", "station") if key in row}
    unlisted = sorted(named - {row["station"] for row in stations})
    tables["stations"] = [*stations, *({"station": code} for code in unlisted)]
    frames = {name: pl.DataFrame(table, infer_schema_length=None) for name, table in tables.items()}
    return case_from_tables(Settings(START, days, lookahead_days, idle_cost_per_day), frames)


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
