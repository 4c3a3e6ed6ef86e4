"""What a pin or another job would lose, as a word, for those who may not see money.

A loss is often one load's rate, or the difference of two. The bands are few and end below a typical rate, so no
number of pins tells more of a rate than its order of size.
"""

from typing import Literal

import polars as pl

from railplan.desk.history import ShownRun
from railplan.model.plan import Plan

Band = Literal["none", "small", "moderate", "large"]

# The most that each band holds, in typical loads.
_TOPS: dict[Band, float] = {"none": 0.001, "small": 0.1, "moderate": 0.5}
_BANDS = pl.Enum([*_TOPS, "large"])


def bands_of(run: ShownRun, loss: pl.Expr) -> pl.Expr:
    """They sort from the least to the greatest."""
    load = run.cached(_typical_rate)
    within = (pl.when(loss <= top * load).then(pl.lit(band)) for band, top in _TOPS.items())
    return pl.coalesce(*within, pl.when(loss.is_not_null()).then(pl.lit("large"))).cast(_BANDS)


def band_of(run: ShownRun, loss: float) -> Band:
    band: Band = pl.select(bands_of(run, pl.lit(loss))).item()
    return band


def _typical_rate(plan: Plan) -> float:
    """The median, to the nearest power of two: someone who knows the tariffs could find the edge of a band."""
    rate = pl.col("rate")
    return float(plan.case.requests.select(2 ** rate.filter(rate > 0).median().log(2).round()).item() or 1)
