"""A railway whose exports show the distance left, and wagons that stand. It shares no code with Railplan."""

from datetime import datetime, timedelta
from itertools import permutations

import numpy as np
import polars as pl

from tests.analysis.learn.world import wagon_number

START = datetime(2027, 1, 1, 6)
PACE, NORM_PACE = 280, 400  # km a day
STALLS, STALL_DAYS = 0.08, 10
HEADERS = {
    "wagon_number": "Номер вагона",
    "station": "Станция операции",
    "seen": "Дата и время операции",
    "loaded": "Груж/порож",
    "origin": "Станция отправления",
    "departed": "Дата и время отправления",
    "destination": "Станция назначения",
    "km_left": "Расстояние оставшееся (км)",
}


class Tracked:
    """Two lanes are 2.5 times slower than the rest, and S1 takes 6 days to unload where the others take 3."""

    SLOW_LANES = (("S0", "S1"), ("S2", "S3"))

    def __init__(self, wagons, days):
        self.rng, self.codes = np.random.default_rng(1), [f"S{k}" for k in range(5)]
        self.km = {lane: NORM_PACE * int(self.rng.integers(2, 5)) for lane in permutations(self.codes, 2)}
        rows = [(wagon_number(k), *row) for k in range(wagons) for row in self._life(days) if 0 <= row[0] <= days]
        names = ["wagon_number", "day", "free", "state", "station", "seen", "loaded", "origin", "departed"]
        rows = pl.DataFrame(rows, [*names, "destination", "km_left"], orient="row")
        self.rows = rows.with_columns(
            (START + pl.duration(days=day)).alias(name)
            for name, day in {"reported": "day", "seen": "seen", "departed": "departed", "free": "free"}.items()
        )

    def date(self, day):
        return (START + timedelta(day)).date()

    def routes(self):
        rows = [(*lane, km // NORM_PACE + 2, km // NORM_PACE, 10.0 * km, float(km)) for lane, km in self.km.items()]
        names = ["origin", "destination", "loaded_days", "empty_days", "empty_tariff", "distance_km"]
        return pl.DataFrame(rows, names, orient="row")

    def true_days(self, kind, lane):
        return self._running(lane) + STALLS * STALL_DAYS + self._unloading(lane[1]) * (kind == "loaded")

    def sightings(self, before):
        return self.rows.filter(pl.col("day") < before)

    def free_dates(self, day):
        return self.rows.filter(day=day).select("wagon_number", pl.col("free").dt.date())

    def export(self, day):
        rows = self.rows.filter(day=day).with_columns(pl.col("loaded").replace_strict({True: "груж", False: "порож"}))
        text = rows.select(*HEADERS).rename(HEADERS).write_csv(separator=";", datetime_format="%d.%m.%Y %H:%M")
        return f"Дислокация на {START + timedelta(day):%d.%m.%Y %H:%M}\n{text}"

    def _running(self, lane):
        return self.km[lane] / PACE * (2.5 if lane in self.SLOW_LANES else 1)

    def _unloading(self, station):
        return 6 if station == "S1" else 3

    def _life(self, days):
        """A row for each morning. A wagon leaves on the day it comes free, loaded and empty by turns."""
        day, here, loaded = -int(self.rng.integers(20, 40)), str(self.rng.choice(self.codes)), False
        while day <= days:
            there = str(self.rng.choice([code for code in self.codes if code != here]))
            moving = max(2, int(self._running((here, there)) * self.rng.gamma(25, 1 / 25) + self.rng.random()))
            stall, stops_after = STALL_DAYS * (self.rng.random() < STALLS), self.rng.integers(1, moving)
            mornings = []
            for gone in range(1, moving):
                km = round(self.km[here, there] * (1 - gone / moving))
                mornings.append(("running", "Разъезд", 0, km))
                mornings += [("standing", "Разъезд", n + 1, km) for n in range(stall * (gone == stops_after))]
            mornings += [("unloading", there, n, 0) for n in range(self._unloading(there) * loaded)]
            mornings.append(("free", there, 0, 0))
            free = day + len(mornings)
            for today, (state, station, stood, km) in enumerate(mornings, day + 1):
                yield today, free, state, station, today - stood, loaded and state != "free", here, day, there, km
            day, here, loaded = free, there, not loaded
