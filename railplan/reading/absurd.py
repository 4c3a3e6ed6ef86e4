"""Input that is well formed and absurd. Its warnings are grave: a scheduled run fails on them."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.reading.table import Table

_MOST_LEFT_OUT = 0.1
_LONGEST_RUN = timedelta(30)  # a wagon that comes free so soon after the plan ends is simply on a long run
_DATE, _WAGONS = pl.col("date"), pl.col("wagons")


def absurdities(case: Case, tables: dict[str, Table], max_age_days: int) -> Iterator[Problem]:
    requests = tables["requests"]
    if not case.requests["wagons"].sum():
        yield Problem(say("absurd.no_requests"), requests.file, grave=True)
    elif not case.requests.select((_WAGONS * pl.col("rate")).sum() + pl.col("shortfall_penalty").sum()).item():
        yield Problem(say("absurd.no_rates"), requests.file, grave=True)
    yield from fleet_absurdities(case, tables["fleet"], max_age_days)


def fleet_absurdities(case: Case, fleet: Table, max_age_days: int) -> Iterator[Problem]:
    yield from _lost_wagons(case, fleet)
    if case.seen is not None and (age := (case.settings.start - case.seen).days) > max_age_days:
        cause = say("absurd.stale_export", seen=case.seen, age=age, start=case.settings.start)
        yield Problem(cause, fleet.file, grave=True)


def _lost_wagons(case: Case, fleet: Table) -> Iterator[Problem]:
    left_out = 0 if case.locations is None else case.locations["left_out"].count()
    last = case.settings.start + timedelta(case.settings.horizon - 1)
    has_route = pl.col("station").is_in(case.routes["origin"].unique().to_list())

    def wagons(which: pl.Expr) -> int:
        return int(case.fleet.filter(which)["wagons"].sum())

    stranded = fleet.frame.filter(~has_route, last >= _DATE, _WAGONS > 0)
    yield from fleet.problems(stranded, None, lambda row: say("absurd.stranded", station=row["station"]))
    total = left_out + wagons(pl.lit(True))
    lost = left_out + wagons(~has_route | (last + _LONGEST_RUN < _DATE))
    if not wagons(has_route & (last >= _DATE)):
        yield Problem(say("absurd.no_wagons"), fleet.file, grave=True)
    elif lost >= _MOST_LEFT_OUT * total:
        yield Problem(say("absurd.left_out", count=lost, total=total, share=lost / total), fleet.file, grave=True)
