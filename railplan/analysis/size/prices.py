"""What the present fleet's plan says that wagons are worth, without planning again."""

from datetime import date, timedelta

import polars as pl

from railplan.model.case import Case
from railplan.model.plan import Plan

_WAGONS, _DATE = pl.col("wagons"), pl.col("date")
_DAY = timedelta(1)
_KIND = ["wagon_type", "condition", "pools"]


class Worths:
    """Of rows of a fleet. A figure is None if the plan has no price for one of the rows."""

    def __init__(self, plan: Plan, first: date, last: date) -> None:
        self._values, self._first, self._last = plan.values, first, last
        layers = plan.values["pools"].drop_nulls().unique()
        self._pools = {pool: pools for pools in layers for pool in pools.split("|")}
        loads = plan.moves.filter(kind="loaded")
        days = ((pl.col("arrive_date") - pl.col("depart_date")).dt.total_days() * _WAGONS).sum() / _WAGONS.sum()
        self._round_trip = timedelta(round(2 * loads.select(days).item())) if loads.height else last - first + _DAY

    def total(self, rows: pl.DataFrame) -> float | None:
        """The most that they add by the last day."""
        return self._sum(rows, pl.col("worth"))

    def of_lease(self, held: pl.DataFrame, case: Case) -> float:
        """About what is lost by handing its wagons back as dated.

        That is what the fleet gives up to have them at the return station on that day or, with no such station, what
        they would then be worth. A wagon with no time for a load loses all its worth, and pays for its run home.
        """
        routes = case.routes.select("empty_tariff", "empty_days", station="origin", return_station="destination")
        rows = held.join(routes, ["station", "return_station"], "left").join(case.wagon_types, "wagon_type", "left")
        at_home = _DATE.clip(self._first) + pl.duration(days=pl.col("empty_days").fill_null(0))
        has_time = at_home + self._round_trip / 2 <= pl.col("lease_end")
        hurried = rows.filter(~has_time)
        run = pl.col("empty_tariff") * pl.col("tariff_factor").fill_null(1) + case.settings.empty_run_fee
        ends = rows.filter(has_time).with_columns(
            station=pl.coalesce("return_station", "station"), date="lease_end", condition=None
        )
        price = pl.coalesce("fetch_cost", "worth") if held["return_station"].count() else pl.col("worth")
        return sum(
            filter(None, (self.total(hurried), hurried.select((_WAGONS * run).sum()).item(), self._sum(ends, price)))
        )

    def lasting(self, rows: pl.DataFrame, since: date) -> float | None:
        """What one of them earns a day: how fast its worth falls, at the same stations, as it comes free later.

        The last round trip is left out, since a load that leaves then is paid in full for a part of its days. None if
        less than one is left. The days are those from `since`, or the last half of them if that is too late.
        """
        end = self._last - self._round_trip
        if end - self._first < self._round_trip:
            return None
        begin = max(self._first, min(since, end - max(self._round_trip, (end - self._first) // 2)))
        places = self._in_layers(rows).group_by(*_KIND, "station").agg(_WAGONS.sum())
        priced = places.join(self._values.filter(_DATE.is_between(begin, end)), [*_KIND, "station"], nulls_equal=True)
        if priced.is_empty():
            return None
        days = priced.group_by(day=_DATE.cast(pl.Int64)).agg(worth=(pl.col("worth") * _WAGONS).sum() / _WAGONS.sum())
        return float(days.sort("day").select(-pl.cov("day", "worth") / pl.var("day")).item())

    def _sum(self, rows: pl.DataFrame, price: pl.Expr) -> float | None:
        nodes = self._in_layers(rows).join(self._values, [*_KIND, "station", "date"], "left", nulls_equal=True)
        amounts = nodes.select(_WAGONS * price).to_series()
        return None if amounts.has_nulls() else float(amounts.sum())

    def _in_layers(self, rows: pl.DataFrame) -> pl.DataFrame:
        pools = pl.col("pool").replace_strict(self._pools, default=None, return_dtype=pl.String)
        return rows.select(
            *("wagon_type", "station", "wagons", _DATE.clip(self._first)),
            condition=pl.col("condition").cast(pl.String).replace("clean", None),
            pools=pools,
        )
