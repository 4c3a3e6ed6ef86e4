"""In a replan, what the month has already taken of a limit comes off it:   most = max(0, most − used).

Wagons that have left count towards their day's least group too.
"""

import polars as pl

from railplan.model.case import Case
from railplan.network.rules.windows import day_number

_WHOSE = ["kind", "request_id", "station", "quota_id", "volume_id", "day"]


def most_used(case: Case, kind: str) -> int:
    """No limit of this kind loses more than this, so a rule can tell which of them may come to bind."""
    taken = _taken(case).filter(kind=kind)["taken"]
    return int(taken.to_numpy().max(initial=0))


def less_used(limits: pl.DataFrame, case: Case, demands: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    if case.used.is_empty():
        return limits
    whose = limits.with_columns(
        request_id=demands["request_id"].gather(limits["demand"]), station=stations["station"].gather(limits["station"])
    )
    taken = whose.join(_taken(case), _WHOSE, "left", nulls_equal=True, maintain_order="left")["taken"].fill_null(0)
    return limits.with_columns(
        (pl.col("most") - taken).clip(lower_bound=0), (pl.col("group") - taken).clip(lower_bound=1)
    )


def _taken(case: Case) -> pl.DataFrame:
    """A quota is one limit over all its dates. What is used of a shared volume is the month's."""
    kind = pl.col("kind")
    day = pl.when(kind == "shared_volume").then(0).when(kind != "quota").then(day_number("date", case.settings))
    return case.used.with_columns(day=day).group_by(_WHOSE).agg(taken=pl.sum("wagons"))
