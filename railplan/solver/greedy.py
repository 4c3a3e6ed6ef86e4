"""A dispatcher's rule, as a yardstick for the optimiser and a plan to fall back on.

Each day, each free wagon takes the request with the best margin a day that it can reach by one empty run. The margin
is what the job adds to standing still: the rate, any penalty avoided and the idle cost saved, less the empty tariff.
The days run from today to the end of the loaded run. Wagons with better jobs choose first. A wagon reserves its load
and its places in every limit, and sets off as late as it can. With no job that adds anything, it stands. A group is
begun only by enough wagons from one station, and no wagon is washed or repaired.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from railplan.network.arcs import summed
from railplan.network.model import KIND, NONE, RUNS, Ints, Network
from railplan.solver.kernels.dispatch import Book, Jobs, Offers, dispatch_day, drop_closed_loads
from railplan.solver.model import Model, model_of
from railplan.solver.parameters import PARAMETERS


def dispatch(network: Network, stop: Callable[[], bool] = lambda: False) -> pl.DataFrame:
    """The dispatcher's plan, as RUNS. Once `stop` says so, no more days are dispatched."""
    loads = network.arcs.drop("limits").with_row_index("arc").filter(kind="loaded").sort("demand", "layer", "day")
    if loads.is_empty():
        return pl.DataFrame(schema=RUNS)
    model, free, jobs, book = model_of(network, PARAMETERS), _copy(network.supply), _jobs(loads), _book(network, loads)
    days: list[Ints] = [np.zeros((0, len(RUNS) - 1), np.int64)]
    for today in range(network.horizon):
        if stop():
            break
        drop_closed_loads(today, model.grid, jobs, book)
        days.append(dispatch_day(today, free, model.grid, _offers(model, today, jobs, book), book))
    runs = pl.DataFrame(np.concatenate(days), RUNS.names()[1:], orient="row")
    kind = pl.when(pl.col("demand") == NONE).then(pl.lit("empty")).otherwise(pl.lit("loaded"))
    return summed(runs.with_columns(kind=kind.cast(KIND)))


def _copy(values: Any, dtype: type = np.int64) -> Any:
    """A writable array of one type and layout, so that one compiled kernel serves every case."""
    return np.array(np.asarray(values), dtype, order="C")


def _jobs(loads: pl.DataFrame) -> Jobs:
    jobs = loads.with_row_index("load").group_by("demand", "layer", maintain_order=True)
    described = jobs.agg(
        pl.first("to_layer", "origin", "destination", "days"),
        rate=pl.first("margin"),
        first_load=pl.min("load"),
        last_load=pl.max("load"),
    )
    return Jobs._make(_copy(described[name], np.float64 if name == "rate" else np.int64) for name in Jobs._fields)


def _book(network: Network, loads: pl.DataFrame) -> Book:
    limits, empties = network.limits, network.empties
    runs = _copy(loads["arc"]), _copy(loads["day"]), _copy(empties.days, np.int32), _copy(empties.quotas.closed, bool)
    most, group, least = (_copy(limits[name]) for name in ("most", "group", "least"))
    return Book(*runs, most, group, least, _copy(limits["penalty"], float))


def _offers(model: Model, today: int, jobs: Jobs, book: Book) -> Offers:
    is_open = np.flatnonzero(jobs.first_load <= jobs.last_load)
    jobs = Jobs._make(column[is_open] for column in jobs)
    opens, closes = book.load_day[jobs.first_load] - today, book.load_day[jobs.last_load] - today
    money = jobs.rate + book.penalty[jobs.demand] * (book.owed[jobs.demand] > 0)
    ceiling = money.clip(0) / (opens + jobs.days) + model.grid.standing_cost.max()
    order = np.lexsort((-ceiling, jobs.layer))
    of_layer = np.searchsorted(jobs.layer[order], np.arange(model.layers + 1))
    ranked = Jobs._make(column[order] for column in jobs)
    return Offers(of_layer, ranked, opens[order], closes[order], money[order], ceiling[order])
