"""The HTML report of a plan, section by section."""

import polars as pl

from railplan.plan.model import Plan
from railplan.report import charts, headline, month_tables, overview_tables
from railplan.report.flow_map import flow_map, placed_lanes, placed_stations
from railplan.report.month_tables import LANE, shown
from railplan.report.page import Card, Section, render_page
from railplan.report.words import Words

MAPPED_SHARE = 0.5  # of the wagons: a map that shows fewer would mislead
_CARDS = ("profit_per_wagon_day", "served_share", "empty_km_share", "turnover_days")
_REQUEST = ("request_id", "client", "cargo", "origin_name", "destination_name")


def plan_page(plan: Plan, requests: pl.DataFrame, words: Words) -> str:
    """`requests` is `month_tables.requests`."""
    sections = [
        _flows(plan, words),
        _fleet(plan, words),
        _best(plan, requests, words),
        _declined(plan, requests, words),
    ]
    if (missed := month_tables.missed_minimums(plan, requests)).height:
        table = missed.drop("origin", "destination", strict=False).rename(words.header)
        sections.append(Section(words("sheet_shortfalls"), words("shortfalls_note"), table=table))
    if plan.changes is not None:
        table = month_tables.changed_orders(plan, plan.changes, words).rename(words.header)
        sections.append(Section(words("sheet_changes"), words("changes_note"), table=table))
    return render_page(
        headline.title(plan, words),
        [*sections, _worth(plan, words), _figures(plan, words)],
        words.lang,
        subtitle=headline.size_text(plan, words),
        cards=_cards(plan, words),
        verdict=headline.proof_lines(plan, words),
        warn=plan.summary.status != "optimal",
    )


def _cards(plan: Plan, words: Words) -> list[Card]:
    figures = headline.figures(plan.summary)

    def card(label: str, figure: headline.Figure) -> Card:
        greedy = words("by_greedy", value=figure.text("greedy_month", words))
        return Card(words(label), figure.text("month", words), greedy)

    known = [name for name in _CARDS if figures[name].values["month"] is not None]
    return [card("month_profit", figures["profit"]), *(card(name, figures[name]) for name in known)]


def _flows(plan: Plan, words: Words) -> Section:
    lanes, places = overview_tables.lanes(plan), placed_stations(plan.case.stations)
    table = shown(
        plan, lanes.with_columns(month_tables.kind_in(words)), "kind", *LANE, "wagons", "distance_km", "lane_amount"
    ).rename(words.header)
    if lanes.is_empty():
        return Section(words("flows"), table=table)
    placed = placed_lanes(lanes, places)
    wagons, mapped = int(lanes["wagons"].sum()), int(placed["wagons"].sum())
    if mapped < MAPPED_SHARE * wagons:
        return Section(words("flows"), words("flows_bars_note"), charts.lanes_chart(lanes, words), table)
    missing = " " + words("off_map", count=words.number(wagons - mapped)) if mapped < wagons else ""
    return Section(words("flows"), words("flows_map_note") + missing, flow_map(placed, places, words), table)


def _fleet(plan: Plan, words: Words) -> Section:
    chart = charts.fleet_chart(overview_tables.fleet_by_day(plan), headline.last_day(plan), words)
    return Section(words("fleet"), words("fleet_note"), chart)


def _best(plan: Plan, requests: pl.DataFrame, words: Words) -> Section:
    rows = requests.filter(pl.col("served") > 0).sort(-pl.col("revenue"), "request_id")
    rows = rows.with_columns(pl.col("shadow_price").clip(lower_bound=0))  # a wagon asked for need not be carried
    table = shown(plan, rows, *_REQUEST, "asked", "served", "rate", "revenue", "shadow_price")
    return Section(words("best"), words("best_note"), table=table.rename(words.header))


def _declined(plan: Plan, requests: pl.DataFrame, words: Words) -> Section:
    rows = requests.filter(pl.col("declined") > 0).sort(-pl.col("declined_revenue"), "request_id")
    table = shown(plan, rows, *_REQUEST, "asked", "declined", "rate", "break_even_rate", "cause")
    return Section(words("declined_requests"), words("declined_note"), table=table.rename(words.header))


def _worth(plan: Plan, words: Words) -> Section:
    worth = overview_tables.station_worth(plan)
    table = shown(
        plan, worth, "station_name", "station", "railway", "wagon_type", "first_day_worth", "worth", "premium"
    )
    above = worth.filter(pl.col("premium") > 0, pl.col("station").is_first_distinct())  # each with its best type
    chart = charts.worth_chart(above, words) if above.height else None
    return Section(words("worth_title"), words("worth_note"), chart, table.rename(words.header))


def _figures(plan: Plan, words: Words) -> Section:
    periods = headline.periods(plan)
    figures = headline.figures(plan.summary).values()
    rows = [[words(figure.name), *(figure.text(period, words) for period in periods)] for figure in figures]
    return Section(words("figures"), words("figures_note"), grid=[[words(key) for key in ("figure", *periods)], *rows])
