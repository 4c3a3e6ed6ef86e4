"""One day of the dispatcher's rule, which `solve/greedy.py` states."""

import heapq
from typing import NamedTuple

import numpy as np

from railplan.network.model import NONE, Flags, Floats, Ints
from railplan.solver.compiled import kernel
from railplan.solver.kernels.arcs import FlatNetwork as Grid

# A station looks at all offers once, and again only when those within this share of the best are gone. It changes
# the time taken, not the plan.
_SHORTLIST_SHARE = 0.8


class Jobs(NamedTuple):
    """(J,) each. A job is a demand with a layer. Its loads are first_load to last_load of the `Book`, by day."""

    layer: Ints
    to_layer: Ints
    demand: Ints  # also the row of its volume among the limits
    origin: Ints
    destination: Ints
    days: Ints
    rate: Floats
    first_load: Ints
    last_load: Ints


class Offers(NamedTuple):
    """Today's open jobs. Layer k has rows of_layer[k] to of_layer[k + 1] − 1, by falling `ceiling`."""

    of_layer: Ints  # (K + 1,)
    jobs: Jobs
    opens: Ints  # days from today to the first open load
    closes: Ints  # and to the last
    money: Floats  # the most that the loaded run adds, apart from standing saved
    ceiling: Floats  # no wagon makes more a day of the job


class Book(NamedTuple):
    """The loads and the empty runs, and what is still open of each limit."""

    load_arc: Ints  # (L,) a listed arc
    load_day: Ints  # (L,)
    empty_days: Ints  # (N, N)
    banned: Flags  # (S, K, H)
    room: Ints  # (R,) wagons that fit
    group: Ints  # (R,) the fewest wagons that may be added
    owed: Ints  # (R,) wagons short of the minimum
    penalty: Floats  # (R,) for each of those


@kernel
def drop_closed_loads(today: int, grid: Grid, jobs: Jobs, book: Book) -> None:
    for job in range(len(jobs.demand)):
        load = jobs.first_load[job]
        while load <= jobs.last_load[job]:
            fewest, most = _bounds(grid.first_limit, grid.limit, book.load_arc[load], book.room, book.group)
            if book.load_day[load] >= today and fewest <= most:
                break
            load += 1
        jobs.first_load[job] = load


@kernel
def dispatch_day(today: int, free: Ints, grid: Grid, offers: Offers, book: Book) -> Ints:
    """(layer, day, origin, destination, demand, wagons) for the wagons that come free today. Updates `free` and `book`.

    Wagons that find no job are not asked again: a choice already looks at every later day.
    """
    layers, horizon, stations = free.shape
    jobs, runs = offers.jobs, [(0, 0, 0, 0, 0, 0)]  # the first row only gives the list its type
    # Each station waits with the last margin found for it, which can only have fallen since.
    queue = [(-np.inf, k * stations + i) for k in range(layers) for i in range(stations) if free[k, today, i] > 0]
    shortlists: list[tuple[Ints, float]] = [(np.empty(0, np.int64), np.inf)] * (layers * stations)
    while queue:
        _, place = heapq.heappop(queue)
        k, i = divmod(place, stations)
        while True:
            shortlist, floor = shortlists[place]
            margin, job, load, leave, wagons = _best_job(k, today, i, free[k, today, i], shortlist, grid, jobs, book)
            if margin >= floor:
                break
            shortlists[place] = _shortlist(k, i, np.inf if floor == np.inf else margin, grid, offers, book.empty_days)
        if job == NONE:
            continue
        if not queue or -margin <= queue[0][0]:
            day, origin, destination = book.load_day[load], jobs.origin[job], jobs.destination[job]
            _reserve(grid, book, book.load_arc[load], jobs.demand[job], i, origin, leave, wagons)
            free[k, today, i] -= wagons
            if origin != i:
                runs.append((k, leave, i, origin, NONE, wagons))
            runs.append((k, day, origin, destination, jobs.demand[job], wagons))
            if day + jobs.days[job] < horizon:
                free[jobs.to_layer[job], day + jobs.days[job], destination] += wagons
        if free[k, today, i] > 0:
            heapq.heappush(queue, (-margin, place))
    return np.array(runs)[1:]


