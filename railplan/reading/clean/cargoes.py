"""Which cargoes need a clean wagon and which dirty it, from the `cargoes` table."""

import polars as pl

from railplan.model.messages import say
from railplan.reading.keywords import stems_of
from railplan.reading.names import WordIndex
from railplan.reading.table import Table
from railplan.reading.words import did_you_mean, fold, nearest, quoted, unaliased

_NEAR_MISS = 80


def listed_flag(cargoes: pl.DataFrame | None, table: Table, cargo: pl.Expr, flag: str) -> pl.Expr:
    """The flag for each row's cargo. Of "руда" and "руда железная", the second has the say on iron ore."""
    listed = {} if cargoes is None else dict(cargoes.drop_nulls("cargo").select("cargo", flag).iter_rows())
    flags, index = {}, WordIndex(listed)
    for text in table.frame.select(cargo.unique().drop_nulls()).to_series() if listed else ():
        if fitting := index.wider(unaliased(text, "cargoes", table.spelling)):
            closest = max(len(stems_of(name)) for name in fitting)
            flags[text] = any(listed[name] for name in fitting if len(stems_of(name)) == closest)
    return cargo.replace_strict(flags, default=None, return_dtype=pl.Boolean) if flags else pl.lit(None, pl.Boolean)


def mark_requests(requests: Table, cargoes: pl.DataFrame) -> None:
    """A request's own cell stands. A cargo that is not listed needs nothing and leaves nothing."""
    for flag in ("needs_clean", "leaves_dirty"):
        requests.change(pl.col(flag).fill_null(listed_flag(cargoes, requests, pl.col("cargo"), flag)))
    names = cargoes["cargo"].drop_nulls().unique().sort().to_list()
    folded, index = {fold(name): name for name in names}, WordIndex(names)
    unlisted = [t for t in requests.distinct("cargo") if not index.wider(unaliased(t, "cargoes", requests.spelling))]
    slips = {text: folded[near[0]] for text in unlisted if (near := nearest(fold(text), folded, cutoff=_NEAR_MISS))}
    requests.warn(
        pl.col("cargo").is_in(list(slips)),
        "cargo",
        lambda row: say(
            "rows.unlisted_cargo", text=quoted(row["cargo"]), hint=did_you_mean([quoted(slips[row["cargo"]])])
        ),
    )
