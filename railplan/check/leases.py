"""Leases: does each wagon stop in time and go back to its return station, and what can it earn until then?

A wagon must be back when its lease ends, or else as soon as it can be. That is held against a direct run that leaves at
once, if no ban or quota can stop it. A pin may keep a wagon away for longer.
"""

from bisect import bisect_left
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from railplan.check.earnings import Charges
from railplan.check.faults import Faults
from railplan.check.rulebook import Rulebook
from railplan.check.scopes import Array

_NUMBER, _HOME, _END, _AT = map(pl.col, ("wagon_number", "home", "end", "at"))


def leased(book: Rulebook, fleet: pl.DataFrame) -> pl.DataFrame:
    """The rows that have a lease and are free within the horizon, with its `end` as a day, and their `home`."""
    rows = fleet.filter(pl.col("lease_end").is_not_null(), pl.col("day") < book.horizon)
    return rows.with_columns(end=book.day("lease_end"), home=book.index("return_station"))


def check_leases(
    book: Rulebook, fleet: pl.DataFrame, orders: pl.DataFrame | None, standing: Array, faults: Faults
) -> None:
    """`fleet` is after any turns. `standing` (H, N) has all wagons, and is what shows of those with no number."""
    if (wagons := leased(book, fleet)).is_empty():
        return
    wagons = _with_due_days(book, wagons)
    if orders is not None:
        _check_orders(book, wagons.drop_nulls("wagon_number"), orders.filter(pl.col("kind") != "redirect"), faults)
    resting = np.zeros((book.horizon, book.size + 1))  # the last column is for wagons that may rest anywhere
    day, home, count = wagons.filter(pl.col("due") < book.horizon).select("due", _HOME.fill_null(-1), "wagons")
    np.add.at(resting, (day.to_numpy(), home.to_numpy()), count.to_numpy())
    resting = resting.cumsum(axis=0)
    if (resting[:, :-1] > standing).any() or (resting.sum(axis=1) > standing.sum(axis=1)).any():
        faults.add("moves", "leases_not_over")


def _with_due_days(book: Rulebook, wagons: pl.DataFrame) -> pl.DataFrame:
    """Adds `due`, the day from which it must rest. That is null where it cannot be sure to get home."""
    runs = wagons.with_columns(j=_HOME.fill_null(pl.col("i")))
    quotas = book.scopes(book.case.quotas.drop("wagons"))
    rationed = quotas.by_day(pl.len(), 0)[runs["day"].to_numpy(), quotas.of(runs)].any(axis=0)
    days = pl.Series(book.empty_days[runs["i"].to_numpy(), runs["j"].to_numpy()], dtype=pl.Int64)
    pins = book.case.pins
    is_pinned = (
        _NUMBER.is_in(pins["wagon_number"].drop_nulls().implode()).fill_null(False) | pins["wagon_number"].has_nulls()
    )
    is_open = pl.lit(pl.Series(~book.banned("empty", runs) & ~rationed) & (days > 0))
    on_the_way = (
        pl.when(_HOME.is_null())
        .then(0)
        .when(is_pinned)
        .then(None)
        .when(pl.col("i") == _HOME)
        .then(0)
        .when(is_open)
        .then(days)
    )
    return wagons.with_columns(due=(pl.col("day") + on_the_way).clip(_END))


def _check_orders(book: Rulebook, wagons: pl.DataFrame, orders: pl.DataFrame, faults: Faults) -> None:
    runs = orders.join(wagons.select(_NUMBER, "lease_end", "return_station"), "wagon_number").sort("depart_date")
    goes_home = (pl.col("destination").last().over(_NUMBER) == pl.col("return_station")) & (pl.col("kind") == "empty")
    # A late load has a fault of its own.
    in_time = (pl.col("arrive_date") <= pl.col("lease_end")) | (pl.col("kind") == "loaded")
    faults.sift("orders", runs, in_time | goes_home, "run_past_lease_end")
    last = runs.group_by(_NUMBER).agg(at=book.index("destination").last(), since=book.day("arrive_date").last())
    ends = wagons.drop_nulls(["home", "due"]).join(last, "wagon_number", "left", maintain_order="left")
    ends = ends.with_columns(_AT.fill_null(pl.col("i")), pl.col("since").fill_null(pl.col("day")))
    back = pl.Series(_days_home(book, ends["at"].to_numpy(), ends["home"].to_numpy()))
    is_back = (_AT == _HOME) & (pl.col("since") <= pl.col("due"))
    faults.sift("orders", ends, is_back | (pl.col("since").clip(book.horizon) + back <= _END), "not_returned")


