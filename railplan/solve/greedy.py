"""A dispatcher's rule, as the yardstick for the optimiser.

Each day, each free wagon takes the request with the best margin a day that it can reach by one empty run. The margin
is what the job adds to standing still: the rate, any penalty avoided and the idle cost saved, less the empty tariff.
The days run from today to the end of the loaded run. Wagons with better jobs choose first. A wagon reserves its load
and its loading slot, and sets off as late as it can. With no job that adds anything, it stands.
"""

import heapq
from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.model import LIMIT_COLUMNS, NONE, RUNS, Bans, Floats, Ints, Network
from railplan.solve.compiled import kernel


class Jobs(NamedTuple):
    """A job is a demand and a type. Type k has jobs of_type[k] to of_type[k + 1] − 1, by falling `ceiling`."""

    of_type: Ints  # (K + 1,)
    demand: Ints  # (J,) also the row of its volume among the limits
    origin: Ints
    destination: Ints
    days: Ints
    rate: Floats
    ceiling: Floats  # no wagon makes more a day of this job
    first_load: Ints  # the job's loads are first_load to last_load, by day
    last_load: Ints
    load_day: Ints  # (L,)
    load_limits: Ints  # (L, 3)


class Empties(NamedTuple):
    days: Ints  # (N, N)
    tariff: Floats  # (N, N)
    factor: Floats  # (K,)
    idle_cost: float
    horizon: int


class Book(NamedTuple):
    """What is still open, for each limit: wagons that fit, wagons owed, and the penalty for each one owed."""

    room: Ints
    owed: Ints
    penalty: Floats


def dispatch(network: Network) -> pl.DataFrame:
    """The dispatcher's plan, as RUNS."""
    if network.loads.is_empty():
        return pl.DataFrame(schema=RUNS)
    limits, bans = network.limits, network.empty_bans
    book = Book(_ints(limits["most"]), _ints(limits["least"].fill_null(0)), _floats(limits["penalty"].fill_null(0)))
    empties = Empties(
        network.empty_days, network.tariff, _floats(network.tariff_factor), float(network.idle_cost), network.horizon
    )
    bans = Bans(
        _ints(bans.first), _ints(bans.last), np.array(bans.origins, order="C"), np.array(bans.destinations, order="C")
    )
    runs = _dispatch(_ints(network.supply), _jobs(network, book), empties, bans, book)
    key = RUNS.names()[:-1]
    return pl.DataFrame(runs, schema=RUNS, orient="row").group_by(key).agg(pl.sum("wagons")).sort(key)


def _ints(values: Ints | pl.Series | pl.DataFrame) -> Ints:
    """A writable copy of one type and layout, so that one compiled kernel serves every case."""
    return np.array(np.asarray(values), np.int64, order="C")


def _floats(values: Floats | pl.Series) -> Floats:
    return np.array(np.asarray(values), np.float64)


def _jobs(network: Network, book: Book) -> Jobs:
    loads = network.loads.sort("demand", "type", "day").with_row_index("load")
    jobs = loads.group_by("demand", "type").agg(
        pl.first("origin", "destination", "days", "rate"), first_load=pl.min("load"), last_load=pl.max("load")
    )
    avoided = np.where(book.owed > 0, book.penalty, 0)[jobs["demand"].to_numpy()]
    jobs = jobs.with_columns(ceiling=(jobs["rate"] + avoided).clip(0) / jobs["days"] + network.idle_cost)
    jobs = jobs.sort("type", -pl.col("ceiling"), "demand")
    return Jobs(
        of_type=np.searchsorted(jobs["type"].to_numpy(), np.arange(len(network.types) + 1)),
        rate=_floats(jobs["rate"]),
        ceiling=_floats(jobs["ceiling"]),
        load_day=_ints(loads["day"]),
        load_limits=_ints(loads.select(LIMIT_COLUMNS)),
        **{name: _ints(jobs[name]) for name in ("demand", "origin", "destination", "days", "first_load", "last_load")},
    )