@kernel
def _shortlist(k: int, i: int, enough: float, grid: Grid, offers: Offers, all_empty_days: Ints) -> tuple[Ints, float]:
    """The offers that may pay a wagon at station i more a day than `floor`, and that floor.

    The floor is _SHORTLIST_SHARE of the best offer's promise, or of `enough` if that is less.
    """
    empty_days, tariff, factor, idle_cost = all_empty_days[i], grid.tariff[i], grid.factor[k], grid.standing_cost[i]
    origins, days, money, ceiling = offers.jobs.origin, offers.jobs.days, offers.money, offers.ceiling
    opens, closes = offers.opens, offers.closes
    found, promises, count = np.empty(len(days), np.int64), np.empty(len(days)), 0
    floor = _SHORTLIST_SHARE * enough if enough < np.inf else 0.0
    for job in range(np.uint64(offers.of_layer[k]), np.uint64(offers.of_layer[k + 1])):  # unsigned indices are faster
        if ceiling[job] <= floor:
            break
        origin, here = np.uint64(origins[job]), origins[job] == i
        away = 0 if here else empty_days[origin]
        gain = money[job] + idle_cost * (away + days[job]) - (0.0 if here else tariff[origin] * factor + grid.fee)
        takes = max(away, opens[job]) + days[job]
        if gain > floor * takes and away <= closes[job]:
            found[count], promises[count] = job, gain / takes
            floor = max(floor, _SHORTLIST_SHARE * min(promises[count], enough))
            count += 1
    kept = 0
    for n in range(count):
        found[kept] = found[n]
        kept += promises[n] > floor
    return found[:kept].copy(), floor


@kernel
def _best_job(
    k: int, today: int, i: int, free: int, shortlist: Ints, grid: Grid, jobs: Jobs, book: Book
) -> tuple[float, int, int, int, int]:
    """(margin a day, job, load, day of the empty run, wagons) for the `free` wagons of layer k at station i."""
    idle_cost, horizon, best = grid.standing_cost[i], len(grid.standing_limit), (0.0, NONE, NONE, NONE, 0)
    for job in shortlist:
        demand, origin, days = jobs.demand[job], jobs.origin[job], jobs.days[job]
        if book.room[demand] == 0:
            continue
        away, money = 0, jobs.rate[job] + (book.penalty[demand] if book.owed[demand] > 0 else 0.0)
        if origin != i:
            away = book.empty_days[i, origin]
            money += idle_cost * away - grid.tariff[i, origin] * grid.factor[k] - grid.fee
        for load in range(jobs.first_load[job], jobs.last_load[job] + 1):
            day = book.load_day[load]
            margin = (money + idle_cost * min(days, horizon - day)) / (max(day - today, away) + days)
            if margin <= best[0]:
                break
            if day < today + away:
                continue
            fewest, most = _bounds(grid.first_limit, grid.limit, book.load_arc[load], book.room, book.group)
            leave, most = day - away, min(most, free, max(book.owed[demand], fewest) if book.owed[demand] > 0 else free)
            while origin != i and leave >= today and fewest <= most:
                fit = _empty_room(grid, book, k, i, origin, leave)
                if fit >= fewest:
                    most = min(most, fit)
                    break
                leave -= 1
            if leave >= today and fewest <= most:
                best = (margin, job, load, leave, most)
                break
    return best


@kernel
def _bounds(first_limit: Ints, limits: Ints, arc: int, room: Ints, group: Ints) -> tuple[int, int]:
    """The fewest and the most wagons that may be added to a listed arc."""
    fewest, most = 1, 1 << 62
    for entry in range(first_limit[arc], first_limit[arc + 1]):
        fewest, most = max(fewest, group[limits[entry]]), min(most, room[limits[entry]])
    return fewest, most


@kernel
def _empty_room(grid: Grid, book: Book, layer: int, origin: int, destination: int, day: int) -> int:
    most = 1 << 62
    for scope in grid.scopes[grid.pattern[origin, destination]]:
        if book.banned[scope, layer, day]:
            return 0
        for limit in grid.quota_limits[scope, day]:
            if limit != NONE:
                most = min(most, book.room[limit])
    return most


@kernel
def _reserve(grid: Grid, book: Book, arc: int, demand: int, station: int, origin: int, leave: int, wagons: int) -> None:
    book.owed[demand] -= wagons
    for limit in grid.limit[grid.first_limit[arc] : grid.first_limit[arc + 1]]:
        book.room[limit] -= wagons
        book.group[limit] = 1
    if station != origin:
        for scope in grid.scopes[grid.pattern[station, origin]]:
            for quota in grid.quota_limits[scope, leave]:
                if quota != NONE:
                    book.room[quota] -= wagons