def _days_home(book: Rulebook, stations: Array, home: Array | int) -> Array:
    """With no direct route, a station counts as far as any."""
    days = book.empty_days[stations, home].astype(np.int64)
    return np.where(stations == home, 0, np.where(days > 0, days, book.empty_days.max(initial=0)))


def worth_handed_back(book: Rulebook, wagons: pl.DataFrame, worth: Mapping[str, Array], charges: Charges) -> float:
    """The least that these alike rows of `leased` give up. No way earns more than V at its start less V at its end."""
    resting, total = charges.stay[::-1].cumsum(axis=0)[::-1], 0.0
    due = _with_due_days(book, wagons).filter(pl.col("due") < book.horizon)
    for condition, day, home, count in (
        due.group_by("condition", "due", "home").agg(pl.sum("wagons")).sort(pl.all()).iter_rows()
    ):
        left = (
            np.min([worth[end][day] for end in {condition, "clean", "dirty" if book.soils else "clean"}], axis=0)
            + resting[day]
        )
        total += count * float(left.min() if home is None else left[home])
    return total


class LeasedEarnings:
    """The backward pass for leased wagons of one type, over every pair of stations. `duties` are as for `Earnings`."""

    def __init__(self, book: Rulebook, wagon_type: str | None, charges: Charges, duties: Mapping[str, pl.DataFrame]):
        self.book, self.stay = book, charges.stay
        i, j = np.nonzero(book.empty_days)
        runs = pl.DataFrame({"i": i, "j": j}).with_columns(wagon_type=pl.lit(wagon_type, pl.String))
        cost = dict(book.types.iter_rows())[wagon_type] * book.tariff[i, j] + book.settings.empty_run_fee
        bans, quotas, km = book.bans["empty"].of(runs), charges.quotas.of(runs), book.distances(i, j)
        self.empties: list[tuple[Array, ...]] = [
            (
                i,
                j,
                book.empty_days[i, j],
                np.where(
                    book.banned_in("empty", bans, day, km), -np.inf, -cost - charges.tolls[day][quotas].sum(axis=0)
                ),
            )
            for day in range(book.horizon)
        ]
        self.duties = {
            (condition, after, day): tuple(rows[name].to_numpy() for name in ("i", "j", "days", "margin"))
            for condition, own in duties.items()
            for (after, day), rows in own.partition_by("after", "day", as_dict=True).items()
        }
        longest = max(
            book.empty_days.max(initial=0), *(own["days"].to_numpy().max(initial=0) for own in duties.values())
        )
        self.never = book.horizon + 2 * int(longest)  # leases that end later are all alike
        self.conditions, self._worth = list(duties), cache(self._backward)

    def best(self, wagon: Mapping[str, Any]) -> float:
        """For a row of `leased`. It is due home on the first day from the lease's end on which it can be there."""
        end, home = min(wagon["end"], self.never), wagon["home"]

        def worth(due: int, home: int | None = home) -> float:
            return float(self._worth(end, home, due)[wagon["condition"]][wagon["day"], wagon["i"]])

        if worth(end) > -np.inf:
            return worth(end)
        days = range(end + 1, self.book.horizon + int(self.book.empty_days.max(initial=0)))
        first = bisect_left(days, True, key=lambda due: worth(due) > -np.inf)
        return worth(days[first]) if first < len(days) else worth(end, None)

    def _backward(self, end: int, home: int | None, due: int) -> dict[str, Array]:
        horizon, stations = self.book.horizon, np.arange(self.book.size)
        worth = {condition: np.zeros((horizon + 1, self.book.size)) for condition in self.conditions}
        # The last day on which a wagon may come to be at each station, if that is at the horizon or later.
        last = np.full(self.book.size, np.inf)
        if home is not None:
            last = np.where(stations == home, np.inf, end - _days_home(self.book, stations, home) if due == end else -1)

        def after(later: Array, j: Array, arrival: Array, by: float) -> Array:
            is_allowed = (arrival <= by) & ((arrival < horizon) | (arrival <= last[j]))
            return np.where(is_allowed, later[np.minimum(arrival, horizon), j], -np.inf)

        for day in reversed(range(horizon)):
            for condition, own in worth.items():
                own[day] = after(own, stations, np.full(len(stations), day + 1), np.inf) - self.stay[day]
                offers = [(own, self.empties[day], due)]
                offers += [
                    (later, self.duties[key], end)
                    for name, later in worth.items()
                    if (key := (condition, name, day)) in self.duties
                ]
                for later, (i, j, days, margin), by in offers if day < due else []:
                    np.maximum.at(own[day], i, margin + after(later, j, day + days, by))
        return worth
