"""Tables stored by an earlier release, as today's code expects them. The files themselves never change."""

import polars as pl

from railplan.model.tables.outputs import OUTPUTS

# What a column that a stored table lacks would have held, where that is not null.
_MEANT = {
    ("limits", "kind"): pl.when(pl.col("request_id").is_null()).then(pl.lit("loading")).otherwise(pl.lit("request_day"))
}
_ONLY_WHERE_THEY_APPLY = {("orders", "changed")}


def with_later_columns(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(
        _MEANT.get((name, column), pl.lit(None)).cast(kind).alias(column)
        for column, kind in OUTPUTS[name].schema.items()
        if column not in frame.columns and (name, column) not in _ONLY_WHERE_THEY_APPLY
    )
