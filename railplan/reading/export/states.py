"""The one state of each wagon of an export, from all that its row says. docs/wagons.md has the rules."""

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.reading.export.cells import meanings
from railplan.reading.table import Table
from railplan.reading.words import quoted

STATE, LOADED, AT_GOAL = pl.col("state"), pl.col("loaded"), pl.col("at_goal")
NO_GOAL = pl.col("destination").is_null()
ELSEWHERE = ~AT_GOAL & ~NO_GOAL
_KM = pl.col("km_left")


def read_work(table: Table) -> None:
    """Adds what the words say: `work`, by the words of state, and `event`, by the last operation."""
    table.change(
        work=pl.coalesce(meanings(table, column, "work") for column in ("condition", "park")),
        event=pl.coalesce(meanings(table, column, "operation") for column in ("operation", "operation_code")),
    )
    if not (table.has("load_state") or table.has("cargo_weight") or table.frame["work"].count()):
        table.errors.append(Problem(say("export.no_loads"), table.file))
    not_a_weight = ~pl.col("cargo_weight").str.contains(r"^([-–—]$|[.,]?\d)")
    table.error(not_a_weight, "cargo_weight", lambda row: say("export.not_a_weight", text=quoted(row["cargo_weight"])))


def with_states(wagons: pl.DataFrame, has_weights: bool) -> pl.DataFrame:
    """Adds `at_goal`, `loaded`, `days_standing` and `state`. `here`, `there` and `start` are its stations' codes."""
    # Where the case does not know the place, or a port has two codes, no distance left is what tells of arrival.
    no_way_left = (_KM == 0) & ~NO_GOAL & (pl.col("here").is_null() | _work("unloading")) & ~_is_en_route()
    has_left = (_KM > 0).fill_null(False) & _event("moving")
    wagons = wagons.with_columns(
        at_goal=((_same("here", "there", "destination") & ~has_left) | no_way_left).fill_null(False),
        days_standing=(pl.col("reported") - pl.col("seen")).dt.total_days().clip(lower_bound=0),
    )
    wagons = wagons.with_columns(loaded=pl.when(pl.col("station").is_not_null() | ~NO_GOAL).then(_loaded(has_weights)))
    is_told = pl.col("broken") | (pl.col("seen").is_not_null() & LOADED.is_not_null())
    return wagons.with_columns(state=pl.when(is_told).then(_state(has_weights)))


def _loaded(has_weights: bool) -> pl.Expr:
    """The first sign that the row has decides. A word of state comes late, as it lags behind the others."""
    weight = pl.col("cargo_weight")  # text, as it matters only whether it is 0, not how its thousands are spelt
    by_word = (
        pl.when(_work("loading"))
        .then(ELSEWHERE)
        .when(_work("unloading"))
        .then(~ELSEWHERE)
        .otherwise(pl.col("work") == "loaded")
    )
    return pl.coalesce(
        pl.col("load_state") == "loaded",
        pl.when(_event("loading")).then(True),  # the weight may come with the papers
        pl.when(weight.str.contains(r"\d")).then(weight.str.contains("[1-9]")),
        by_word,
        pl.lit(False if has_weights else None, pl.Boolean),  # the portal leaves an empty wagon's weight blank
    )


def _state(has_weights: bool) -> pl.Expr:
    at_origin = _same("here", "start", "origin") | pl.col("origin").is_null()
    is_loading = _event("loading") | (_work("loading") & ~AT_GOAL & (at_origin | NO_GOAL) & ~_event("moving"))
    shown_empty = pl.col("load_state").is_not_null() | pl.lit(has_weights)
    is_adrift = (_KM > 0).fill_null(False) | _is_en_route()
    # Where operations have no time of day, yesterday's may be only minutes old.
    has_times = (pl.col("seen") != pl.col("seen").dt.truncate("1d")).any()
    states = {
        "out_of_service": pl.col("broken"),
        "border": _event("border") | (_event("handover") & AT_GOAL & LOADED),
        "loading": is_loading & (LOADED | ~shown_empty),
        "unloading": LOADED & (AT_GOAL | (NO_GOAL & _work("unloading"))),
        "free": ~LOADED & (AT_GOAL | (NO_GOAL & ~is_adrift)),
        "standing": _event("stabled") | (pl.col("days_standing") >= 2 - has_times.cast(pl.Int64)),
    }
    return pl.coalesce(*(pl.when(test).then(pl.lit(name)) for name, test in states.items()), pl.lit("running"))


def progress() -> pl.Expr:
    """Orders the rows of one wagon and one minute: it arrives, is unloaded, gets a new destination, is loaded."""
    is_laden = LOADED.fill_null(False)
    steps = (is_laden & AT_GOAL & (STATE != "loading"), ~is_laden & ~ELSEWHERE, ~is_laden, ~pl.col("broken"))
    rank = pl.coalesce(*(pl.when(step & ~pl.col("broken")).then(k) for k, step in enumerate(steps)), len(steps))
    return pl.when(STATE.is_not_null()).then(rank)


def _same(code: str, other_code: str, other_text: str) -> pl.Expr:
    """Whether the wagon's station is the other one. A station that the case lacks is known by its text."""
    return ((pl.col(code) == pl.col(other_code)) | (pl.col("station") == pl.col(other_text))).fill_null(False)


def _work(meaning: str) -> pl.Expr:
    return pl.col("work").eq_missing(meaning)


def _event(meaning: str) -> pl.Expr:
    return pl.col("event").eq_missing(meaning)


def _is_en_route() -> pl.Expr:
    return _event("moving") | _event("stabled")
