"""Orders by wagon number: each wagon's own chain of runs, adding up exactly to the plan's moves.

The wagons of one layer at one station queue in the order they come free, and each departure takes the
head of the queue. So the n-th wagon to join a queue is the n-th to leave it, and running totals tell who goes where.
"""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from railplan.model.case import Case
from railplan.model.plan import ORDER
from railplan.model.tables import outputs
from railplan.model.tables.outputs import SERVICE_KINDS
from railplan.network.rules.pools import with_pools

ORDERS = outputs.ORDERS.schema
# What tells one move from another. `leaves_as` is the wagons' condition, never blank.
MOVE = [*ORDER, "pools", "leaves_as"]
LEAVES_AS = pl.col("condition").fill_null("clean").alias("leaves_as")
# Loaded runs leave first, so that of a day's departures the longest-waiting wagons get the loads.
_LEAVING_ORDER = ("depart_date", pl.col("kind") != "loaded", "destination", "request_id", "period", "origin")
_QUEUE = ["wagon_type", "pools", "leaves_as"]

# From a fleet and moves to rows of (wagon_number, move).
Dealer = Callable[[pl.DataFrame, pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True, eq=False)
class Tied:
    """Wagons whose first runs are settled before the others are dealt, by a pin, a date or an issued order."""

    runs: pl.DataFrame  # wagon_number and MOVE
    released: pl.DataFrame  # wagon_number, and the station, date and condition in which it joins the others


def wagon_orders(case: Case, moves: pl.DataFrame, tied: Tied | None = None) -> pl.DataFrame | None:
    """One row a numbered wagon and run, or None where no wagon has a number.

    What is left of a move for wagons without numbers follows as one row, with no `wagon_number` and no `step`.
    """
    return dealt_orders(case, moves, tied, _in_turn)


def dealt_orders(case: Case, moves: pl.DataFrame, tied: Tied | None, deal: Dealer) -> pl.DataFrame | None:
    """The tied wagons take their own runs, and `deal` shares out the rest."""
    if case.fleet["wagon_number"].is_null().all():
        return None
    moves, fleet = _numbered_moves(case, moves), with_pools(case)
    settled = pl.DataFrame(schema={"wagon_number": pl.String, "move": pl.UInt32})
    if tied is not None:
        settled = tied.runs.join(moves, MOVE, nulls_equal=True).select(settled.columns)
        fleet = fleet.update(tied.released, "wagon_number")
    fleet = fleet.with_columns(LEAVES_AS, pl.col("date").clip(lower_bound=pl.lit(case.settings.start)))
    steps = pl.concat([settled, deal(fleet, _left(moves, settled))])
    numbered = steps.join(moves, "move").sort("wagon_number", "move")
    numbered = numbered.with_columns(
        *_share(pl.lit(1, pl.Int64)), step=pl.int_range(1, pl.len() + 1).over("wagon_number")
    )
    return outputs.ORDERS.conform(pl.concat([numbered, _left(moves, steps)], how="diagonal"))


def _numbered_moves(case: Case, moves: pl.DataFrame) -> pl.DataFrame:
    """The moves in the order of leaving, counted in `move`, with the condition that each `arrives_as`."""
    now, later = (
        pl.col("request_id").is_in(t.filter("leaves_dirty")["request_id"].implode())
        for t in (case.requests, case.ahead)
    )
    soils = pl.when(pl.col("period") == 0).then(now).otherwise(later)
    mended = pl.col("kind").is_in(SERVICE_KINDS)
    arrives_as = pl.when(mended).then(pl.lit("clean")).when(soils).then(pl.lit("dirty")).otherwise(LEAVES_AS)
    moves = outputs.MOVES.conform(moves).with_columns(LEAVES_AS, arrives_as=arrives_as)
    return moves.sort(*_LEAVING_ORDER, *_QUEUE, "wagons").with_row_index("move")


def _left(moves: pl.DataFrame, steps: pl.DataFrame) -> pl.DataFrame:
    """What these steps leave of the moves."""
    taken = moves.join(steps.group_by("move").len("taken"), "move", "left", maintain_order="left")
    left = taken.with_columns(_share(pl.col("wagons") - pl.col("taken").fill_null(0)))
    return left.filter(pl.col("wagons") > 0).drop("taken")


def _share(wagons: pl.Expr) -> list[pl.Expr]:
    """Some of a move's wagons, with their part of its money."""
    return [wagons.alias("wagons"), pl.col("amount") / pl.col("wagons") * wagons]


def _queues(fleet: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """Each batch that joins a queue, from the fleet or from a move, with the `place` of its first wagon.

    Places are counted through all queues, one queue after another.
    """
    arriving = moves.select(
        "wagon_type", "pools", "wagons", "move", leaves_as="arrives_as", station="destination", date="arrive_date"
    )
    batches = pl.concat([fleet, arriving], how="diagonal")
    in_turn = batches.sort(*_QUEUE, "station", "date", "wagon_number", "move", nulls_last=True)
    return in_turn.with_columns(place=pl.col("wagons").cum_sum() - pl.col("wagons"))


def _departures(queues: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """Each move takes the places from `first` to before `end`, and adds `shift` to a wagon's place."""
    heads = queues.group_by(*_QUEUE, origin="station").agg(head=pl.col("place").min())
    end = pl.col("head") + pl.col("wagons").cum_sum().over(*_QUEUE, "origin")
    return (
        moves.join(heads, on=[*_QUEUE, "origin"], nulls_equal=True, maintain_order="left")
        .with_columns(first=end - pl.col("wagons"), end=end)
        .join(queues.select("move", "place"), on="move", maintain_order="left")
        .select("move", "first", "end", shift=pl.col("place") - pl.col("first"))
        .sort("first", "move")
    )


def _in_turn(fleet: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """All numbered wagons take their next run together, until none has one."""
    queues = _queues(fleet, moves)
    departures = _departures(queues, moves)
    wagons = queues.filter(pl.col("wagon_number").is_not_null()).select("wagon_number", "place")
    steps = []
    # No chain is longer than the list of moves; nearly all end after a few steps.
    for _ in range(moves.height + 1):
        leaving = wagons.sort("place").join_asof(departures, left_on="place", right_on="first")
        leaving = leaving.filter(pl.col("place") < pl.col("end"))
        steps.append(leaving.select("wagon_number", "move"))
        if leaving.is_empty():
            break
        wagons = leaving.select("wagon_number", place=pl.col("place") + pl.col("shift"))
    return pl.concat(steps)
