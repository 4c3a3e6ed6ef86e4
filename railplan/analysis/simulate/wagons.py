"""The wagons as they really are, one array entry each, and what a dispatcher can know of them."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from railplan.analysis.simulate.chance import Chance, Ints
from railplan.model.tables.inputs import conform

NEVER = 10**6  # as a day
_TEXTS = ("station", "wagon_type", "condition", "pool", "return_station", "run_kind")
_FOLLOWED = (*_TEXTS, "date", "wagons", "run_days", "left_date", "lease_end")


class Wagons:
    """`free` is the day on which a wagon really comes free at its `station`. Days count from `start`.

    A wagon's number is its place in the arrays. `pools` names the wagons that may load the same, as a plan does.
    """

    def __init__(self, fleet: pl.DataFrame, pools: pl.Expr, start: date, chance: Chance) -> None:
        rows = fleet.select(name for name in fleet.columns if name in _FOLLOWED).sort(pl.all())
        rows = rows.with_columns(pl.col("condition").fill_null("clean"), pools=pools)
        rows = rows[np.repeat(np.arange(rows.height), rows["wagons"].to_numpy())]
        self.start, self.chance = start, chance
        self.station, self.wagon_type, self.condition, self.pool, self.return_station, self.run_kind, self.pools = (
            np.array(rows[name].to_list(), object) for name in (*_TEXTS, "pools")
        )
        self.origin = np.full(rows.height, None, object)  # a fleet does not say where its runs began
        self.was_turned = np.zeros(rows.height, bool)  # on its present run
        self.lease_end = np.where(rows["lease_end"].is_null(), NEVER, self._days(rows["lease_end"]))
        self.free, self.left = (self._days(rows[name]) for name in ("date", "left_date"))
        self.free = np.maximum(self.free, 0)
        self.run_days = rows["run_days"].fill_null(0).to_numpy().copy()
        self.trips = np.zeros(rows.height, np.int64)
        for (kind, days, left), under_way in self._runs(np.flatnonzero(self.run_days)).items():
            took = chance.real_days(kind, days, under_way, self.trips[under_way], gone=-left)
            self.free[under_way] = np.where(took > 0, left + took, self.free[under_way])
            self.run_days[under_way] *= took > 0
        self.trips += 1

    def standing(self, day: int) -> dict[tuple[Any, ...], list[int]]:
        """The free wagons by station, type, condition and pools. Those that are ours for longest come last."""
        found: dict[tuple[Any, ...], list[int]] = {}
        free = np.flatnonzero(self.free <= day)
        for wagon in free[np.argsort(self.lease_end[free], kind="stable")].tolist():
            place = self.station[wagon], self.wagon_type[wagon], self.condition[wagon], self.pools[wagon]
            found.setdefault(place, []).append(wagon)
        return found

    def hand_back(self, day: int) -> int:
        """A wagon leaves the fleet once its lease is over and it is where it must be. Gives how many are overdue."""
        is_over = (self.lease_end < day) & (self.free < NEVER)
        is_home = (self.return_station == self.station) | ~self.return_station.astype(bool)
        gone = is_over & is_home & (self.free <= day)
        self.free[gone], self.run_days[gone] = NEVER, 0
        return int((is_over & ~gone).sum())

    def running_empty(self, day: int) -> pl.DataFrame:
        """Each such `wagon`, with its lane and the share of it that is `covered`, at an even speed."""
        is_running = (self.free > day) & (self.run_days > 0) & (self.run_kind == "empty") & self.origin.astype(bool)
        wagons = np.flatnonzero(is_running)
        lanes = {"origin": self.origin[wagons].tolist(), "destination": self.station[wagons].tolist()}
        covered = (day - self.left[wagons]) / (self.free[wagons] - self.left[wagons])
        return pl.DataFrame(lanes, dict.fromkeys(lanes, pl.String)).with_columns(wagon=wagons, covered=covered)

    def send(self, wagons: Ints, day: int, order: dict[str, Any], days: int, condition: str) -> None:
        """A service takes just its days, and a run what chance gives."""
        self.origin[wagons], self.was_turned[wagons] = order["origin"], order["kind"] == "redirect"
        kind, destination = "empty" if order["kind"] == "redirect" else order["kind"], order["destination"]
        is_run = kind in ("loaded", "empty")
        self.free[wagons] = day + self.chance.real_days(kind, days, wagons, self.trips[wagons])
        self.station[wagons], self.condition[wagons] = destination, condition
        self.run_kind[wagons], self.run_days[wagons], self.left[wagons] = kind, days * is_run, day
        self.trips[wagons] += is_run

    def hold(self, broken: np.ndarray, day: int, days: int) -> None:
        """A broken wagon is mended where it next comes free, and the dispatcher is told when."""
        self.free[broken] = np.maximum(self.free[broken], day) + days
        self.run_days[broken] = 0

    def as_reported(self, day: int, placed: Ints) -> pl.DataFrame:
        """A fleet table. A wagon under way is given with its run and its expected date, not with its real one.

        Plans are quicker for wagons with no numbers, so only the leased and the `placed` ones have theirs.
        """
        under_way, dates = (self.free > day) & (self.run_days > 0), np.maximum(self.free, day)
        for (kind, days, left), wagons in self._runs(np.flatnonzero(under_way)).items():
            dates[wagons] = left + self.chance.expected_days(kind, days, day - left)
        texts = {name: getattr(self, name).tolist() for name in _TEXTS}
        is_leased, number = pl.Series(self.lease_end < NEVER), pl.int_range(pl.len())
        frame = pl.DataFrame(texts, dict.fromkeys(texts, pl.String)).with_columns(
            date=self._dates(dates),
            run_days=self.run_days,
            left_date=self._dates(self.left),
            lease_end=pl.when(is_leased).then(self._dates(self.lease_end)),
            wagon_number=pl.when(is_leased | number.is_in(placed.tolist())).then(number.cast(pl.String)),
        )
        frame = frame.with_columns(pl.when(pl.Series(under_way)).then(pl.col("run_kind", "run_days", "left_date")))
        frame = frame.filter(self.free < NEVER)
        return conform("fleet", frame.group_by(pl.all()).len("wagons").sort(pl.all()))

    def _runs(self, wagons: Ints) -> dict[tuple[str, int, int], Ints]:
        runs = {"kind": self.run_kind[wagons].tolist(), "days": self.run_days[wagons], "left": self.left[wagons]}
        grouped = pl.DataFrame(runs | {"wagon": wagons}).group_by(list(runs)).agg("wagon")
        return {(kind, days, left): np.array(members) for kind, days, left, members in grouped.iter_rows()}

    def _days(self, dates: pl.Series) -> Ints:
        return ((dates - self.start).dt.total_days().fill_null(0)).to_numpy().copy()

    def _dates(self, days: Ints) -> pl.Series:
        return pl.Series(days + (self.start - date(1970, 1, 1)) // timedelta(1), dtype=pl.Int32).cast(pl.Date)