@kernel
def _dispatch(free: Ints, jobs: Jobs, empties: Empties, bans: Bans, book: Book) -> Ints:
    """Rows of RUNS. `free` (K, H, N) and `book` are used up.

    Wagons that find no job are not asked again: offers only shrink, and a choice already looks at every later day.
    """
    types, horizon, stations = free.shape
    runs = [(0, 0, 0, 0, 0, 0)][:0]
    for today in range(horizon):
        offers = [_open_jobs(k, today, jobs, book) for k in range(types)]
        queue = [(-np.inf, k, i) for k in range(types) for i in range(stations) if free[k, today, i] > 0]
        while queue:
            _, k, i = heapq.heappop(queue)
            score, job, load, leave = _best_job(k, today, i, offers[k], jobs, empties, bans, book)
            if job == NONE:
                continue
            if not queue or -score <= queue[0][0]:
                demand, origin, end, day = (
                    jobs.demand[job],
                    jobs.origin[job],
                    jobs.destination[job],
                    jobs.load_day[load],
                )
                wagons = _reserve(load, demand, free[k, today, i], jobs, book)
                free[k, today, i] -= wagons
                if origin != i:
                    runs.append((k, leave, i, origin, NONE, wagons))
                runs.append((k, day, origin, end, demand, wagons))
                if day + jobs.days[job] < horizon:
                    free[k, day + jobs.days[job], end] += wagons
            if free[k, today, i] > 0:
                heapq.heappush(queue, (-score, k, i))
    return np.array(runs).reshape(-1, 6)


@kernel
def _open_jobs(k: int, today: int, jobs: Jobs, book: Book) -> Ints:
    found, count = np.empty(len(jobs.demand), np.int64), 0
    for job in range(jobs.of_type[k], jobs.of_type[k + 1]):
        if book.room[jobs.demand[job]] > 0 and jobs.load_day[jobs.last_load[job]] >= today:
            found[count] = job
            count += 1
    return found[:count]


@kernel
def _best_job(
    k: int, today: int, i: int, offers: Ints, jobs: Jobs, empties: Empties, bans: Bans, book: Book
) -> tuple[float, int, int, int]:
    """(margin a day, job, load, day of the empty run) for a wagon of type k free at station i today."""
    best = (0.0, NONE, NONE, NONE)
    for job in offers:
        if jobs.ceiling[job] <= best[0]:
            break
        demand, origin, days = jobs.demand[job], jobs.origin[job], jobs.days[job]
        if book.room[demand] == 0:
            continue
        away, money = 0, jobs.rate[job] + (book.penalty[demand] if book.owed[demand] > 0 else 0.0)
        if origin != i:
            away = empties.days[i, origin]
            if away == 0:
                continue
            money += empties.idle_cost * away - empties.tariff[i, origin] * empties.factor[k]
        if money + empties.idle_cost * days <= best[0] * (away + days):
            continue
        for load in range(jobs.first_load[job], jobs.last_load[job] + 1):
            day = jobs.load_day[load]
            score = (money + empties.idle_cost * min(days, empties.horizon - day)) / (max(day - today, away) + days)
            if score <= best[0]:
                break
            if day < today + away or _room(load, 1, jobs.load_limits, book.room) == 0:
                continue
            leave = day if origin == i else _last_open_day(today, day - away, i, origin, bans)
            if leave != NONE:
                best = (score, job, load, leave)
                break
    return best


@kernel
def _room(load: int, wanted: int, load_limits: Ints, room: Ints) -> int:
    for column in range(load_limits.shape[1]):
        limit = load_limits[load, column]
        if limit != NONE:
            wanted = min(wanted, room[limit])
    return wanted


@kernel
def _reserve(load: int, demand: int, free: int, jobs: Jobs, book: Book) -> int:
    """Books as many wagons as earn the same margin, and returns their number."""
    alike = min(free, book.owed[demand]) if book.owed[demand] > 0 else free
    wagons = _room(load, alike, jobs.load_limits, book.room)
    book.owed[demand] -= wagons
    for limit in jobs.load_limits[load]:
        if limit != NONE:
            book.room[limit] -= wagons
    return wagons


@kernel
def _last_open_day(first: int, last: int, origin: int, destination: int, bans: Bans) -> int:
    for day in range(last, first - 1, -1):
        for b in range(len(bans.first)):
            if bans.first[b] <= day <= bans.last[b] and bans.origins[b, origin] and bans.destinations[b, destination]:
                break
        else:
            return day
    return NONE
