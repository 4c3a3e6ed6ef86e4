"""The wagons as they really are, one array entry each, and what a dispatcher can know of them."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from railplan.analysis.simulate.chance import Chance, Ints
from railplan.model.tables.inputs import conform
from railplan.model.tables.inputs.wagons import LAST_DAYS

_PLACE = ("station", "wagon_type", "condition")


class Wagons:
    """`free` is the day on which a wagon really comes free at its `station`. Days count from `start`."""

    def __init__(self, fleet: pl.DataFrame, start: date, chance: Chance) -> None:
        rows = (
            fleet.drop("wagon_number", *LAST_DAYS).sort(pl.all()).with_columns(pl.col("condition").fill_null("clean"))
        )
        rows = rows[np.repeat(np.arange(rows.height), rows["wagons"].to_numpy())]
        self.start, self.chance = start, chance
        self.station, self.wagon_type, self.condition, self.run_kind = (
            np.array(rows[name].to_list(), object) for name in (*_PLACE, "run_kind")
        )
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
        """The free wagons by station, type and condition."""
        found: dict[tuple[Any, ...], list[int]] = {}
        for wagon in np.flatnonzero(self.free <= day).tolist():
            found.setdefault((self.station[wagon], self.wagon_type[wagon], self.condition[wagon]), []).append(wagon)
        return found

    def send(self, wagons: Ints, day: int, kind: str, days: int, destination: str, condition: str) -> None:
        """A service takes just its days, and a run what chance gives."""
        is_run = kind in ("loaded", "empty")
        self.free[wagons] = day + self.chance.real_days(kind, days, wagons, self.trips[wagons])
        self.station[wagons], self.condition[wagons] = destination, condition
        self.run_kind[wagons], self.run_days[wagons], self.left[wagons] = kind, days * is_run, day
        self.trips[wagons] += is_run

    def hold(self, broken: np.ndarray, day: int, days: int) -> None:
        """A broken wagon is mended where it next comes free, and the dispatcher is told when."""
        self.free[broken] = np.maximum(self.free[broken], day) + days
        self.run_days[broken] = 0

    def as_reported(self, day: int) -> pl.DataFrame:
        """A fleet table. A wagon under way is given with its run and its expected date, not with its real one."""
        under_way, dates = (self.free > day) & (self.run_days > 0), np.maximum(self.free, day)
        for (kind, days, left), wagons in self._runs(np.flatnonzero(under_way)).items():
            dates[wagons] = left + self.chance.expected_days(kind, days, day - left)
        texts = {name: getattr(self, name).tolist() for name in (*_PLACE, "run_kind")}
        frame = pl.DataFrame(texts, dict.fromkeys(texts, pl.String)).with_columns(
            date=self._dates(dates), run_days=self.run_days, left_date=self._dates(self.left)
        )
        frame = frame.with_columns(pl.when(pl.Series(under_way)).then(pl.col("run_kind", "run_days", "left_date")))
        return conform("fleet", frame.group_by(pl.all()).len("wagons").sort(pl.all()))

    def _runs(self, wagons: Ints) -> dict[tuple[str, int, int], Ints]:
        runs = {"kind": self.run_kind[wagons].tolist(), "days": self.run_days[wagons], "left": self.left[wagons]}
        grouped = pl.DataFrame(runs | {"wagon": wagons}).group_by(list(runs)).agg("wagon")
        return {(kind, days, left): np.array(members) for kind, days, left, members in grouped.iter_rows()}

    def _days(self, dates: pl.Series) -> Ints:
        return ((dates - self.start).dt.total_days().fill_null(0)).to_numpy().copy()

    def _dates(self, days: Ints) -> pl.Series:
        return pl.Series(days + (self.start - date(1970, 1, 1)) // timedelta(1), dtype=pl.Int32).cast(pl.Date)
