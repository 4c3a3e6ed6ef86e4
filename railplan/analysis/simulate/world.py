"""A world that carries orders out, day by day. It knows the case and its own chance, and nothing of the solver."""

from collections import Counter
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import polars as pl

from railplan.analysis.simulate.chance import Chance, Upsets
from railplan.analysis.simulate.wagons import Wagons
from railplan.analysis.simulate.ways import with_nearest_station
from railplan.check.pools import Pools
from railplan.model.case import Case
from railplan.model.locations import from_day
from railplan.model.tables.inputs import LOCATIONS, conform
from railplan.model.tables.outputs import EMPTY_KINDS, ORDERS

_DATES = pl.col("first_date", "last_date")


class ImpossibleOrder(Exception):
    """A way of dispatching ordered wagons that are not there, a load that they may not take, or too many loads."""


class World:
    """Each day, ask for the `morning`, and `carry_out` that day's orders. Money is booked on leaving, as in a plan."""

    def __init__(self, case: Case, upsets: Upsets, seed: int) -> None:
        self.case, self.upsets, self.day = case, upsets, 0
        self.chance = Chance(case.delays, int(case.fleet["wagons"].sum()), seed)
        self._pools = Pools(case)
        self.wagons = Wagons(case.fleet, self._pools.name(), case.settings.start, self.chance)
        self.redirects = self.turned_again = self.days_overdue = 0  # the last are wagon-days past the end of a lease
        self._places: dict[int, str] = {}  # where this morning's export shows the wagons that can be turned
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
        self.days_overdue += self.wagons.hand_back(self.day)
        locations = None if settings.redirect_fee is None else self._export()
        case = replace(
            self.case,
            settings=replace(settings, start=settings.start + timedelta(period * settings.days)),
            requests=self._requests,
            forecast=self._requests_of(period + 1, dated_in=period),
            fleet=self.wagons.as_reported(self.day, np.array(list(self._places), np.int64)),
            locations=locations,
            actuals=self.actuals(),
            used=self._used(),
            warnings=(),
        )
        return from_day(case, self.today)

    def _export(self) -> pl.DataFrame | None:
        """The empty wagons under way that are at a station of the case, as a location export shows them."""
        rows = with_nearest_station(self.wagons.running_empty(self.day), self.case.routes)
        self._places, now = dict(rows.select("wagon", "station").iter_rows()), datetime.combine(self.today, time())
        rows = rows.with_columns(wagon_number="wagon", reported=now, seen=now, state=pl.lit("running"), loaded=False)
        return LOCATIONS.conform(rows) if rows.height else None

    def actuals(self) -> pl.DataFrame:
        """What has been loaded in the period under way."""
        return pl.DataFrame(self.loadings, conform("actuals").schema, orient="row")

    def carry_out(self, orders: pl.DataFrame) -> None:
        """`orders` have the columns of a plan's moves or orders. Those of other days are passed over."""
        orders = ORDERS.conform(orders.filter(depart_date=self.today))
        lanes = ["origin", "destination"]
        routes = self.case.routes.join(orders, lanes, "semi")
        today = orders.select(
            "wagon_number", "kind", *lanes, "request_id", "wagon_type", "condition", "pools", "wagons"
        )
        loads = today.filter(kind="loaded").join(self._requests.select("request_id", "client"), "request_id")
        if not self._pools.may_load(loads).all():
            raise ImpossibleOrder(f"{self.today}: a pool got a load that is not its own")
        free = self.wagons.standing(self.day)
        requests = self._requests.rows_by_key("request_id", named=True, unique=True)
        money = 0.0
        today = today.join(routes, lanes, "left").sort(pl.col("wagon_number").is_null(), *today.columns)
        for order in today.iter_rows(named=True):
            money += self._run(order, self._taken(order, free), requests.get(order["request_id"])) * order["wagons"]
        if (self._loaded() > self._requests["wagons"]).any() or self._is_past_a_shared_volume():
            raise ImpossibleOrder(f"{self.today}: a request or a shared volume got more wagons than it asks for")
        self.profit_by_day.append(money - self._idle_cost(free) - self._penalties())
        self.day += 1

    def _taken(self, order: dict[str, Any], free: dict[tuple[Any, ...], list[int]]) -> np.ndarray:
        """The order's wagons, which are no longer `free`."""
        there = free.get((order["origin"], order["wagon_type"], order["condition"] or "clean", order["pools"]), [])
        number = int(order["wagon_number"] or -1)
        if order["kind"] == "redirect":
            going = [number] if self._places.pop(number, None) == order["origin"] else []
        elif number in there:
            going = [there.pop(there.index(number))]
        else:
            going = [there.pop() for _ in range(min(order["wagons"], len(there))) if number < 0]
        if len(going) < order["wagons"]:
            raise ImpossibleOrder(f"{self.today}: only {len(going)} wagons for {order}")
        if order["kind"] == "loaded" and self.wagons.lease_end[going].min() < self.day + order["loaded_days"]:
            raise ImpossibleOrder(f"{self.today}: a lease ends before {order}")
        return np.array(going)

    def _is_past_a_shared_volume(self) -> bool:
        named = self._requests.select(volume_id=pl.col("volume_ids").str.split("|").list.unique(), own=self._loaded())
        totals = named.explode("volume_id").group_by("volume_id").sum().join(self.case.volumes, "volume_id")
        return bool((totals["own"] > totals["wagons"]).any())

    def _run(self, order: dict[str, Any], going: np.ndarray, request: dict[str, Any] | None) -> float:
        """Sends the wagons off, and gives what each earns."""
        kind, condition = order["kind"], order["condition"] or "clean"
        if request is not None:
            days, amount = order["loaded_days"], request["rate"]
            condition = "dirty" if request["leaves_dirty"] else condition
            self.loadings.append((order["request_id"], self.today, len(going)))
            self._unloadings[order["destination"], self.today + timedelta(days)] += len(going)
        elif kind in EMPTY_KINDS:
            days = order["empty_days"]
            amount = (
                -order["empty_tariff"] * self._factors.get(order["wagon_type"], 1.0) - self.case.settings.empty_run_fee
            )
            if kind == "redirect":
                amount -= self.case.settings.redirect_fee or 0.0
                self.redirects += len(going)
                self.turned_again += int(self.wagons.was_turned[going].sum())
            self._quotas_used.update(dict.fromkeys(self._quotas_of(order), len(going)))
        else:
            service = self._services[kind, order["origin"]]
            days, amount, condition = service["days"], -(service["cost"] or 0.0), "clean"
        self.wagons.send(going, self.day, order, days, condition)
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
