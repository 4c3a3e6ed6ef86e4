"""The HTML report of a plan, section by section."""

from collections.abc import Iterator

import polars as pl

from railplan.model.messages import render, words
from railplan.model.period import last_day
from railplan.model.plan import Plan, first_day, issue_day
from railplan.report import charts, headline, month, overview
from railplan.report.flow_map import flow_map, placed_lanes, placed_stations
from railplan.report.headline import figures, periods
from railplan.report.labels import header, number, shown
from railplan.report.orders import kind_in
from railplan.report.page import Card, Chart, Section, render_page
from railplan.report.tables import REQUEST, ReportTables, bottlenecks, declined_requests

MAPPED_SHARE = 0.5  # of the wagons: a map that shows fewer would mislead
WIDE_GAP = 0.05  # groups, delays, pins and kept orders widen the gap by design, but seldom by more
_CARDS = ("profit_per_wagon_day", "served_share", "empty_km_share", "turnover_days")
_ENDS = ("origin_name", "destination_name")
_CODES = ("origin", "destination", "station")  # the workbook has them
_FOR_TODAY = ("coming", "alerts", "wagon_changes", "changes", "late_wagons", "wasted_runs", "pins", "at_risk")
_PRINTED_WHOLE = ("declined", "shortfalls", "at_risk", "pins")


def plan_page(plan: Plan, tables: ReportTables, lang: str) -> str:
    def section(key: str, table: pl.DataFrame, chart: Chart | None = None) -> Section:
        note = words(f"report.{key}_note", lang, date=issue_day(plan) if key == "today" else first_day(plan))
        if key == "clients":
            note += f" {words('report.profit_leaves_out', lang)}"
        rows = table.drop(_CODES, strict=False)
        return Section(words(f"report.{key}", lang), note, chart, rows, printed_whole=key in _PRINTED_WHOLE)

    def optional(*keys: str) -> Iterator[Section]:
        return (
            section(key, tables.optional[key], _chart_of(plan, key, tables, lang))
            for key in keys
            if key in tables.optional
        )

    summary = plan.summary
    fleet = charts.fleet_chart(overview.fleet_by_day(plan), last_day(plan), lang)
    morning = [section("today", tables.today), *optional(*_FOR_TODAY)]
    whole = [_flows(plan, lang), Section(words("report.fleet", lang), words("report.fleet_note", lang), fleet)]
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
        cards=[*_month_cards(plan, lang), *_figure_cards(plan, lang)],
        verdict=[render(line, lang) for line in headline.lead(plan)],
        warn=summary.status != "optimal" and (summary.stopped in ("time_limit", "stalled") or summary.gap > WIDE_GAP),
        notices=tables.warnings,
    )


def _month_cards(plan: Plan, lang: str) -> Iterator[Card]:
    if plan.summary.replan:
        totals = month.month_totals(plan)
        yield Card(words("report.card_ordered", lang), number(totals.ordered, lang))
        yield Card(
            header("loaded", lang), number(totals.loaded, lang), words("report.card_by", lang, date=first_day(plan))
        )
        planned = words("report.card_planned", lang, count=totals.planned)
        yield Card(header("left", lang), number(totals.left, lang), planned)


def _figure_cards(plan: Plan, lang: str) -> Iterator[Card]:
    known, span = figures(plan.summary), "rest" if plan.summary.replan else "month"

    def card(label: str, name: str) -> Card:
        baseline = known[name].text("baseline_month", lang)
        return Card(
            label, known[name].text("month", lang), baseline and words("report.card_baseline", lang, value=baseline)
        )

    if "expected_profit" in known:
        on_time = words("report.card_on_time", lang, value=known["profit"].text("month", lang))
        yield Card(words(f"report.card_expected_{span}", lang), known["expected_profit"].text("month", lang), on_time)
    else:
        yield card(words(f"report.card_profit_{span}", lang), "profit")
    names = _CARDS[:1] if plan.summary.replan else _CARDS  # shares of a part of the month would pass for the month's
    yield from (card(header(name, lang), name) for name in names if name in known)


def _chart_of(plan: Plan, key: str, tables: ReportTables, lang: str) -> Chart | None:
    if key == "clients":
        return charts.ranking_chart(tables.optional[key], ["client"], "profit", lang)
    if key != "bottlenecks":
        return None
    # With a pace every request has a limit, and those would crowd out what the operator can build or ask for.
    places = bottlenecks(plan, lang).filter(pl.col("kind") != "request_day").rename({"worth": "limit_worth"})
    return charts.ranking_chart(places, ["limit", "place"], "limit_worth", lang)


def _flows(plan: Plan, lang: str) -> Section:
    title, lanes, places = words("report.flows", lang), overview.lanes(plan), placed_stations(plan.case.stations)
    table = shown(plan, lanes.with_columns(kind_in(lang)), "kind", *_ENDS, "wagons", "distance_km", "lane_amount")
    if lanes.is_empty():
        return Section(title, table=table)
    placed = placed_lanes(lanes, places)
    wagons, mapped = int(lanes["wagons"].sum()), int(placed["wagons"].sum())
    if mapped < MAPPED_SHARE * wagons:
        return Section(title, words("report.flows_bars_note", lang), charts.lanes_chart(lanes, lang), table)
    missing = " " + words("report.off_map", lang, count=wagons - mapped) if mapped < wagons else ""
    return Section(title, words("report.flows_map_note", lang) + missing, flow_map(placed, places, lang), table)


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
    rows = [
        [header(one.name, lang), *(one.text(name, lang) for name in columns)] for one in figures(plan.summary).values()
    ]
    notes = ["report.profit_leaves_out", *["report.baseline_note"] * (plan.summary.baseline_month is not None)]
    grid = [[header("figure", lang), *columns.values()], *rows]
    return Section(words("report.figures", lang), " ".join(words(note, lang) for note in notes), grid=grid)
