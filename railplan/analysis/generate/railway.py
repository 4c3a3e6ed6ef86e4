"""An invented operator's wagons, which carry out orders and show themselves only in location exports."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import polars as pl

from railplan.analysis.generate.geography import Geography
from railplan.model.case import Case
from railplan.reading.routes.bands import USUAL_NORMS, Bands

_MORNING, _NOON = time(6), time(12)
_LATE_SHARE, _MOST_DAYS_LATE = 0.15, 3
_WAITING_SHARE = 0.3  # of empty runs, which are still at their origin on the next morning
_ON_THE_WAY = 0.01  # a station lies on a way if going through it changes the length by no more than this share
_TONNES = 69


@dataclass(frozen=True)
class _Run:
    """Stations go by their rows. It `waits` some days at the origin. A loaded run's last day is at the destination."""

    origin: int
    destination: int
    left: date
    days: int
    waits: int = 0
    cargo: str | None = None
    client: str | None = None

    @property
    def free(self) -> date:
        return self.left + timedelta(self.days)


class InventedRailway:
    """It has worked the `requests` by a rule of thumb until the morning of `today`, and does so until it has orders."""

    def __init__(self, country: Geography, requests: pl.DataFrame, fleet: pl.DataFrame, today: date, seed: int) -> None:
        self._country, self._rng, self._norms = country, np.random.default_rng(seed), Bands.of(USUAL_NORMS)
        self._rows = {code: row for row, code in enumerate(country.stations["station"])}
        self._requests = requests.with_columns(pl.col("origin", "destination").replace_strict(self._rows))
        self._types = dict(fleet.select("wagon_number", "wagon_type").iter_rows())
        terms = fleet.select("wagon_number", "pool", "lease_end", "return_station")
        titles = dict(country.stations.select("station", pl.format("{} ({})", "name", "station")).iter_rows())
        terms = terms.with_columns(pl.col("return_station").replace(titles))
        self._terms = terms.select(column for column in terms if column.count())
        self.today = today - timedelta(30)
        self._runs = {
            number: _Run(self._rows[station], self._rows[station], self.today, int(self._rng.integers(20)))
            for number, station in fleet.select("wagon_number", "station").iter_rows()
        }
        self._orders: dict[str, list[dict[str, Any]]] | None = None
        while self.today < today:
            self.live_a_day()

    @staticmethod
    def of(case: Case, today: date, seed: int) -> "InventedRailway":
        """Of a case with distances, cargoes and numbered wagons."""
        codes = pl.Enum(case.stations["station"])
        km = np.where(np.eye(case.stations.height), 0.0, np.inf)
        origin, destination = (
            case.routes[end].cast(codes).to_physical().to_numpy() for end in ("origin", "destination")
        )
        km[origin, destination] = case.routes["distance_km"]
        return InventedRailway(Geography(case.stations, km), case.requests, case.fleet, today, seed)

    def follow(self, orders: pl.DataFrame, requests: pl.DataFrame) -> None:
        """From now on, wagons make the runs of these orders, each as soon as it is due and the wagon is there."""
        runs = orders.join(requests.select("request_id", "cargo", "client"), "request_id", "left", suffix="_asked")
        self._orders = {}
        for order in runs.filter(pl.col("origin") != pl.col("destination")).sort("step").iter_rows(named=True):
            self._orders.setdefault(order["wagon_number"], []).append(order)

    def live_a_day(self) -> None:
        if self._orders is None:
            self._work_by_rule()
        for number, orders in (self._orders or {}).items():
            if orders and max(self._runs[number].free, orders[0]["depart_date"]) <= self.today:
                order = orders.pop(0)
                self._send(number, self._rows[order["destination"]], order if order["kind"] == "loaded" else None)
        self.today += timedelta(1)

    def _work_by_rule(self) -> None:
        """A free wagon takes a request, the likelier the larger and nearer that is."""
        origins, volumes = self._requests["origin"].to_numpy(), self._requests["wagons"].to_numpy()
        for number, run in self._runs.items():
            if run.free <= self.today and self._rng.random() < 0.7:
                away = self._country.km[run.destination, origins] * (origins != run.destination)
                is_sent_for_it = run.cargo is None and run.destination in origins
                pull = volumes * (away == 0 if is_sent_for_it else 1 / (200 + away) ** 2)
                request = self._requests.row(int(self._rng.choice(len(pull), p=pull / pull.sum())), named=True)
                is_here = request["origin"] == run.destination
                self._send(number, request["destination" if is_here else "origin"], request if is_here else None)

    def export(self) -> pl.DataFrame:
        """This morning's, under the names of EXPORT. As a tracking service does, it cuts the check digit off `code`."""
        rows = pl.DataFrame(
            [self._sighting(number, run) for number, run in self._runs.items()], infer_schema_length=None
        )
        stations = self._country.stations
        here, there, start = (
            stations.select(pl.all().gather(rows[end])) for end in ("station", "destination", "origin")
        )
        return rows.join(self._terms, "wagon_number", "left", maintain_order="left").with_columns(
            station=here["name"],
            code=here["station"].str.head(5),
            railway=here["railway"],
            lat=here["lat"],
            lon=here["lon"],
            origin=start["name"] + " (" + start["station"] + ")",
            destination=there["name"] + " (" + there["station"] + ")",
            destination_railway=there["railway"],
        )

    def _send(self, number: str, destination: int, request: dict[str, str] | None) -> None:
        origin = self._runs[number].destination
        km = self._country.km[origin, [destination]]
        days = int(np.ceil(km[0] / self._norms.at(km, "km_per_day").item()))
        days += int(self._rng.integers(1, _MOST_DAYS_LATE + 1)) * (self._rng.random() < _LATE_SHARE)
        if request:
            run = _Run(origin, destination, self.today, days + 2, 1, request["cargo"], request["client"])
        else:
            waits = int(self._rng.random() < _WAITING_SHARE)
            run = _Run(origin, destination, self.today, days + waits, waits)
        self._runs[number] = run

    def _sighting(self, number: str, run: _Run) -> dict[str, object]:
        gone, is_loaded = (self.today - run.left).days, run.cargo is not None and run.free > self.today
        here = self._place(run, gone)
        return {
            "wagon_number": number,
            "wagon_type": self._types[number],
            "origin": run.origin,
            "departed": datetime.combine(run.left, _NOON),
            "destination": run.destination,
            "station": here,
            "seen": datetime.combine(min(self.today, run.free), _MORNING),
            "km_left": 0 if here == run.destination else int(self._country.km[here, run.destination]),
            "cargo": run.cargo if is_loaded else None,
            "client": run.client if is_loaded else None,
            "cargo_weight": _TONNES * is_loaded,
        }

    def _place(self, run: _Run, gone: int) -> int:
        """The last station that it has passed so many days after leaving. Each day's is on the way from the last."""
        km, here, moving = self._country.km, run.origin, run.days - run.waits - (run.cargo is not None)
        if gone - run.waits >= moving:
            return run.destination
        left = km[:, run.destination]
        for day in range(1, gone - run.waits + 1):
            is_on_the_way = np.abs(km[here] + left - left[here]) <= _ON_THE_WAY * left[here]
            is_passed = is_on_the_way & (left >= (1 - day / moving) * left[run.origin]) & (left < left[here])
            here = int(np.where(is_passed, left, np.inf).argmin()) if is_passed.any() else here
        return here
