"""The most that a wagon can earn from each station and day: one backward pass that accounts for every arc.

Most empty runs are no use, and leaving them out changes nothing. Over a few days, a wagon at i is sure of what it has
by standing until those days end. A run that cannot beat that on its best day, even with no ban or quota in its way, is
skipped on all of them.

Runs take as long as the routes say, or vary with the chances of the case's delays.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from railplan.check.rulebook import Rulebook
from railplan.check.scopes import Array, Scopes

DAYS_AT_ONCE = 4  # more days mean fewer scans of all pairs, but more runs left after each
CELLS_AT_ONCE = 2**15  # pairs in a block that stays in the processor's cache
_PAIRS_AT_ONCE = 2**21  # whose bans and quotas are looked up together
_NOT_KNOWN = 1e200  # above any worth, so that a run which may end on a day not yet worked out is kept


@dataclass(frozen=True, eq=False)
class Charges:
    """What the prices make of standing and of empty runs."""

    stay: Array  # (H, N): the idle cost and the price of a storage place
    quotas: Scopes
    tolls: Array  # (H, scopes): the prices of the quotas in force


class ArrivalChances:
    """The times of one kind of run. `delays` has its rows of days, actual_days and share; with none it is certain."""

    def __init__(self, planned: Array, delays: pl.DataFrame, horizon: int) -> None:
        days, actual, share = (delays[column].to_numpy() for column in ("days", "actual_days", "share"))
        # Any longer run is certain to end past the horizon, just like one of this length.
        self.longest = int(min(planned.max(initial=0), max(horizon, days.max(initial=0) + 1)))
        self._as_planned = np.minimum(np.arange(self.longest + 1), horizon)
        run = days <= self.longest
        self._uncertain, row = np.unique(days[run], return_inverse=True)
        self._chance = np.zeros((len(self._uncertain), min(actual.max(initial=0), horizon) + 1))
        np.add.at(self._chance, (row, np.minimum(actual[run], horizon)), share[run])

    def on_arrival(self, later: Array) -> Array:
        """[d, j]: the mean worth on arrival at j of a run planned for d days. `later` is V from the day it leaves."""
        worth = later[self._as_planned]
        worth[self._uncertain] = self._chance @ later[: self._chance.shape[1]]
        return worth


class Earnings:
    """The backward pass for one wagon type. `times` is by kind of run."""

    def __init__(self, book: Rulebook, wagon_type: str | None, charges: Charges, times: Mapping[str, ArrivalChances]):
        self.book, self.wagon_type, self.charges, self.times = book, wagon_type, charges, times
        self.factor = dict(book.types.iter_rows())[wagon_type]
        self.landing = np.minimum(book.empty_days, times["empty"].longest, dtype=np.int32)  # large, so changed in place
        self.landing *= book.size
        self.landing += np.arange(book.size, dtype=np.int32)  # the place of (d, j) in `on_arrival`
        self.bans, self.quotas = (self._of_all_pairs(scopes) for scopes in (book.bans["empty"], charges.quotas))
        self.is_banned, self.has_quota = (np.asarray(own.any(axis=0)) for own in (self.bans, self.quotas))  # on any day

    def _of_all_pairs(self, scopes: Scopes) -> Array:
        """(shapes, N²): the scopes of each pair's empty run."""
        blocks, pairs = [], self.book.size**2
        for first in range(0, max(pairs, 1), _PAIRS_AT_ONCE):
            i, j = np.divmod(np.arange(first, min(first + _PAIRS_AT_ONCE, pairs), dtype=np.int32), self.book.size)
            runs = pl.DataFrame({"i": i, "j": j}).with_columns(wagon_type=pl.lit(self.wagon_type, pl.String))
            found = scopes.of(runs)
            blocks.append(found.astype(np.min_scalar_type(found.max(initial=0))))
        return np.hstack(blocks)

    def best(self, duties: Mapping[str, pl.DataFrame]) -> dict[str, Array]:
        """V by condition, 0 from day H on. Its loads and services have kind, day, i, j, days, margin and `after`."""
        horizon = self.book.horizon
        worth = {condition: np.zeros((2 * horizon + 1, self.book.size)) for condition in duties}
        work = {condition: _in_batches(rows) for condition, rows in duties.items()}
        for end in range(horizon, 0, -DAYS_AT_ONCE):
            days = range(max(0, end - DAYS_AT_ONCE), end)
            empties = {condition: _Empties(self, self._contenders(worth[condition], days)) for condition in duties}
            for day in reversed(days):
                for condition, own in worth.items():
                    own[day] = own[day + 1] - self.charges.stay[day]
                    empties[condition].offer(own, day)
                    for (kind, after), batch in work[condition].items():
                        self._offer_duties(own[day], batch, kind, worth[after][day:], day)
        return worth

    def _offer_duties(self, best: Array, batch: list[Array], kind: str, later: Array, day: int) -> None:
        today = slice(*np.searchsorted(batch[0], [day, day + 1]))
        i, j, days, margin = (column[today] for column in batch[1:])
        if kind == "loaded":
            then = self.times[kind].on_arrival(later)[np.minimum(days, self.times[kind].longest), j]
        else:
            then = later[np.minimum(days, self.book.horizon), j]
        np.maximum.at(best, i, margin + then)

    def _contenders(self, worth: Array, days: range) -> Array:
        """The pairs, as rising i × N + j, whose empty run may beat standing on one of the days."""
        worth[days] = _NOT_KNOWN
        # Taken off both sides, the usual idle cost makes the days more alike, and the test sharper.
        usual = self.book.settings.idle_cost_per_day
        standing = worth[days.stop] - (self.charges.stay[days] - usual)[::-1].cumsum(axis=0)
        arriving = [self.times["empty"].on_arrival(worth[day:]) + usual * (days.stop - day) for day in days]
        to_beat, ahead, n = standing.min(axis=0), np.max(arriving, axis=0).ravel(), self.book.size
        to_beat += self.book.settings.empty_run_fee
        ahead[:n] = -np.inf  # a pair with no route takes 0 days
        wins, rows = np.empty((n, n), bool), max(1, CELLS_AT_ONCE // n)
        for top in range(0, n, rows):
            block = slice(top, top + rows)
            best = ahead.take(self.landing[block], mode="clip")
            best -= self.factor * self.book.tariff[block]
            np.greater(best, to_beat[block, None], out=wins[block])
        return np.flatnonzero(wins)


class _Empties:
    """Some pairs of stations, with all that their empty runs need on any day."""

    def __init__(self, earnings: Earnings, pairs: Array) -> None:
        self.book, self.times, self.tolls = earnings.book, earnings.times["empty"], earnings.charges.tolls
        i, j = np.divmod(pairs, self.book.size)
        self.landing = earnings.landing.ravel()[pairs].astype(np.intp)
        self.gain = -earnings.factor * self.book.tariff.ravel()[pairs] - self.book.settings.empty_run_fee
        self.starts = np.flatnonzero(np.diff(i, prepend=-1))
        self.origins = i[self.starts]
        self.banned, self.tolled = np.flatnonzero(earnings.is_banned[pairs]), np.flatnonzero(earnings.has_quota[pairs])
        self.bans, self.quotas = earnings.bans[:, pairs[self.banned]], earnings.quotas[:, pairs[self.tolled]]
        self.km = self.book.distances(i[self.banned], j[self.banned])

    def offer(self, worth: Array, day: int) -> None:
        """Raises V of this day to what the best run from each station gives."""
        gives = self.times.on_arrival(worth[day:]).ravel().take(self.landing) + self.gain
        gives[self.tolled] -= self.tolls[day].take(self.quotas).sum(axis=0)
        gives[self.banned[self.book.banned_in("empty", self.bans, day, self.km)]] = -np.inf
        np.maximum.at(worth[day], self.origins, np.maximum.reduceat(gives, self.starts))


def _in_batches(duties: pl.DataFrame) -> dict[tuple, list[Array]]:
    """By kind and condition afterwards: the columns day, i, j, days and margin, sorted by day."""
    batches = duties.sort("day").partition_by("kind", "after", as_dict=True)
    return {key: [rows[c].to_numpy() for c in ("day", "i", "j", "days", "margin")] for key, rows in batches.items()}
