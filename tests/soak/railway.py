"""A small railway that follows the plan in force, a day late now and then, and exports its fleet each morning."""

import os
import random
import time
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from railplan.analysis.generate.case import generate_case
from railplan.record.plan_folder import read_plan
from railplan.record.workspace import Workspace

_LATE_SHARE = 0.03


def drop(path: Path, content: str, seconds_ago: float = 3600) -> Path:
    """A file whose copy ended a while ago."""
    path.write_text(content, encoding="utf-8")
    os.utime(path, (time.time() - seconds_ago,) * 2)
    return path


def _filled(table: pl.DataFrame) -> str:
    return table.select(column.name for column in table if column.null_count() < table.height).write_csv()


class Railway:
    def __init__(self, inbox: Path, workspace: Path, seed: int) -> None:
        self.inbox, self.workspace, self._random = inbox, workspace, random.Random(seed)
        self._case = generate_case(stations=8, requests=10, lookahead_days=10, numbered=True, seed=seed)
        self._free = self._case.fleet.select("wagon_number", "station", date=date.min)
        inbox.mkdir(parents=True, exist_ok=True)
        drop(inbox / "case.toml", "lookahead_days = 10\n")
        for table in ("stations", "routes"):
            drop(inbox / f"{table}.csv", _filled(getattr(self._case, table)))

    def send_requests(self, month: date) -> None:
        drop(self.inbox / f"requests_{month:%Y-%m}.csv", _filled(self._case.requests))

    def export(self, day: date) -> str:
        """Where and when each wagon is next free."""
        return self._free.with_columns(pl.col("date").clip(day)).write_csv()

    def live_through(self, day: date) -> None:
        """Wagons that stand where the day's orders expect them set off."""
        if (in_force := Workspace(self.workspace).latest(day)) is None:
            return
        orders = read_plan(in_force.folder).orders
        assert orders is not None
        free = {number: (station, since) for number, station, since in self._free.iter_rows()}
        for order in orders.filter(depart_date=day).sort("step").iter_rows(named=True):
            station, since = free[order["wagon_number"]]
            if station == order["origin"] and since <= day:
                late = timedelta(self._random.random() < _LATE_SHARE)
                free[order["wagon_number"]] = order["destination"], order["arrive_date"] + late
        self._free = pl.DataFrame([(number, *place) for number, place in free.items()], self._free.schema, orient="row")
