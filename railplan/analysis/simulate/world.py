"""A world that carries orders out, day by day. It knows the case and its own chance, and nothing of the solver."""

from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from railplan.analysis.simulate.chance import Chance, Upsets
from railplan.analysis.simulate.wagons import Wagons
from railplan.model.case import Case
from railplan.model.tables.inputs import conform

_DATES = pl.col("first_date", "last_date")


class ImpossibleOrder(Exception):
    """A way of dispatching ordered wagons that are not there, or more than a request has left."""


class World:
    """Each day, ask for the `morning`, and `carry_out` that day's orders. Money is booked on leaving, as in a plan."""

    def __init__(self, case: Case, upsets: Upsets, seed: int) -> None:
        self.case, self.upsets, self.day = case, upsets, 0
        self.chance = Chance(case.delays, int(case.fleet["wagons"].sum()), seed)
        self.wagons = Wagons(case.fleet, case.settings.start, self.chance)
        self.profit_by_day: list[float] = []
        self.loadings: list[tuple[str, date, int]] = []  # of the period under way
        self._stations = {row["station"]: row for row in case.stations.iter_rows(named=True)}
        self._factors = dict(case.wagon_types.select("wagon_type", "tariff_factor").iter_rows())
        self._services = {(row["kind"], row["station"]): row for row in case.services.iter_rows(named=True)}
        self._requests = self._requests_of(0)
        self._quotas_used: Counter[str] = Counter()
        self._unloadings: Counter[tuple[str, date]] = Counter()

    @property
    def today(self) -> date:
        return self.case.settings.start + timedelta(self.day)

    def morning(self) -> Case:
        """The whole case of the period under way, as a dispatcher has it this morning."""
        settings = self.case.settings
        period = self.day // settings.days
        if self.day % settings.days == 0:
            self.loadings = []
        if self.upsets.broken:
            broken = self.chance.breakdowns(self.day, self.upsets.broken / settings.days)
            self.wagons.hold(broken, self.day, self.upsets.repair_days)
        self._requests = self._as_withdrawn(self._requests_of(period), period)
        return replace(
            self.case,
            settings=replace(settings, start=settings.start + timedelta(period * settings.days)),
            requests=self._requests,
            forecast=self._requests_of(period + 1, dated_in=period),
            fleet=self.wagons.as_reported(self.day),
            actuals=self.actuals(),
            used=self._used(),
            warnings=(),
        )

    def actuals(self) -> pl.DataFrame:
        """What has been loaded in the period under way."""
        return pl.DataFrame(self.loadings, conform("actuals").schema, orient="row")

    def carry_out(self, orders: pl.DataFrame) -> None:
        """`orders` have the columns of a plan's moves. Those of other days are passed over."""
        orders = orders.filter(depart_date=self.today)
        lanes = ["origin", "destination"]
        routes = self.case.routes.join(orders, lanes, "semi")
        today = orders.select("kind", *lanes, "request_id", "wagon_type", "condition", "wagons")
        free, requests = (
            self.wagons.standing(self.day),
            self._requests.rows_by_key("request_id", named=True, unique=True),
        )
        money = 0.0
        for order in today.join(routes, lanes, "left").sort(today.columns).iter_rows(named=True):
            there = free.get((order["origin"], order["wagon_type"], order["condition"] or "clean"), [])
            if len(there) < order["wagons"]:
                raise ImpossibleOrder(f"{self.today}: only {len(there)} wagons for {order}")
            going = np.array([there.pop() for _ in range(order["wagons"])])
            money += self._run(order, going, requests.get(order["request_id"])) * order["wagons"]
        if (self._loaded() > self._requests["wagons"]).any():
            raise ImpossibleOrder(f"{self.today}: a request got more wagons than it asks for")
        self.profit_by_day.append(money - self._idle_cost(free) - self._penalties())
        self.day += 1

    def _run(self, order: dict[str, Any], going: np.ndarray, request: dict[str, Any] | None) -> float:
        """Sends the wagons off, and gives what each earns."""
        kind, condition = order["kind"], order["condition"] or "clean"
        if request is not None:
            days, amount = order["loaded_days"], request["rate"]
            condition = "dirty" if request["leaves_dirty"] else condition
            self.loadings.append((order["request_id"], self.today, len(going)))
            self._unloadings[order["destination"], self.today + timedelta(days)] += len(going)
        elif kind == "empty":
            days = order["empty_days"]
            amount = (
                -order["empty_tariff"] * self._factors.get(order["wagon_type"], 1.0) - self.case.settings.empty_run_fee
            )
            self._quotas_used.update(dict.fromkeys(self._quotas_of(order), len(going)))
        else:
            service = self._services[kind, order["origin"]]
            days, amount, condition = service["days"], -(service["cost"] or 0.0), "clean"
        self.wagons.send(going, self.day, kind, days, order["destination"], condition)
        return float(amount)

    def _quotas_of(self, order: dict[str, Any]) -> list[str]:
        def names(quota: dict[str, Any], end: str) -> bool:
            own = {order[end], self._stations[order[end]]["railway"]}
            return quota[end] is None or not own.isdisjoint(quota[end].split("|"))

        return [
            quota["quota_id"]
            for quota in self.case.quotas.iter_rows(named=True)
            if quota["first_date"] <= self.today <= quota["last_date"]
            and names(quota, "origin")
            and names(quota, "destination")
        ]

    def _idle_cost(self, free: dict[tuple[Any, ...], list[int]]) -> float:
        standing: Counter[str] = Counter()
        for (station, *_), there in free.items():
            standing[station] += len(there)
        settings, cost = self.case.settings, 0.0
        for station, wagons in standing.items():
            own, places = (self._stations[station][name] for name in ("idle_cost_per_day", "max_standing"))
            cost += wagons * (settings.idle_cost_per_day if own is None else own)
            cost += 0 if places is None else max(wagons - places, 0) * settings.overflow_cost_per_day
        return cost

    def _penalties(self) -> float:
        """Paid on a period's last day."""
        if (self.day + 1) % self.case.settings.days:
            return 0.0
        short = (self._requests["min_wagons"] - self._loaded()).clip(0)
        return float((short * self._requests["shortfall_penalty"]).sum())

    def _loaded(self, requests: pl.DataFrame | None = None) -> pl.Series:
        loaded: Counter[str] = Counter()
        for request, _, wagons in self.loadings:
            loaded[request] += wagons
        ids = (self._requests if requests is None else requests)["request_id"]
        return pl.Series([loaded[request] for request in ids], dtype=pl.Int64)

    def _requests_of(self, period: int, dated_in: int | None = None) -> pl.DataFrame:
        """Later periods repeat the requests, or the forecast, which may be dated in the first period or the second."""
        settings = self.case.settings
        shift = pl.duration(days=(period if dated_in is None else dated_in) * settings.days)
        if period == 0 or self.case.forecast is None:
            return self.case.requests.with_columns(_DATES + shift).sort("request_id")
        late = (pl.coalesce(_DATES) >= settings.start + timedelta(settings.days)).fill_null(False)
        return self.case.forecast.with_columns(_DATES + shift - pl.duration(days=late * settings.days)).sort(
            "request_id"
        )

    def _as_withdrawn(self, requests: pl.DataFrame, period: int) -> pl.DataFrame:
        """A withdrawn request asks for no more than it has got, and its minimum lapses."""
        days = self.case.settings.days
        gone = pl.Series(
            self.chance.cancellations(period, requests.height, days, self.upsets.cancelled) <= self.day % days
        )
        return requests.with_columns(
            wagons=pl.when(gone).then(self._loaded(requests)).otherwise("wagons"),
            min_wagons=pl.when(~gone).then("min_wagons"),
        )

    def _used(self) -> pl.DataFrame:
        quotas = [{"kind": "quota", "quota_id": quota, "wagons": n} for quota, n in sorted(self._quotas_used.items())]
        unloadings = [
            {"kind": "unloading", "station": station, "date": day, "wagons": n}
            for (station, day), n in sorted(self._unloadings.items())
            if day >= self.today and self._stations[station]["max_unloadings_per_day"] is not None
        ]
        return pl.DataFrame([*quotas, *unloadings], conform("used").schema)
