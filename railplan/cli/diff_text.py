"""The difference between two plans, in words and tables."""

from typing import Any

import polars as pl

from railplan.actions.diff import KEYS, Difference
from railplan.cli.display import printable
from railplan.cli.text_table import text_table
from railplan.plan.numbers import money

_MONEY = {
    "profit": "Profit in the month",
    "revenue": "  revenue",
    "empty_tariffs": "  empty tariffs",
    "idle_cost": "  idle cost",
    "penalties": "  penalties",
    "horizon_profit": "Profit with the look-ahead",
    "shared_revenue": "Revenue on the shared days",
    "shared_empty_tariffs": "Empty tariffs on the shared days",
}


def diff_text(difference: Difference, rows: int) -> str:
    """At most `rows` rows of each list are shown."""
    parts = {"Inputs": _inputs(difference, rows), "Orders": _orders(difference, rows), "Money": _money(difference)}
    return "\n\n".join(f"{title}\n{_indent(lines)}" for title, lines in parts.items())


def signed_money(change: float) -> str:
    return ("+" if change > 0 and money(change) != "0" else "") + money(change)


def _indent(lines: list[str]) -> str:
    return "\n".join(f"  {line}".rstrip() for line in "\n".join(lines).split("\n"))


def _inputs(difference: Difference, most: int) -> list[str]:
    lines = [f"{name}: {_value(a)} -> {_value(b)}" for name, (a, b) in difference.settings.items()]
    for name, rows in difference.inputs.items():
        counts = rows.group_by("change").len().sort("change").iter_rows()
        lines.append(f"{name}: {', '.join(f'{count:,} {change}' for change, count in counts)}")
        lines += [f"  {_row_text(KEYS[name], row)}" for row in rows.head(most).iter_rows(named=True)]
        lines += [f"  {line}" for line in _more(rows, most)]
    return lines or ["The same."]


def _row_text(key: list[str], row: dict[str, Any]) -> str:
    pairs = {name.removesuffix("_b"): (row[name.removesuffix("_b")], row[name]) for name in row if name.endswith("_b")}
    if row["change"] == "changed":
        details = [f"{name} {_value(a)} -> {_value(b)}" for name, (a, b) in pairs.items() if a != b]
    else:
        details = [f"{name} {_value(b if a is None else a)}" for name, (a, b) in pairs.items() if a != b]
    if "kind" in key:  # a ban, in which a blank place means any
        named = " ".join(_value(row[name] or "any") for name in key)
    else:
        named = " ".join(_value(row[name]) for name in key if row[name] is not None)
    return f"{row['change']} {named}" + (f": {', '.join(details)}" if details else "")


def _value(value: object) -> str:
    return "blank" if value is None else f"{value:,.15g}" if isinstance(value, float) else printable(value)


def _orders(difference: Difference, most: int) -> list[str]:
    orders, lines = difference.orders, ["The plans share no days, so only their months' loadings are compared."]
    if difference.days:
        span = "from {} to {}".format(*difference.days)
        if orders.is_empty():
            return [f"The same {span}."]
        dropped, added = -orders["change"].clip(upper_bound=0).sum(), orders["change"].clip(0).sum()
        counts = f"{difference.wagons_kept:,} stay, {dropped:,} are only in A, {added:,} only in B"
        lines = [f"Wagon departures {span}: {counts}.", *_table(orders, most)]
    if difference.loadings.is_empty():
        return [*lines, "", "Each request gets as many wagons as before."]
    return [
        *lines,
        "",
        f"Requests whose loadings differ: {difference.loadings.height:,}",
        *_table(difference.loadings, most),
    ]


def _table(rows: pl.DataFrame, most: int) -> list[str]:
    if not most:
        return []
    shown = rows.select(column for column in rows if column.null_count() < rows.height).head(most)
    cells = [[*row[:-1], f"{row[-1]:+}"] for row in shown.iter_rows()]
    headers = [*shown.columns[:-3], "A", "B", "change"]
    return [text_table(headers, cells, right=range(shown.width - 3, shown.width)), *_more(rows, most)]


def _more(rows: pl.DataFrame, most: int) -> list[str]:
    return [f"... and {rows.height - most:,} more (--rows shows more)"] if 0 < most < rows.height else []


def _money(difference: Difference) -> list[str]:
    figures = {name: pair for name, pair in difference.money.items() if any(pair) or name == "profit"}
    rows = [[_MONEY[name], money(a), money(b), signed_money(b - a)] for name, (a, b) in figures.items()]
    table = text_table(["", "A", "B", "change"], rows, right=(1, 2, 3))
    unlike = "shared_revenue" in difference.money
    return [
        table,
        *["The plans cover different days: only the lines for the shared days compare like with like."] * unlike,
    ]
