"""The leases, return stations and pools that a new fleet takes from the one before, where it tells of none."""

from dataclasses import replace
from datetime import date

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.problems import Problem

_CARRIED = {"lease_end": "record.carried_leases", "return_station": "pools.carried_returns", "pool": "pools.carried"}
_NUMBER, _POOL, _END = map(pl.col, ("wagon_number", "pool", "lease_end"))


def with_leases_of(was: pl.DataFrame, case: Case, day: date) -> Case:
    """A wagon is known again by its number or else by its pool. A lease that neither can carry over is grave."""
    fleet, warnings = case.fleet, [*case.warnings]
    by_pool = _on_one_lease(was, fleet)
    is_stranger = _NUMBER.is_null() | (~_NUMBER.is_in(was["wagon_number"].implode()) & was["wagon_number"].has_nulls())
    for column, code in _CARRIED.items():
        if fleet[column].count() or (column == "pool" and case.pools.is_empty()):
            continue
        takes = _END.is_not_null() if column == "return_station" else pl.lit(True)
        value = _looked_up(was, "wagon_number", column)
        if column != "pool":
            value = pl.coalesce(value, pl.when(is_stranger).then(_looked_up(by_pool, "pool", column)))
        fleet = fleet.with_columns(pl.when(takes).then(value).alias(column))
        if count := fleet.drop_nulls(column)["wagons"].sum():
            warnings.append(Problem(say(code, count=count), "fleet"))
        if column != "pool":
            running = was.drop_nulls(column).filter(day <= _END).join(fleet, "wagon_number", "anti")
            strangers = fleet.filter(takes, is_stranger, pl.col(column).is_null(), pl.col("wagons") > 0)
            warnings += _lost(running.filter(_may_be_among(strangers, was)), "pools.leases_lost")
    return replace(case, fleet=fleet, warnings=tuple(warnings))


def with_moved_leases_told(was: pl.DataFrame, case: Case) -> Case:
    """For a fleet that a plan's moves have brought up to date. They do not tell which of its wagons are leased."""
    before, now = (fleet.filter(_NUMBER.is_null(), _END.is_not_null()) for fleet in (was, case.fleet))
    return case if now.height else replace(case, warnings=(*case.warnings, *_lost(before, "pools.leases_unfollowed")))


def _looked_up(rows: pl.DataFrame, key: str, column: str) -> pl.Expr:
    known = rows.drop_nulls([key, column]).unique(key)
    return pl.col(key).replace_strict(known[key], known[column], default=None, return_dtype=rows.schema[column])


def _on_one_lease(was: pl.DataFrame, fleet: pl.DataFrame) -> pl.DataFrame:
    """The pools whose wagons all had the same terms, and which have not grown."""
    alike = was.filter(pl.struct("lease_end", "return_station").n_unique().over("pool") == 1)
    pools = alike.group_by("pool", "lease_end", "return_station").agg(pl.sum("wagons"))
    return pools.join(fleet.group_by("pool").agg(now=pl.sum("wagons")), "pool").filter(
        pl.col("now") <= pl.col("wagons")
    )


def _may_be_among(strangers: pl.DataFrame, was: pl.DataFrame) -> pl.Expr:
    """Of an earlier wagon. Any may be among those whose pool is blank or new."""
    if strangers.join(was, "pool", "anti").height:
        return pl.lit(True)
    return _POOL.is_in(strangers["pool"].implode()).fill_null(False)


def _lost(leased: pl.DataFrame, code: str) -> list[Problem]:
    count = leased["wagons"].sum()
    return [Problem(say(code, count=count, first=leased["lease_end"].min()), "fleet", grave=True)] if count else []
