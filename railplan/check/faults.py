"""Collects what is wrong with a plan, in words."""

from dataclasses import dataclass, field

import polars as pl

SHOWN = 5  # faults of one kind that are spelt out; the rest are counted


@dataclass
class Faults:
    found: list[str] = field(default_factory=list)

    def add(self, fault: str) -> None:
        self.found.append(fault)

    def rows(self, table: str, wrong: pl.DataFrame, cause: str) -> None:
        """A fault for each row of `wrong`. `cause` may name its columns in braces."""
        for row in wrong.head(SHOWN).iter_rows(named=True):
            place = f"{table}, row {row['row']}" if row.get("row") else table
            self.add(f"{place}: {cause.format_map(row)}")
        if wrong.height > SHOWN:
            self.add(f"{table}: and {wrong.height - SHOWN:,} more like the last")

    def sift(self, table: str, frame: pl.DataFrame, holds: pl.Expr, cause: str) -> pl.DataFrame:
        """The rows for which `holds` is true. Each of the others is a fault."""
        good = frame.select(holds.fill_null(False)).to_series()
        self.rows(table, frame.filter(~good), cause)
        return frame.filter(good)
