"""A railway whose true times are known, and its location exports. It shares no code with Railplan."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import permutations

import numpy as np
import polars as pl

START = datetime(2027, 1, 1)
MORNING = 0.25  # of a day: when each export is made
SPREAD, LOADING, UNLOADING = 0.3, 2, 1


def wagon_number(k):
    digits = str(5_000_000 + k)
    return digits + str(-sum(sum(divmod(int(d) * (2 - at % 2), 10)) for at, d in enumerate(digits)) % 10)


@dataclass
class World:
    """The norms assume 500 km a day. Wagons make 300, and each lane is a little quicker or slower than that."""

    stations: int
    seed: int = 1

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)
        self.codes = [f"S{k}" for k in range(self.stations)]
        places = dict(zip(self.codes, self.rng.uniform(0, 1500, (self.stations, 2)), strict=True))
        self.km = {(a, b): 400 + round(float(np.hypot(*places[a] - places[b]))) for a, b in permutations(places, 2)}
        self.running = {lane: km / 300 * self.rng.lognormal(0, 0.1) for lane, km in self.km.items()}

    def true_days(self, kind, lane):
        return self.running[lane] + (LOADING + UNLOADING) * (kind == "loaded")

    def routes(self):
        rows = [(*lane, -(-km // 500) + 1, -(-km // 500), 10.0 * km, float(km)) for lane, km in self.km.items()]
        names = ["origin", "destination", "loaded_days", "empty_days", "empty_tariff", "distance_km"]
        return pl.DataFrame(rows, names, orient="row")

    def exports(self, wagons, days):
        """Each wagon every morning. It is loaded, runs, is unloaded, runs empty, and so on."""
        rows = []
        for number in map(wagon_number, range(wagons)):
            events, at = list(self._life(days)), 0
            for day in range(days):
                while at + 1 < len(events) and events[at + 1][0] <= day + MORNING:
                    at += 1
                time, station, loaded, origin, departed, destination = events[at]
                rows.append(
                    (_at(day + MORNING), number, _at(time), station, loaded, origin, _at(departed), destination)
                )
        names = ["reported", "wagon_number", "seen", "station", "loaded", "origin", "departed", "destination"]
        return pl.DataFrame(rows, names, orient="row")

    def _life(self, days):
        """Events: time, station, loaded, and the origin, departure and destination on the wagon's last papers."""
        day, here = -int(self.rng.integers(1, 20)), self.rng.choice(self.codes)
        for loaded in [False, True] * days:
            there = self.rng.choice([code for code in self.codes if code != here])
            day += LOADING * loaded
            papers = (str(here), day + 0.5, str(there))
            yield day + 0.5, "on the way", loaded, *papers
            mean = self.running[here, there]
            day += max(1, int(self.rng.gamma(SPREAD**-2, mean * SPREAD**2) + self.rng.random()))
            yield day + 0.1, str(there), loaded, *papers
            if loaded:
                day += UNLOADING
                yield day + 0.1, str(there), False, *papers
            here = there
            if day > days:
                return


def _at(days):
    return START + timedelta(minutes=round(days * 24 * 60))
