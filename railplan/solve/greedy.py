"""A dispatcher's rule, as the yardstick for the optimiser.

Each day, each free wagon takes the request with the best margin a day that it can reach by one empty run. The margin
is what the job adds to standing still: the rate, any penalty avoided and the idle cost saved, less the empty tariff.
The days run from today to the end of the loaded run. Wagons with better jobs choose first. A wagon reserves its load
and its loading slot, and sets off as late as it can. With no job that adds anything, it stands.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from railplan.network.model import LIMIT_COLUMNS, NONE, RUNS, Bans, Floats, Ints, Network
from railplan.solve.compiled import kernel

# A station looks at all offers once, and again only when those within this share of the best are gone. It changes
# the time taken, not the plan.
SHORTLIST_SHARE = 0.8


class Loads(NamedTuple):
    day: Ints  # (L,)
    limits: Ints  # (L, 3)


class Jobs(NamedTuple):
    """A job is a demand with a wagon type. Its loads are rows first_load to last_load of `Loads`, by day."""

    type: Ints  # (J,)
    demand: Ints  # also the row of its volume among the limits
    origin: Ints
    destination: Ints
    days: Ints
    rate: Floats
    first_load: Ints
    last_load: Ints


class Offers(NamedTuple):
    """Today's open jobs. Type k has rows of_type[k] to of_type[k + 1] − 1, by falling `ceiling`."""

    of_type: Ints  # (K + 1,)
    jobs: Jobs
    opens: Ints  # days from today to the first open load
    closes: Ints  # and to the last
    money: Floats  # the most that the loaded run adds
    ceiling: Floats  # no wagon makes more a day of the job


class Empties(NamedTuple):
    days: Ints  # (N, N)
    tariff: Floats  # (N, N)
    factor: Floats  # (K,)
    idle_cost: float
    horizon: int
    bans: Bans


class Book(NamedTuple):
    """What is still open, for each limit: wagons that fit, wagons owed, and the penalty for each one owed."""

    room: Ints
    owed: Ints
    penalty: Floats


def dispatch(network: Network) -> pl.DataFrame:
    """The dispatcher's plan, as RUNS."""
    if network.loads.is_empty():
        return pl.DataFrame(schema=RUNS)
    limits, free, empties = network.limits, _copy(network.supply), _empties(network)
    book = Book(_copy(limits["most"]), _copy(limits["least"]), _copy(limits["penalty"], np.float64))
    (jobs, loads), runs = _jobs(network), []
    for today in range(network.horizon):
        _drop_closed_loads(today, jobs, loads, book)
        runs.append(_dispatch_day(today, free, _offers(today, jobs, loads, empties, book), loads, empties, book))
    key = RUNS.names()[:-1]
    return pl.DataFrame(np.concatenate(runs), RUNS, orient="row").group_by(key).agg(pl.sum("wagons")).sort(key)


def _copy(values: Any, dtype: type = np.int64) -> Any:
    """A writable array of one type and layout, so that one compiled kernel serves every case."""
    return np.array(np.asarray(values), dtype, order="C")


def _empties(network: Network) -> Empties:
    first, last, origins, destinations = network.empty_bans
    bans = Bans(_copy(first), _copy(last), _copy(origins, bool), _copy(destinations, bool))
    factor = _copy(network.tariff_factor, np.float64)
    return Empties(network.empty_days, network.tariff, factor, float(network.idle_cost), network.horizon, bans)


def _jobs(network: Network) -> tuple[Jobs, Loads]:
    loads = network.loads.sort("demand", "type", "day").with_row_index("load")
    jobs = loads.group_by("demand", "type", maintain_order=True).agg(
        pl.first("origin", "destination", "days", "rate"), first_load=pl.min("load"), last_load=pl.max("load")
    )
    columns = (_copy(jobs[name], np.float64 if name == "rate" else np.int64) for name in Jobs._fields)
    return Jobs(*columns), Loads(_copy(loads["day"]), _copy(loads.select(LIMIT_COLUMNS)))


def _offers(today: int, jobs: Jobs, loads: Loads, empties: Empties, book: Book) -> Offers:
    is_open = np.flatnonzero(jobs.first_load <= jobs.last_load)
    jobs = Jobs._make(column[is_open] for column in jobs)
    opens, closes = loads.day[jobs.first_load] - today, loads.day[jobs.last_load] - today
    money = jobs.rate + book.penalty[jobs.demand] * (book.owed[jobs.demand] > 0) + empties.idle_cost * jobs.days
    # An empty run adds at most the idle cost for each of its days.
    ceiling = np.maximum((money + empties.idle_cost * opens) / (opens + jobs.days), empties.idle_cost)
    order = np.lexsort((-ceiling, jobs.type))
    of_type = np.searchsorted(jobs.type[order], np.arange(len(empties.factor) + 1))
    ranked = Jobs._make(column[order] for column in jobs)
    return Offers(of_type, ranked, opens[order], closes[order], money[order], ceiling[order])


@kernel
def _drop_closed_loads(today: int, jobs: Jobs, loads: Loads, book: Book) -> None:
    for job in range(len(jobs.demand)):
        load = jobs.first_load[job]
        while load <= jobs.last_load[job] and (loads.day[load] < today or not _room(load, 1, loads.limits, book.room)):
            load += 1
        jobs.first_load[job] = load


