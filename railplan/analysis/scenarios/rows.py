"""The rows of a case that a change picks."""

from collections.abc import Mapping

import polars as pl

from railplan.analysis.scenarios.model import PLACES
from railplan.model.case import Case

# A product such as 5 × 1.1 or 10 × 1.15 can fall a hair below its true value, and must still round up from a half.
_HALF = 0.5 + 1e-9


def rows_of(case: Case, table: str) -> pl.DataFrame:
    """What a scenario says of requests holds for the forecast too."""
    if table == "requests" and case.forecast is not None:
        return pl.concat([case.requests, case.forecast])
    rows: pl.DataFrame = getattr(case, table)
    return rows


def picked(case: Case, where: Mapping[str, str]) -> pl.Expr:
    fits = [
        pl.col(column).is_in(_stations_of(case, name)) if column in PLACES else pl.col(column).eq_missing(name)
        for column, name in where.items()
    ]
    return pl.all_horizontal(fits) if fits else pl.lit(True)


def rounded(number: pl.Expr) -> pl.Expr:
    return (number + _HALF).floor().cast(pl.Int64)


def _stations_of(case: Case, place: str) -> list[str]:
    return case.stations.filter((pl.col("station") == place) | (pl.col("railway") == place))["station"].to_list()
