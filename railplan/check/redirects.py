"""Redirection: which wagons may be turned, whether the turns that are ordered are theirs, and what a turn can gain."""

from datetime import date

import numpy as np
import polars as pl

from railplan.check.earnings import ArrivalChances, Charges
from railplan.check.faults import Faults
from railplan.check.rulebook import Rulebook
from railplan.check.scopes import Array

_NUMBER = pl.col("wagon_number")
IS_TURN = pl.col("kind") == "redirect"


def may_be_turned(book: Rulebook, today: date) -> pl.Expr:
    """Of rows of the fleet."""
    in_time = pl.col("passing_date").is_between(today, pl.col("date"), "left") & (
        book.day("passing_date") < book.horizon
    )
    is_passing = _NUMBER.is_not_null() & pl.col("passing").is_not_null() & (pl.col("wagons") > 0)
    return (in_time & is_passing).fill_null(False) & (book.settings.redirect_fee is not None)


def turned_fleet(
    book: Rulebook, orders: pl.DataFrame | None, moves: pl.DataFrame, today: date, faults: Faults
) -> pl.DataFrame:
    """The fleet, in which each wagon that is turned is free where and when that happens. A turn is then as any run."""
    if orders is None:
        faults.rows("moves", moves.filter(IS_TURN), "turn_needs_orders")
        return book.fleet
    passing = book.fleet.filter(may_be_turned(book, today)).select(
        _NUMBER, "passing", "passing_date", bound_for="station"
    )
    turns = orders.filter(IS_TURN).join(passing, "wagon_number", "left", maintain_order="left")
    is_there = (pl.col("origin") == pl.col("passing")) & (pl.col("depart_date") == pl.col("passing_date"))
    turns = faults.sift("orders", turns, is_there & _NUMBER.is_first_distinct(), "cannot_be_turned")
    faults.sift("orders", turns, pl.col("destination") != pl.col("bound_for"), "turned_to_its_destination")
    free = turns.select(
        _NUMBER, station="origin", date="depart_date", i=book.index("origin"), day=book.day("depart_date")
    )
    return book.fleet.update(free, "wagon_number")


def fleet_after_turns(book: Rulebook, orders: pl.DataFrame | None) -> pl.DataFrame:
    """The fleet, in which each turned wagon comes free where its turn ends. Leases and pins start from there."""
    if orders is None:
        return book.fleet
    turns = orders.filter(IS_TURN).unique("wagon_number").select(_NUMBER, station="destination", date="arrive_date")
    return book.fleet.update(turns.with_columns(i=book.index("station"), day=book.day("date")), "wagon_number")


def best_turns(book: Rulebook, wagons: pl.DataFrame, worth: Array, charges: Charges, times: ArrivalChances) -> Array:
    """The most that each of these alike rows of the fleet earns if it is turned. `worth` is their V."""
    factor, to = dict(book.types.iter_rows())[wagons["wagon_type"][0]], np.arange(book.size)
    wagons, best = wagons.with_row_index("place"), np.full(wagons.height, -np.inf)
    for (day,), alike in wagons.with_columns(i=book.index("passing")).group_by(book.day("passing_date")):
        starts, start = np.unique(alike["i"].to_numpy(), return_inverse=True)
        runs = pl.DataFrame({"i": starts.repeat(book.size), "j": np.tile(to, len(starts))})
        runs = runs.with_columns(day=day, wagon_type=pl.lit(wagons["wagon_type"][0], pl.String))
        tolls = charges.tolls[day][charges.quotas.of(runs)].sum(axis=0)
        closed = np.where(book.banned("empty", runs), np.inf, tolls).reshape(len(starts), -1)
        days, fees = book.empty_days[starts], book.settings.empty_run_fee + (book.settings.redirect_fee or 0)
        gives = times.on_arrival(worth[day:])[np.minimum(days, times.longest), to] - factor * book.tariff[starts] - fees
        gives = np.where(days > 0, gives - closed, -np.inf)[start]
        gives[np.arange(alike.height), alike.select(book.index("station")).to_series().to_numpy()] = -np.inf
        best[alike["place"].to_numpy()] = gives.max(axis=1)
    return best
