"""Orders by wagon number: each wagon's own chain of runs, adding up exactly to the plan's moves.

The wagons of one type at one station queue in the order they come free, and each departure takes the head of the
queue. So the n-th wagon to join a queue is the n-th to leave it, and running totals tell who goes where.
"""

import polars as pl

from railplan.case.model import Case

ORDERS = pl.Schema(
    {
        "wagon_number": pl.String,
        "step": pl.Int64,
        "kind": pl.String,
        "origin": pl.String,
        "destination": pl.String,
        "depart_date": pl.Date,
        "arrive_date": pl.Date,
        "wagons": pl.Int64,
        "request_id": pl.String,
        "period": pl.Int64,
        "wagon_type": pl.String,
        "amount": pl.Float64,
        "distance_km": pl.Float64,
        "changed": pl.Boolean,  # only after a replan
    }
)
# Loaded runs leave first, so that of a day's departures the longest-waiting wagons get the loads.
_LEAVING_ORDER = ("depart_date", pl.col("kind") != "loaded", "destination", "request_id", "period", "origin")


def wagon_orders(case: Case, moves: pl.DataFrame) -> pl.DataFrame | None:
    """One row a numbered wagon and run, or None where no wagon has a number.

    What is left of a move for wagons without numbers follows as one row, with no `wagon_number` and no `step`.
    """
    if case.fleet["wagon_number"].is_null().all():
        return None
    moves = numbered_moves(moves)
    return orders_from(_follow(_queues(case, moves), moves), moves)


def numbered_moves(moves: pl.DataFrame) -> pl.DataFrame:
    """The moves in the order of leaving, counted in `move`."""
    return moves.sort(*_LEAVING_ORDER, "wagon_type", "wagons").with_row_index("move")


def orders_from(steps: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """The table of orders, from rows of (wagon_number, step, move)."""
    numbered = steps.join(moves, on="move").with_columns(_share(pl.lit(1, pl.Int64)))
    taken = moves.join(steps.group_by("move").len("taken"), on="move", how="left", maintain_order="left")
    unnumbered = taken.with_columns(_share(pl.col("wagons") - pl.col("taken").fill_null(0))).filter(
        pl.col("wagons") > 0
    )
    orders = pl.concat([numbered.sort("wagon_number", "step"), unnumbered], how="diagonal")
    return orders.with_columns(changed=None).select(ORDERS.names()).cast(ORDERS)


def _share(wagons: pl.Expr) -> list[pl.Expr]:
    """Some of a move's wagons, with their part of its money."""
    return [wagons.alias("wagons"), pl.col("amount") / pl.col("wagons") * wagons]


def _queues(case: Case, moves: pl.DataFrame) -> pl.DataFrame:
    """Each batch that joins a queue, from the fleet or from a move, with the `place` of its first wagon.

    Places are counted through all queues, one queue after another.
    """
    free = case.fleet.with_columns(pl.col("date").clip(lower_bound=pl.lit(case.settings.start)))
    arriving = moves.select("wagon_type", "wagons", "move", station="destination", date="arrive_date")
    batches = pl.concat([free, arriving], how="diagonal")
    in_turn = batches.sort("wagon_type", "station", "date", "wagon_number", "move", nulls_last=True)
    return in_turn.with_columns(place=pl.col("wagons").cum_sum() - pl.col("wagons"))


def _departures(queues: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """Each move takes the places from `first` to before `end`, and adds `shift` to a wagon's place."""
    heads = queues.group_by("wagon_type", origin="station").agg(head=pl.col("place").min())
    end = pl.col("head") + pl.col("wagons").cum_sum().over("wagon_type", "origin")
    return (
        moves.join(heads, on=["wagon_type", "origin"], nulls_equal=True, maintain_order="left")
        .with_columns(first=end - pl.col("wagons"), end=end)
        .join(queues.select("move", "place"), on="move", maintain_order="left")
        .select("move", "first", "end", shift=pl.col("place") - pl.col("first"))
        .sort("first", "move")
    )


def _follow(queues: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """(wagon_number, step, move): all numbered wagons take their next run together, until none has one."""
    departures = _departures(queues, moves)
    wagons = queues.filter(pl.col("wagon_number").is_not_null()).select("wagon_number", "place")
    steps = []
    # No chain is longer than the list of moves; nearly all end after a few steps.
    for step in range(1, moves.height + 2):
        leaving = wagons.sort("place").join_asof(departures, left_on="place", right_on="first")
        leaving = leaving.filter(pl.col("place") < pl.col("end"))
        steps.append(leaving.select("wagon_number", "move", step=pl.lit(step, pl.Int64)))
        if leaving.is_empty():
            break
        wagons = leaving.select("wagon_number", place=pl.col("place") + pl.col("shift"))
    return pl.concat(steps)
