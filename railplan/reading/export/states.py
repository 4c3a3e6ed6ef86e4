"""What each wagon of an export is doing, and whether it is fit. A word is judged by the column that it stands in."""

import polars as pl

from railplan.case.problems import Problem
from railplan.reading.table import Table
from railplan.reading.words import first_fit, is_wildcard, pattern, quoted, unaliased
from railplan.text.catalogue import say

_LOADED, _WORK = pl.col("loaded"), pl.col("work")
_IS_LOADED = {"loaded": True, "unloading": True, "empty": False, "unloaded": False}


def read_states(table: Table) -> None:
    """Adds `loaded`, `broken`, and `work` as the state gives it. Leaves in `condition` only due, dirty or clean."""
    work = _meanings(table, "condition", "wagon_work")
    health = {column: _meanings(table, column, "wagon_health") for column in ("condition", "park", "operation")}
    _warn_of_unknown_words(table, "condition", health["condition"].is_null() & work.is_null())
    _warn_of_unknown_words(table, "park", health["park"].is_null() & _meanings(table, "park", "wagon_work").is_null())
    flags = [_is_raised(table, column) for column in ("non_working", "fault")]
    in_repair = [*(meaning == "repair" for meaning in health.values()), pl.col("repair_end") > pl.col("seen").dt.date()]
    table.change(
        work=work,
        broken=pl.any_horizontal(*in_repair, *flags, ~pl.col("fit")).fill_null(False),
        condition=pl.coalesce(
            pl.when((health["condition"] == name) | (health["park"] == name)).then(pl.lit(name))
            for name in ("due", "dirty", "clean")
        ),
    )
    _read_loads(table)


def state() -> pl.Expr:
    """Needs the codes of the wagon's station and destination, as `here` and `there`."""
    at_goal = (pl.col("here") == pl.col("there")) | (pl.col("station") == pl.col("destination"))
    stays = at_goal | pl.col("destination").is_null()
    return (
        pl.when("broken")
        .then(pl.lit("under_repair"))
        .when((_WORK == "loading") & stays)
        .then(pl.lit("loading"))
        .when(((_WORK == "unloading") & stays) | (_LOADED & at_goal))
        .then(pl.lit("unloading"))
        .when(_LOADED | (_WORK == "loading"))
        .then(pl.lit("running_loaded"))
        .when(stays)
        .then(pl.lit("standing_empty"))
        .otherwise(pl.lit("running_empty"))
    )


def _meanings(table: Table, column: str, group: str) -> pl.Expr:
    plain = {text: unaliased(text, "words", table.spelling) for text in table.distinct(column)}
    found = {text: first_fit(group, word, "wagon_words") for text, word in plain.items()}
    known = {text: meaning for text, meaning in found.items() if meaning}
    return (
        pl.col(column).replace_strict(known, default=None, return_dtype=pl.String) if known else pl.lit(None, pl.String)
    )


def _is_raised(table: Table, column: str) -> pl.Expr:
    """In a column of faults, any text is a fault unless it says that there is none."""
    denies = pl.col(column).str.contains(pattern("no_fault")) | (_meanings(table, column, "wagon_health") == "fit")
    return pl.col(column).is_not_null() & ~denies.fill_null(False)


def _warn_of_unknown_words(table: Table, column: str, unknown: pl.Expr) -> None:
    blanks = [text for text in table.distinct(column) if is_wildcard(text)]
    table.warn(
        ~pl.col(column).is_in(blanks) & pl.col(column).is_not_null() & unknown,
        column,
        lambda row: say("export.unknown_word", text=quoted(row[column])),
    )


def _read_loads(table: Table) -> None:
    """The portal shows a load only as a weight, and leaves that blank or 0 for an empty wagon.

    A state has the say over a weight, which may be that of the last load.
    """
    if not (table.has("load_state") or table.has("cargo_weight") or table.frame["work"].count()):
        table.errors.append(Problem(say("export.no_loads"), table.file))
    weight = pl.col("cargo_weight")  # text, as it matters only whether it is 0, not how its thousands are spelt
    not_a_weight = ~weight.str.contains(r"^([-–—]$|[.,]?\d)")
    table.error(not_a_weight, "cargo_weight", lambda row: say("export.not_a_weight", text=quoted(row["cargo_weight"])))
    by_weight = weight.str.contains("[1-9]").fill_null(False) if table.has("cargo_weight") else pl.lit(None, pl.Boolean)
    by_state = _WORK.replace_strict(_IS_LOADED, default=None, return_dtype=pl.Boolean)
    table.change(
        loaded=pl.coalesce(
            pl.col("load_state") == "loaded", by_state, by_weight, pl.when(_WORK == "loading").then(False)
        )
    )
