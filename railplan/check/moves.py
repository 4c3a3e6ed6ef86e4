"""Carries the moves out on paper: are they allowed, and what do they earn?"""

import numpy as np
import polars as pl

from railplan.check.demands import KEY, on_its_weekday, takes
from railplan.check.faults import Faults
from railplan.check.limits import check_limits
from railplan.check.rulebook import CONDITIONS, MENDS, Rulebook, fit_to_load

ROUNDING = 0.005  # an amount may be given to the nearest hundredth, for each wagon
_KIND, _CONDITION = pl.col("kind"), pl.col("condition")


def carried_out(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    """The moves that the case can price, each with its `days`, the amount `due`, and the wagons' condition `after`."""
    moves = _placed(book, moves, faults)
    runs = _on_routes(book, moves.filter(~_KIND.is_in(list(MENDS))), faults)
    parts = [
        _loaded(book, runs.filter(kind="loaded"), faults),
        _empty(book, runs.filter(kind="empty"), faults),
        _serviced(book, moves.filter(_KIND.is_in(list(MENDS))), faults),
    ]
    moves = pl.concat(parts, how="diagonal_relaxed").sort("row")
    check_limits(book, moves, faults)
    return moves


def check_figures(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> None:
    """The arrivals and amounts that the plan gives must be those of the case."""
    faults.sift("moves", moves, book.day("arrive_date") == pl.col("day") + pl.col("days"), "wrong_arrival")
    near = (pl.col("amount") - pl.col("due")).abs() <= ROUNDING * pl.col("wagons") + 1e-9 * pl.col("due").abs()
    faults.sift("moves", moves, near, "wrong_amount")


def volumes(book: Rulebook, loaded: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    """The demands, with the wagons `carried` and the `penalty` for a missed minimum."""
    carried = loaded.group_by(KEY).agg(carried=pl.sum("wagons"))
    demands = book.demands.join(carried, KEY, "left", maintain_order="left")
    demands = demands.with_columns(pl.col("carried").fill_null(0))
    faults.sift("moves", demands, pl.col("carried") <= pl.col("asked"), "over_volume")
    return demands.with_columns(
        penalty=(pl.col("min_wagons") - pl.col("carried")).clip(0) * pl.col("shortfall_penalty")
    )


def check_requests(demands: pl.DataFrame, requests: pl.DataFrame, faults: Faults) -> None:
    """The plan's own table of requests must agree with `volumes`."""
    faults.rows("requests", demands.join(requests, KEY, "anti", maintain_order="left"), "request_missing")
    faults.sift("requests", requests, pl.struct(KEY).is_first_distinct(), "request_twice")
    listed = requests.join(demands, KEY, "left", maintain_order="left")
    listed = faults.sift("requests", listed, pl.col("asked").is_not_null(), "request_unknown")
    faults.sift("requests", listed, pl.col("wagons") == pl.col("asked"), "wrong_asked")
    faults.sift("requests", listed, pl.col("served") == pl.col("carried"), "wrong_served")


def _placed(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    """The moves that name a real kind, count, place, day, type and condition."""
    moves = moves.with_columns(i=book.index("origin"), j=book.index("destination"), day=book.day("depart_date"))
    moves = moves.join(book.types, "wagon_type", "left", nulls_equal=True, maintain_order="left")
    for holds, key in [
        (_KIND.is_in(["loaded", "empty", *MENDS]), "unknown_kind"),
        (pl.col("wagons") > 0, "no_wagons"),
        (pl.col("i").is_not_null(), "unknown_origin"),
        (pl.col("j").is_not_null(), "unknown_destination"),
        (pl.col("day").is_between(0, book.horizon - 1), "outside_horizon"),
        (pl.col("tariff_factor").is_not_null(), "unknown_type"),
        (_CONDITION.is_in(CONDITIONS), "unknown_condition"),
    ]:
        moves = faults.sift("moves", moves, holds, key)
    faults.sift("moves", moves, (_KIND == "loaded") | pl.col("request_id").is_null(), "needless_request")
    return moves


def _on_routes(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    i, j = moves["i"].to_numpy(), moves["j"].to_numpy()
    days = np.where((moves["kind"] == "loaded").to_numpy(), book.loaded_days[i, j], book.empty_days[i, j])
    moves = moves.with_columns(days=days.astype(np.int64), tariff=book.tariff[i, j])
    return faults.sift("moves", moves, pl.col("days") > 0, "no_route")


def _loaded(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    moves = moves.join(book.demands, KEY, "left", suffix="_asked", maintain_order="left")
    moves = faults.sift("moves", moves, pl.col("asked").is_not_null(), "unknown_request")
    for holds, key in [
        ((pl.col("i") == pl.col("i_asked")) & (pl.col("j") == pl.col("j_asked")), "other_lane"),
        (pl.col("day").is_between("first", "last"), "outside_window"),
        (on_its_weekday(pl.col("day"), book.settings), "other_weekday"),
        (takes(pl.col("wagon_type")), "type_not_allowed"),
        (fit_to_load(_CONDITION), "unfit_to_load"),
    ]:
        faults.sift("moves", moves, holds, key)
    faults.rows("moves", moves.filter(book.banned("loaded", moves)), "banned_loaded")
    after = pl.when(pl.col("leaves_dirty") & (_CONDITION == "clean")).then(pl.lit("dirty")).otherwise(_CONDITION)
    return moves.with_columns(due=pl.col("rate") * pl.col("wagons"), after=after)


def _empty(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    faults.rows("moves", moves.filter(book.banned("empty", moves)), "banned_empty")
    each = pl.col("tariff") * pl.col("tariff_factor") + book.settings.empty_run_fee
    return moves.with_columns(due=-each * pl.col("wagons"), after=_CONDITION)


def _serviced(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    moves = moves.join(book.services.select("kind", "i", "days", "cost"), ["kind", "i"], "left", maintain_order="left")
    moves = faults.sift("moves", moves, pl.col("days").is_not_null(), "no_service")
    faults.sift("moves", moves, pl.col("i") == pl.col("j"), "service_moves")
    faults.sift("moves", moves, _KIND.replace(MENDS) == _CONDITION, "needless_service")
    return moves.with_columns(due=-pl.col("cost") * pl.col("wagons"), after=pl.lit("clean"))
