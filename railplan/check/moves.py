"""Carries the moves out on paper: are they allowed, and what do they earn?"""

import numpy as np
import polars as pl

from railplan.check.faults import Faults
from railplan.check.rulebook import Rulebook, takes
from railplan.check.stock import standing_days

KEY = ["request_id", "period"]
ROUNDING = 0.005  # an amount may be given to the nearest hundredth, for each wagon
LOADED = pl.col("kind") == "loaded"


def check_moves(book: Rulebook, moves: pl.DataFrame, requests: pl.DataFrame, faults: Faults) -> float:
    """The profit that the case, not the plan, says the moves earn."""
    moves = _on_routes(book, _placed(book, moves, faults), faults)
    loaded = _loaded(book, moves.filter(LOADED), faults)
    empty = _empty(book, moves.filter(~LOADED), faults)
    for runs in (loaded, empty):
        near = (pl.col("amount") - pl.col("due")).abs() <= ROUNDING * pl.col("wagons") + 1e-9 * pl.col("due").abs()
        faults.sift("moves", runs, near, "the amount is {amount}, but the case gives {due}")
    _check_daily_limits(book, loaded, faults)
    penalties = _check_volumes(book, loaded, requests, faults)
    idle_cost = book.settings.idle_cost_per_day * standing_days(book, book.fleet, moves, "moves", faults)
    return float(loaded["due"].sum()) + float(empty["due"].sum()) - idle_cost - penalties


def _placed(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    """The moves that name a real kind, count, place, day and type."""
    moves = moves.with_columns(i=book.index("origin"), j=book.index("destination"), day=book.day("depart_date"))
    moves = moves.join(book.types, "wagon_type", "left", nulls_equal=True, maintain_order="left")
    for holds, cause in [
        (pl.col("kind").is_in(["loaded", "empty"]), "kind must be loaded or empty, not {kind!r}"),
        (pl.col("wagons") > 0, "wagons must be above 0, not {wagons}"),
        (pl.col("i").is_not_null(), "no station {origin!r}"),
        (pl.col("j").is_not_null(), "no station {destination!r}"),
        (pl.col("day").is_between(0, book.horizon - 1), "{depart_date} is outside the horizon"),
        (pl.col("tariff_factor").is_not_null(), "the fleet has no wagon of type {wagon_type!r}"),
    ]:
        moves = faults.sift("moves", moves, holds, cause)
    return moves


def _on_routes(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    i, j, day = (moves[column].to_numpy() for column in ("i", "j", "day"))
    loaded = (moves["kind"] == "loaded").to_numpy()
    moves = moves.with_columns(
        days=np.where(loaded, book.loaded_days[i, j], book.empty_days[i, j]),
        banned=np.where(loaded, book.banned("loaded", day, i, j), book.banned("empty", day, i, j)),
        tariff=book.tariff[i, j],
    )
    moves = faults.sift("moves", moves, pl.col("days") > 0, "no route from {origin} to {destination}")
    faults.sift("moves", moves, ~pl.col("banned"), "{kind} runs {origin} to {destination} are banned on {depart_date}")
    on_time = book.day("arrive_date") == pl.col("day") + pl.col("days")
    faults.sift("moves", moves, on_time, "the run takes {days} days, so it does not arrive on {arrive_date}")
    return moves


def _loaded(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    moves = moves.join(book.demands, KEY, "left", suffix="_asked", maintain_order="left")
    known = pl.col("asked").is_not_null()
    moves = faults.sift("moves", moves, known, "no request {request_id!r} in period {period}")
    for holds, cause in [
        ((pl.col("i") == pl.col("i_asked")) & (pl.col("j") == pl.col("j_asked")), "is not {origin} to {destination}"),
        (pl.col("day").is_between("first", "last"), "has no loading window on {depart_date}"),
        (takes(pl.col("wagon_type")), "does not allow wagons of type {wagon_type!r}"),
    ]:
        faults.sift("moves", moves, holds, "request {request_id!r} " + cause)
    return moves.with_columns(due=pl.col("rate") * pl.col("wagons"))


def _empty(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    faults.sift("moves", moves, pl.col("request_id").is_null(), "an empty run names request {request_id!r}")
    return moves.with_columns(due=-pl.col("tariff") * pl.col("tariff_factor") * pl.col("wagons"))


def _check_daily_limits(book: Rulebook, loaded: pl.DataFrame, faults: Faults) -> None:
    at_stations = loaded.join(book.stations, "i", maintain_order="left")
    for owner, limit in (("request_id", "max_per_day"), ("station", "max_loadings_per_day")):
        days = at_stations.group_by("depart_date", name=owner, limit=limit, maintain_order=True).agg(pl.sum("wagons"))
        over = days.filter(pl.col("wagons") > pl.col("limit"))
        faults.rows(
            "moves", over, "{name!r} loads {wagons} wagons on {depart_date}, above its " + limit + " of {limit}"
        )


def _check_volumes(book: Rulebook, loaded: pl.DataFrame, requests: pl.DataFrame, faults: Faults) -> float:
    """Returns the penalties for missed minimums."""
    carried = loaded.group_by(KEY).agg(carried=pl.sum("wagons"))
    demands = book.demands.join(carried, KEY, "left", maintain_order="left").with_columns(
        pl.col("carried").fill_null(0)
    )
    named = "request {request_id!r} in period {period} "
    faults.sift("moves", demands, pl.col("carried") <= pl.col("asked"), named + "gets {carried} wagons of {asked}")
    faults.rows("requests", demands.join(requests, KEY, "anti", maintain_order="left"), named + "is missing")
    faults.sift("requests", requests, pl.struct(KEY).is_first_distinct(), named + "is listed twice")
    listed = requests.join(demands, KEY, "left", maintain_order="left")
    listed = faults.sift("requests", listed, pl.col("asked").is_not_null(), named + "is not in the case")
    faults.sift("requests", listed, pl.col("wagons") == pl.col("asked"), named + "asks for {asked}, not {wagons}")
    cause = named + "has served = {served}, but the moves carry {carried}"
    faults.sift("requests", listed, pl.col("served") == pl.col("carried"), cause)
    short = (pl.col("min_wagons") - pl.col("carried")).clip(0)
    return float(demands.select((short * pl.col("shortfall_penalty")).sum()).item())
