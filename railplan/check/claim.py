"""What a plan claims, in the smallest form that can be checked, and whether it is well formed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from railplan.check.faults import Faults
from railplan.model.plan import Plan

TEXT, DATE, WHOLE, MONEY = "text", "date", "whole", "number"
_RUN = {"kind": TEXT, "origin": TEXT, "destination": TEXT, "depart_date": DATE, "arrive_date": DATE}
_WAGON = {"wagon_type": TEXT, "condition": TEXT, "pools": TEXT}
_LOAD = {"request_id": TEXT, "period": WHOLE, **_WAGON}
_LIMIT = {"kind": TEXT, "request_id": TEXT, "station": TEXT, "quota_id": TEXT, "volume_id": TEXT, "date": DATE}
COLUMNS = {
    "moves": {**_RUN, "wagons": WHOLE, **_LOAD, "amount": MONEY},
    "requests": {"request_id": TEXT, "period": WHOLE, "wagons": WHOLE, "served": WHOLE, "shadow_price": MONEY},
    "limits": {**_LIMIT, "shadow_price": MONEY},
    "orders": {"wagon_number": TEXT, **_RUN, "wagons": WHOLE, "request_id": TEXT, **_WAGON},
    "pin_costs": {"pin_id": TEXT, "status": TEXT, "wagons_pinned": WHOLE, "wagons_done": WHOLE},
    "pinned_wagons": {"pin_id": TEXT, "wagon_number": TEXT},
}
MAY_BE_BLANK = {
    "moves": {*_LOAD},
    "limits": {*_LIMIT},
    "orders": {*_LOAD, "wagon_number"},
    "pinned_wagons": {"wagon_number"},
}
MAY_BE_ABSENT = {"moves": {*_WAGON}, "limits": {"kind", "quota_id", "volume_id"}, "orders": {*_WAGON}}
LARGEST_COUNT = 10**12  # sums of such counts stay exact


@dataclass(frozen=True, eq=False)
class Claim:
    """The tables of `COLUMNS` that the plan has, and its summary. Nothing in it is trusted."""

    tables: Mapping[str, pl.DataFrame]
    summary: Mapping[str, Any]

    def fingerprint(self) -> object:
        """Equal for claims that say the same."""
        keys = ("status", "profit", "bound", "gap", "gap_asked", "expected_bound", "leases_exact")
        said = [self.summary.get(key) for key in keys]
        filled = {name: frame for name, frame in self.tables.items() if frame.width}
        return (
            said,
            self.as_of(),
            {name: (frame.schema, frame.hash_rows().to_numpy().tobytes()) for name, frame in filled.items()},
        )

    def as_of(self) -> date | None:
        """The day of a replan."""
        try:
            return date.fromisoformat(self.summary["replan"]["as_of"])
        except (KeyError, TypeError, ValueError):
            return None


def claim_of(plan: Plan) -> Claim:
    tables = {name: frame for name, frame in plan.tables().items() if name in COLUMNS}
    return Claim(tables, vars(plan.summary))


def well_formed(claim: Claim, faults: Faults) -> dict[str, pl.DataFrame] | None:
    """The claim's tables, typed and with a `row` number from 1. None if they cannot be checked any further."""
    _check_summary(claim.summary, faults)
    for name in ("moves", "requests"):
        if name not in claim.tables:
            faults.add(name, "table_missing")
    given = {"limits": pl.DataFrame(), **claim.tables}
    tables = {name: _typed(name, frame, faults) for name, frame in given.items()}
    return None if faults.found else tables


def _check_summary(summary: Mapping[str, Any], faults: Faults) -> None:
    if summary.get("status") not in ("optimal", "feasible"):
        faults.add("summary", "unknown_status", given=repr(summary.get("status")))
    optional = [key for key in ("gap_asked", "expected_bound") if summary.get(key) is not None]
    for key in ("profit", "bound", "gap", *optional):
        if not _is_number(summary.get(key)):
            faults.add("summary", "figure_not_number", name=key, given=repr(summary.get(key)))


def _is_number(value: object) -> bool:
    try:
        return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False


def _typed(name: str, frame: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    columns = []
    for column, kind in COLUMNS[name].items():
        if column not in frame.columns and frame.height and column not in MAY_BE_ABSENT.get(name, ()):
            faults.add(name, "column_missing", column=column)
            continue
        given = frame[column] if column in frame.columns else pl.repeat(None, frame.height, eager=True)
        typed = _cast(given, kind).alias(column)
        wrong = typed.is_null() & (given.is_not_null() | (column not in MAY_BE_BLANK.get(name, ())))
        faults.rows(name, pl.DataFrame({"row": wrong.arg_true() + 1}), f"not_{kind}", column=column)
        columns.append(typed.fill_null("clean") if column == "condition" else typed)
    return pl.DataFrame(columns).with_row_index("row", 1)


def _cast(given: pl.Series, kind: str) -> pl.Series:
    """The values as `kind`, with null for each that is no such thing."""
    is_text = given.dtype in (pl.String, pl.Categorical, pl.Enum)
    if kind == TEXT and is_text:
        return given.cast(pl.String)
    if kind == DATE and is_text:
        return given.cast(pl.String).str.to_date("%Y-%m-%d", strict=False)
    if kind == DATE and given.dtype in (pl.Date, pl.Datetime):
        dates = given.cast(pl.Date)
        return _where(dates.dt.year().is_between(1, 9999), dates)
    if kind in (WHOLE, MONEY) and given.dtype.is_numeric():
        number = given.cast(pl.Float64)
        if kind == MONEY:
            return _where(number.is_finite(), number)
        return _where((number == number.floor()) & (number.abs() <= LARGEST_COUNT), number).cast(pl.Int64)
    stored = {TEXT: pl.String, DATE: pl.Date, WHOLE: pl.Int64, MONEY: pl.Float64}[kind]
    return pl.repeat(None, len(given), dtype=stored, eager=True)


def _where(holds: pl.Series, values: pl.Series) -> pl.Series:
    return pl.select(pl.when(holds).then(values)).to_series()