@kernel
def _dispatch_day(today: int, free: Ints, offers: Offers, loads: Loads, empties: Empties, book: Book) -> Ints:
    """Rows of RUNS for the wagons that come free today. Updates `free` (K, H, N) and `book`.

    Wagons that find no job are not asked again: offers only shrink, and a choice already looks at every later day.
    """
    types, horizon, stations = free.shape
    jobs, runs = offers.jobs, [(0, 0, 0, 0, 0, 0)]  # the first row only gives the list its type
    # Each station waits with the last margin found for it, which can only have fallen since.
    queue = [(-np.inf, k * stations + i) for k in range(types) for i in range(stations) if free[k, today, i] > 0]
    shortlists: list[tuple[Ints, float]] = [(np.empty(0, np.int64), np.inf)] * (types * stations)
    while queue:
        _, place = heapq.heappop(queue)
        k, i = divmod(place, stations)
        while True:
            shortlist, floor = shortlists[place]
            margin, job, load, leave = _best_job(k, today, i, shortlist, jobs, loads, empties, book)
            if margin >= floor:
                break
            enough = np.inf if floor == np.inf else margin
            shortlists[place] = _shortlist(k, i, enough, offers, empties)
        if job == NONE:
            continue
        if not queue or -margin <= queue[0][0]:
            day, origin, destination = loads.day[load], jobs.origin[job], jobs.destination[job]
            wagons = _reserve(load, jobs.demand[job], free[k, today, i], loads, book)
            free[k, today, i] -= wagons
            if origin != i:
                runs.append((k, leave, i, origin, NONE, wagons))
            runs.append((k, day, origin, destination, jobs.demand[job], wagons))
            if day + jobs.days[job] < horizon:
                free[k, day + jobs.days[job], destination] += wagons
        if free[k, today, i] > 0:
            heapq.heappush(queue, (-margin, place))
    return np.array(runs)[1:]


@kernel
def _shortlist(k: int, i: int, enough: float, offers: Offers, empties: Empties) -> tuple[Ints, float]:
    """The offers that may pay a wagon at station i more a day than `floor`, and that floor.

    The floor is SHORTLIST_SHARE of the best offer's promise, or of `enough` if that is less.
    """
    empty_days, tariff, factor, idle_cost = empties.days[i], empties.tariff[i], empties.factor[k], empties.idle_cost
    origins, days, money, ceiling = offers.jobs.origin, offers.jobs.days, offers.money, offers.ceiling
    opens, closes = offers.opens, offers.closes
    found, promises, count = np.empty(len(days), np.int64), np.empty(len(days)), 0
    floor = SHORTLIST_SHARE * enough if enough < np.inf else 0.0
    for job in range(np.uint64(offers.of_type[k]), np.uint64(offers.of_type[k + 1])):  # unsigned indices are faster
        if ceiling[job] <= floor:
            break
        origin, here = np.uint64(origins[job]), origins[job] == i
        away = 0 if here else empty_days[origin]
        gain = money[job] + (0.0 if here else idle_cost * away - tariff[origin] * factor)
        takes = max(away, opens[job]) + days[job]
        if gain > floor * takes and away <= closes[job]:
            found[count], promises[count] = job, gain / takes
            floor = max(floor, SHORTLIST_SHARE * min(promises[count], enough))
            count += 1
    kept = 0
    for n in range(count):
        found[kept] = found[n]
        kept += promises[n] > floor
    return found[:kept].copy(), floor


@kernel
def _best_job(
    k: int, today: int, i: int, shortlist: Ints, jobs: Jobs, loads: Loads, empties: Empties, book: Book
) -> tuple[float, int, int, int]:
    """(margin a day, job, load, day of the empty run) for a wagon of type k free at station i today."""
    idle_cost, best = empties.idle_cost, (0.0, NONE, NONE, NONE)
    for job in shortlist:
        demand, origin, days = jobs.demand[job], jobs.origin[job], jobs.days[job]
        if book.room[demand] == 0:
            continue
        away, money = 0, jobs.rate[job] + (book.penalty[demand] if book.owed[demand] > 0 else 0.0)
        if origin != i:
            away = empties.days[i, origin]
            money += idle_cost * away - empties.tariff[i, origin] * empties.factor[k]
        for load in range(jobs.first_load[job], jobs.last_load[job] + 1):
            day = loads.day[load]
            margin = (money + idle_cost * min(days, empties.horizon - day)) / (max(day - today, away) + days)
            if margin <= best[0]:
                break
            if day >= today + away and _room(load, 1, loads.limits, book.room):
                leave = day if origin == i else _last_open_day(today, day - away, i, origin, empties.bans)
                if leave != NONE:
                    best = (margin, job, load, leave)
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
def _reserve(load: int, demand: int, free: int, loads: Loads, book: Book) -> int:
    """Books as many wagons as earn the same margin, and returns their number."""
    alike = min(free, book.owed[demand]) if book.owed[demand] > 0 else free
    wagons = _room(load, alike, loads.limits, book.room)
    book.owed[demand] -= wagons
    for limit in loads.limits[load]:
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
