"""Scenarios side by side: as a web page, as CSV and for a terminal. The table is that of `compare`, base first."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.messages import Message, printable, render, say, words, written
from railplan.record.files import write_files
from railplan.report.charts import bar_chart
from railplan.report.headline import Notice
from railplan.report.labels import header, in_words, number, percent, signed_money
from railplan.report.page import Section, render_page
from railplan.report.text_table import text_table

PAGE, ROWS = "comparison.html", "comparison.csv"

_MONEY = ("revenue", "empty_tariffs", "service_cost", "idle_cost", "penalties", "rent")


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
    if planned.height:
        gap = _gap(planned)
        code = "wide" if (planned[gap] > 1).any() else "proved" if gap == "gap" else "expected_within"
        lines.append(say(f"scenarios.{code}", gap=planned[gap].max()))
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
    if best[profit] - second[profit] <= max(best["uncertainty"], second["uncertainty"]):
        yield say("scenarios.close", name=second["scenario"])
    for name, rent in table.select("scenario", "break_even_rent").drop_nulls().iter_rows():
        yield say("scenarios.break_even_rent", name=name, rent=rent, measure=measure)
    if table["uncertainty_estimated"].any():
        yield say("scenarios.estimated")


def _measure(table: pl.DataFrame) -> tuple[str, Message]:
    """The column by which scenarios are ranked, and its meaning."""
    span = say("scenarios.over_horizon" if _looks_ahead(table) else "scenarios.over_month")
    if table["expected_horizon_profit"].count():
        return "expected_horizon_profit", say("scenarios.with_delays", measure=span)
    return "horizon_profit", span


def _looks_ahead(table: pl.DataFrame) -> bool:
    return not table["horizon_profit"].equals(table["profit"])


def _gap(table: pl.DataFrame) -> str:
    """The column that says how far each plan may be from its best."""
    return "expected_gap" if table["expected_gap"].count() else "gap"


def _gain(row: dict[str, Any], profit: str, lang: str) -> str | None:
    """Against the base, by the column `profit`. One that is within the uncertainty gets no figure."""
    if row["error"] is not None or row["verdict"] == "level":
        return words(f"scenarios.{row['verdict'] or 'failed'}", lang)
    return None if row[f"{profit}_change"] is None else signed_money(row[f"{profit}_change"], lang)


def _changes(planned: pl.DataFrame, lang: str) -> Section:
    profit, measure = _measure(planned)
    rows = planned.sort("best", profit, descending=True, maintain_order=True).select(
        "scenario",
        pl.col("changes").fill_null(words("scenarios.unchanged", lang)),
        in_words("verdict", "scenarios", lang),
        gain_over_base=_clear(profit),
    )
    note = words("scenarios.what_changed_note", lang, measure=measure)
    return Section(words("scenarios.what_changed", lang), note, table=rows, printed_whole=True)


def _clear(profit: str) -> pl.Expr:
    return pl.when(pl.col("verdict").ne_missing("level")).then(f"{profit}_change")


def _profit(planned: pl.DataFrame, lang: str) -> Section:
    horizon, measure = _measure(planned)
    base, others = planned.filter(pl.col("changes").is_null()), planned.drop_nulls("changes")
    if base.is_empty() or others.is_empty():
        return Section(words("scenarios.profit", lang), chart=bar_chart(planned["scenario"], planned[horizon], lang))
    note = words("scenarios.against_base_note", lang, profit=base[horizon][0], measure=measure)
    chart = bar_chart(others["scenario"], others.select(_clear(horizon)).to_series().fill_null(0), lang, plus="+")
    return Section(words("scenarios.against_base", lang), note, chart)


def _figures(planned: pl.DataFrame, lang: str) -> Section:
    money = [name for name in (*_MONEY, "profit_per_wagon_day") if planned[name].abs().sum()]
    shares = [name for name in ("served_share", "empty_km_share") if planned[name].count()]
    percentages = [(100 * pl.col(name)).alias(f"{header(name, lang)}, %") for name in shares]
    notes = ["month_alone"] * _looks_ahead(planned) + ["month_note"] * ("rent" in money)
    profits = [pl.col("profit")]
    if planned["expected_profit"].count():
        profits = [pl.col("expected_profit"), pl.col("profit").alias("profit_on_time")]
    table = planned.select("scenario", *profits, *money, "fleet", "wagons_loaded", *percentages)
    note = " ".join(words(f"scenarios.{note}", lang) for note in notes)
    return Section(words("scenarios.month", lang), note, table=table, printed_whole=True)


def _runs(planned: pl.DataFrame, lang: str) -> Section:
    runs = planned.select("scenario", pl.coalesce(_gap(planned), "gap"), "run_id")
    rows = [[name, written(gap, lang, "gap"), run or ""] for name, gap, run in runs.iter_rows()]
    grid = [[header(name, lang) for name in runs.columns], *rows]
    return Section(words("scenarios.runs", lang), words("scenarios.runs_note", lang), grid=grid)


def comparison_text(table: pl.DataFrame, lang: str = "en") -> str:
    """It opens with the sum of the month and the look-ahead, and its change."""
    horizon, rows = _measure(table)[0], table.to_dicts()
    month = horizon.replace("horizon_", "")

    def column(name: str, spell: Callable[[Any, str], str], title: str | None = None) -> list[str | None]:
        return [header(title or name, lang), *(None if row[name] is None else spell(row[name], lang) for row in rows)]

    columns = [
        column("scenario", written),
        column(horizon if _looks_ahead(table) else month, lambda profit, lang: written(profit, lang, "money")),
        [header("profit_change", lang), *(_gain(row, horizon, lang) for row in rows)],
        *[column(f"{month}_change", signed_money, "month_change")] * _looks_ahead(table),
        *[column("rent", signed_money)] * bool(table["rent"].abs().sum()),
        column(_gap(table), lambda gap, lang: written(gap, lang, "gap")),
        column("fleet", number),
        *(column(name, percent) for name in ("served_share", "empty_km_share")),
        column("run_id", written),
    ]
    failures = [
        say("scenarios.failure", name=name, cause=why) for name, why in table["scenario", "error"].drop_nulls().rows()
    ]
    titles, *cells = map(list, zip(*columns, strict=True))
    grid = text_table(titles, cells, right=range(1, len(columns) - 1))
    return "\n".join([grid, *(printable(render(line, lang)) for line in (*failures, *findings(table)))])
