"""The HTML report of a plan, section by section."""

from collections.abc import Iterator

import polars as pl

from railplan.model.earnings import earnings_of
from railplan.model.messages import render, words
from railplan.model.plan import Plan, issue_day
from railplan.report import charts, headline, month, overview
from railplan.report.charts import Chart
from railplan.report.flow_map import flow_map
from railplan.report.headline import figures, periods
from railplan.report.labels import header, shown
from railplan.report.orders import kind_in
from railplan.report.page import Section, render_page
from railplan.report.tables import REQUEST, ReportTables, declined_requests

WIDE_GAP = 0.05  # groups, delays, pins and kept orders widen the gap by design, but seldom by more
_CODES = ("origin", "destination", "station")  # the workbook has them
_FOR_TODAY = ("coming", "alerts", "wagon_changes", "changes", "late_wagons", "wasted_runs", "pins", "at_risk")
_PRINTED_WHOLE = {"today", *_FOR_TODAY, "clients", "declined", "shortfalls"}


def plan_page(plan: Plan, tables: ReportTables, lang: str) -> str:
    def section(key: str, table: pl.DataFrame, chart: Chart | None = None) -> Section:
        note = words(f"report.{key}_note", lang, date=issue_day(plan) if key == "today" else month.costs_from(plan))
        if key == "clients":
            note += f" {words('report.profit_leaves_out', lang)}"
        rows = table.drop(_CODES, strict=False)
        is_repeat = key == "changes" and "wagon_changes" in tables.optional
        is_whole = key in _PRINTED_WHOLE and not is_repeat
        return Section(words(f"report.{key}", lang), note, chart, rows, printed_whole=is_whole)

    def optional(*keys: str) -> Iterator[Section]:
        return (
            section(key, tables.optional[key], _chart_of(plan, key, tables, lang))
            for key in keys
            if key in tables.optional
        )

    summary, gap = plan.summary, earnings_of(plan.summary).gap or 0.0
    morning = [section("today", tables.today), *optional(*_FOR_TODAY)]
    whole = _overview(plan, lang)
    sections = [
        *(morning + whole if summary.replan else whole + morning),
        *optional("clients"),
        section("best", _best_requests(plan, tables.requests)),
        section("declined", declined_requests(plan, tables.requests)),
        *optional("shortfalls", "bottlenecks"),
        section("worth", *_worth(plan, lang)),
        _figures(plan, lang),
    ]
    return render_page(
        render(headline.title(plan), lang),
        sections,
        lang,
        subtitle=render(headline.size(plan), lang),
        cards=headline.cards(plan, lang),
        verdict=[render(line, lang) for line in headline.lead(plan)],
        warn=summary.status != "optimal" and (summary.stopped in ("time_limit", "stalled") or gap > WIDE_GAP),
        notices=tables.warnings,
        alerts=[render(line, lang) for line in headline.draft(plan)],
    )


def _chart_of(plan: Plan, key: str, tables: ReportTables, lang: str) -> Chart | None:
    if key == "clients":
        return charts.clients_chart(tables.optional[key], lang)
    return charts.bottlenecks_chart(plan, lang) if key == "bottlenecks" else None


def _overview(plan: Plan, lang: str) -> list[Section]:
    chart, caption = flow_map(plan, lang)
    lanes = overview.lanes(plan).with_columns(kind_in(lang))
    table = shown(plan, lanes, "kind", "origin_name", "destination_name", "wagons", "distance_km", "lane_amount")
    return [
        Section(words("report.flows", lang), caption, chart, table),
        Section(words("report.loadings", lang), chart=charts.loadings_chart(plan, lang)),
        Section(words("report.fleet", lang), words("report.fleet_note", lang), charts.fleet_chart(plan, lang)),
    ]


def _best_requests(plan: Plan, requests: pl.DataFrame) -> pl.DataFrame:
    rows = requests.filter(pl.col("served") > 0).sort(-pl.col("revenue"), "request_id")
    gain = pl.col("shadow_price").clip(lower_bound=0)  # a wagon asked for need not be carried
    return shown(plan, rows.select(*REQUEST, *month.volume_columns(plan), "rate", "revenue", gain))


def _worth(plan: Plan, lang: str) -> tuple[pl.DataFrame, Chart | None]:
    worth = overview.station_worth(plan)
    table = shown(plan, worth, "station_name", "railway", "wagon_type", "first_day_worth", "worth", "premium")
    above = worth.filter(pl.col("premium") > 0, pl.col("station").is_first_distinct())  # each with its best type
    return table, charts.ranking_chart(above, ["station_name", "wagon_type"], "premium", lang)


def _figures(plan: Plan, lang: str) -> Section:
    columns = periods(plan, lang)
    rows = [[header(one.name, lang), *(one.text(name, lang) for name in columns)] for one in figures(plan).values()]
    notes = ["report.profit_leaves_out", *["report.baseline_note"] * (plan.summary.baseline_month is not None)]
    grid = [[header("figure", lang), *columns.values()], *rows]
    return Section(words("report.figures", lang), " ".join(words(note, lang) for note in notes), grid=grid)
