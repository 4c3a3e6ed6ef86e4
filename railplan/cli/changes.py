"""A replan's changes, as dispatchers read them."""

from typing import Any

import polars as pl

from railplan.cli.display import printable

MOST_CHANGES = 20


def changes_text(changes: pl.DataFrame, replan: dict[str, Any]) -> str:
    """The earliest changes, which must be acted on first."""
    terms = (
        f"Replanned as of {replan['as_of']}: the figures above leave out the days before. "
        f"Frozen days: {replan['freeze_days']}; change cost: {replan['change_cost']:,.10g}."
    )
    wagons = []
    if changed := replan.get("wagons_changed"):
        wagons = [f"Numbered wagons with different orders: {changed:,}. The workbook's wagon orders mark them."]
    if changes.is_empty():
        return "\n".join([terms, *(["No run changes.", *wagons] if wagons else ["No order changes."])])
    counts = f"Wagon runs withdrawn: {replan['orders_withdrawn']:,}; added: {replan['orders_added']:,}."
    first = changes.sort("depart_date", maintain_order=True).head(MOST_CHANGES)
    columns = [column for column in first if column.null_count() < first.height]
    cells = [[column.name, *("" if value is None else printable(value) for value in column)] for column in columns]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in cells]
    lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    if (more := changes.height - first.height) > 0:
        lines.append(f"... and {more:,} later changes. changes.parquet has them all.")
    return "\n".join([terms, counts, *wagons, "", "Changes for dispatchers:", *lines])
