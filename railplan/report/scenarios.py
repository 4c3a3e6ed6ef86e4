"""Scenarios side by side: as a web page, as CSV and for a terminal. The table is that of `compare`, base first."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.messages import Message, printable, render, say, words, written
from railplan.record.files import write_files
from railplan.report.charts import BLUE, PALE_BLUE, Chart, ranking_layout
from railplan.report.headline import Notice
from railplan.report.labels import decimals_for, header, in_words, number, percent, signed_money
from railplan.report.page import Section, render_page
from railplan.report.text_table import text_table

PAGE, ROWS = "comparison.html", "comparison.csv"
ROW_HEIGHT = 52

_MONEY = (
    "profit_change",
    "expected_profit",
    "revenue",
    "empty_tariffs",
    "service_cost",
    "idle_cost",
    "penalties",
    "rent",
)

_COLUMNS: dict[str, Callable[[Any, str], str]] = {
    "scenario": written,
    "status": lambda status, lang: words(f"scenarios.{status}", lang),
    "gap": lambda gap, lang: written(gap, lang, "gap"),
    "profit": lambda profit, lang: written(profit, lang, "money"),
    "profit_change": signed_money,
    "horizon_profit_change": signed_money,
    "expected_profit_change": signed_money,
    "rent": signed_money,
    "fleet": number,
    "served_share": percent,
    "empty_km_share": percent,
    "run_id": written,
}
_SHOWN_IF_ANY = ("expected_profit_change", "rent")


def write_comparison(
    table: pl.DataFrame, folder: Path, lang: str = "en", notices: Sequence[Notice] = ()
) -> tuple[Path, Path]:
    """Writes the page and the CSV file into `folder`, and gives their paths."""
    # A spreadsheet would run a cell that starts like a formula.
    as_text = table.with_columns(pl.col("scenario", "error", "changes").str.replace(r"^([=+@-])", "'$1"))
    write_files(
        folder, {PAGE: comparison_page(table, lang, notices).encode(), ROWS: as_text.write_csv().encode("utf-8-sig")}
    )
    return folder / PAGE, folder / ROWS


def comparison_page(table: pl.DataFrame, lang: str = "en", notices: Sequence[Notice] = ()) -> str:
    planned, failed = table.filter(pl.col("error").is_null()), table.filter(pl.col("error").is_not_null())
    sections = [part(planned, lang) for part in (_changes, _profit, _figures, _runs) if planned.height]
    if failed.height:
        sections.append(
            Section(words("scenarios.failed_title", lang), table=failed.select("scenario", "changes", "error"))
        )
    lines = [*findings(table), say("scenarios.planned", planned=planned.height, count=table.height)]
    lines += [say("scenarios.proved", gap=max(planned["gap"]))] if planned.height else []
    verdict = [render(line, lang) for line in lines]
    return render_page(
        words("scenarios.title", lang), sections, lang, verdict=verdict, warn=failed.height > 0, notices=notices
    )


def findings(table: pl.DataFrame) -> Iterator[Message]:
    """Which scenario is best and by how much, and at what rent a hire or a lease breaks even."""
    profit, measure = _measure(table)
    ranked = table.drop_nulls(profit).sort("best", profit, descending=True, maintain_order=True).to_dicts()
    if len(ranked) < 2:
        return
    best, second = ranked[:2]
    if best["changes"] is None:
        yield say("scenarios.best_base", measure=measure)
    elif best[f"{profit}_change"] is None:
        yield say("scenarios.best_alone", name=best["scenario"], profit=best[profit], measure=measure)
    else:
        yield say("scenarios.best", name=best["scenario"], gain=best[f"{profit}_change"], measure=measure)
    if best[profit] - second[profit] < second["uncertainty"]:
        yield say("scenarios.close", name=second["scenario"])
    for name, rent in table.select("scenario", "break_even_rent").drop_nulls().iter_rows():
        yield say("scenarios.break_even_rent", name=name, rent=rent, measure=measure)


def _measure(table: pl.DataFrame) -> tuple[str, Message]:
    """The column by which scenarios are ranked, and its meaning."""
    span = say("scenarios.over_month" if table["horizon_profit"].equals(table["profit"]) else "scenarios.over_horizon")
    if table["expected_horizon_profit"].count():
        return "expected_horizon_profit", say("scenarios.with_delays", measure=span)
    return "horizon_profit", span


def _changes(planned: pl.DataFrame, lang: str) -> Section:
    profit, measure = _measure(planned)
    rows = planned.sort("best", profit, descending=True, maintain_order=True).select(
        "scenario", pl.col("changes").fill_null(words("scenarios.unchanged", lang)), gain_over_base=f"{profit}_change"
    )
    note = words("scenarios.what_changed_note", lang, measure=measure)
    return Section(words("scenarios.what_changed", lang), note, table=rows, printed_whole=True)


def _profit(planned: pl.DataFrame, lang: str) -> Section:
    horizon = _measure(planned)[0]
    month = horizon.replace("horizon_", "")
    base, others = planned.filter(pl.col("changes").is_null()), planned.drop_nulls("changes")
    if base.is_empty() or others.is_empty():
        return Section(words("scenarios.profit", lang), chart=_chart(planned, month, horizon, "", lang))
    note = words("scenarios.against_base_note", lang, profit=base[month][0])
    chart = _chart(others, f"{month}_change", f"{horizon}_change", "+", lang)
    return Section(words("scenarios.against_base", lang), note, chart)


def _chart(rows: pl.DataFrame, month: str, horizon: str, sign: str, lang: str) -> Chart:
    series = [(month, words("scenarios.in_month", lang), BLUE)]
    if not rows[horizon].equals(rows[month]):
        series.append((horizon, words("scenarios.with_lookahead", lang), PALE_BLUE))
    label = f"%{{x:{sign},.{decimals_for(rows[month])}f}}"
    bar = {"type": "bar", "orientation": "h", "y": list(range(rows.height)), "texttemplate": label, "hoverinfo": "skip"}
    bars = [
        bar | {"textangle": 0, "name": name, "x": rows[column].to_list(), "marker": {"color": tone}}
        for column, name, tone in series
    ]
    layout = ranking_layout(rows["scenario"], "") | {"height": 100 + ROW_HEIGHT * rows.height, "barmode": "group"}
    return {"data": bars, "layout": layout}


def _figures(planned: pl.DataFrame, lang: str) -> Section:
    money = [name for name in (*_MONEY, "profit_per_wagon_day") if planned[name].abs().sum()]
    shares = [name for name in ("served_share", "empty_km_share") if planned[name].count()]
    percentages = [(100 * pl.col(name)).alias(f"{header(name, lang)}, %") for name in shares]
    note = words("scenarios.month_note", lang) if "rent" in money else ""
    table = planned.select("scenario", "profit", *money, "fleet", "wagons_loaded", *percentages)
    return Section(words("scenarios.month", lang), note, table=table, printed_whole=True)


def _runs(planned: pl.DataFrame, lang: str) -> Section:
    runs = planned.select("scenario", in_words("status", "scenarios", lang), "gap", "run_id")
    rows = [[name, status, written(gap, lang, "gap"), run or ""] for name, status, gap, run in runs.iter_rows()]
    grid = [[header(name, lang) for name in runs.columns], *rows]
    return Section(words("scenarios.runs", lang), words("scenarios.runs_note", lang), grid=grid)


def comparison_text(table: pl.DataFrame, lang: str = "en") -> str:
    names = [name for name in _COLUMNS if name not in _SHOWN_IF_ANY or table[name].abs().sum()]
    rows = [
        [None if row[name] is None else _COLUMNS[name](row[name], lang) for name in names] for row in table.to_dicts()
    ]
    failures = [
        say("scenarios.failure", name=name, cause=why) for name, why in table["scenario", "error"].drop_nulls().rows()
    ]
    grid = text_table([header(name, lang) for name in names], rows, right=range(2, len(names) - 1))
    return "\n".join([grid, *(printable(render(line, lang)) for line in (*failures, *findings(table)))])
