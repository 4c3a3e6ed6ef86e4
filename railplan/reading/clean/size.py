"""Keeps a case within what fits in memory: cuts a full directory of stations, and refuses what is still too large."""

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.reading.table import Table


def keep_used_stations(tables: dict[str, Table]) -> None:
    """A railway that a rule names keeps one station, so that the stored case still knows it."""
    stations = tables["stations"]
    if (listed := stations.frame.height) <= limits.STATIONS:
        return
    named = {
        place
        for table in tables.values()
        for column in table.source.spec.columns
        if column.names and column.name in table.frame.columns
        for text in table.frame[column.name].unique().drop_nulls()
        for place in (text.split("|") if column.names == "place" else [text])
    }
    railway = pl.col("railway")
    is_used = pl.col("station").is_in(list(named)) | (railway.is_in(list(named)) & railway.is_first_distinct())
    stations.frame = stations.frame.filter(is_used)
    stations.source.notes.append(say("stations.kept", kept=stations.frame.height, listed=listed))


def too_large(case: Case) -> list[Problem]:
    days, stations = case.settings.horizon, case.stations.height
    types = max(1, case.fleet["wagon_type"].n_unique())
    requests = max(case.requests.height, 0 if case.forecast is None else case.forecast.height)
    by_day = {"types": types, "days": days}
    sizes = [
        (say("reading.size_stations"), stations, limits.STATIONS),
        (say("reading.size_station_days", **by_day, count=stations), types * days * stations, limits.STATION_DAYS),
        (say("reading.size_request_days", **by_day, count=requests), types * days * requests, limits.REQUEST_DAYS),
        (say("reading.size_wagons"), int(case.fleet["wagons"].sum()), limits.FLEET_WAGONS),
    ]
    return [
        Problem(say("reading.too_large", what=what, size=size, limit=limit))
        for what, size, limit in sizes
        if size > limit
    ]
