"""The bar charts of the report and of the desk, as Plotly figures in plain dicts. `assets/plot.js` draws them.

Users' text goes into a chart only through `chart_text`.
"""

import html
from datetime import date, datetime, time
from typing import Any

import polars as pl

from railplan.model.messages import words
from railplan.model.plan import Plan, last_day
from railplan.report.labels import decimals_for, header, number
from railplan.report.overview import fleet_by_day, loadings_by_day
from railplan.report.tables import bottlenecks

Chart = dict[str, Any]  # {"data": [...], "layout": {...}}

BLUE, PALE_BLUE, ORANGE, PALE_ORANGE = "#1f5fa8", "#9db8d9", "#e8842c", "#f5c9a1"
GREEN, RED, GREY, PALE_GREY, INK = "#2e8b57", "#b3261e", "#6b7683", "#dde2e8", "#1c2733"
COLOURS = {"loaded": BLUE, "empty": ORANGE}
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
MARGIN = {"l": 10, "r": 10, "t": 36, "b": 10}
BARS, BAR_HEIGHT, LONGEST_LABEL = 12, 26, 60

_MOST_DATES = 9  # under a chart by day, so that they fit half a page
_STATES = {
    "running_loaded": BLUE,
    "running_empty": ORANGE,
    "in_service": GREEN,
    "standing": GREY,
    "not_yet_free": PALE_GREY,
}
_LOADINGS = {"loadings_done": BLUE, "loadings_assumed": GREY, "loadings_planned": PALE_BLUE}
_BALANCE = {
    "come_free": GREY,
    "unloaded": PALE_BLUE,
    "arrive_empty": PALE_ORANGE,
    "leave_loaded": BLUE,
    "leave_empty": ORANGE,
}
_SCRIPT_WORDS = ("separators", "zoom_in", "zoom_out", "whole_map", "move_map", "save", "find_station", "no_station")


def chart_text(text: str) -> str:
    """Plotly reads tags and entities in labels, and `%{...}` in some. This keeps the text as it is."""
    return html.escape(text, quote=False).replace("%{", "&#37;{")


def chart_words(lang: str) -> dict[str, str]:
    """What the script needs of the reader's language."""
    return {key: words(f"page.{key}", lang) for key in _SCRIPT_WORDS}


def fleet_chart(plan: Plan, lang: str) -> Chart:
    days, month_end = fleet_by_day(plan), last_day(plan)
    chart = _by_day(days, _STATES, lang)
    if days["date"][-1] > month_end:
        chart["layout"] |= _lookahead_mark(month_end, lang)
    return chart


def loadings_chart(plan: Plan, lang: str, ledger: pl.DataFrame | None = None, first: Plan | None = None) -> Chart:
    """Done and still planned, against those of the month's `first` plan. See `loadings_by_day`."""
    line = "loadings_first" if first else None
    return _by_day(loadings_by_day(plan, ledger, first), _LOADINGS, lang, line)


def balance_chart(days: pl.DataFrame, lang: str) -> Chart:
    """Wagons that come to a station stand above the axis, and those that go below it."""
    return _by_day(days.with_columns(-pl.col("leave_loaded", "leave_empty")), _BALANCE, lang, "left_standing")


def _by_day(days: pl.DataFrame, bars: dict[str, str], lang: str, line: str | None = None) -> Chart:
    """Stacked bars for the columns that have a colour in `bars` and are not 0 throughout, and a line for one more."""
    dates = days["date"].cast(pl.String).to_list()

    def series(column: str, **look: object) -> Chart:
        return {"name": header(column, lang), "x": dates, "y": days[column].to_list(), "hovertemplate": "%{y:,}"} | look

    filled = [column for column in bars if column in days and days[column].abs().sum()]
    traces = [series(column, type="bar", marker={"color": bars[column]}) for column in filled]
    if line:
        traces.append(series(line, mode="lines", line={"color": INK, "width": 1.5, "shape": "hvh"}))
    ticks = {
        "tickformat": words("report.day_format", lang),
        "tickvals": dates[:: 1 + len(dates) // _MOST_DATES],
        "hoverformat": words("report.date_format", lang),
    }
    axis = {"automargin": True, "ticklabelstandoff": 6, "fixedrange": True}
    layout = {
        "height": 340,
        "barmode": "relative",
        "bargap": 0.12,
        "hovermode": "x unified",
        "showlegend": True,
        "legend": LEGEND,
        "margin": MARGIN,
        "xaxis": axis | {"type": "date", **ticks},
        "yaxis": axis | {"tickformat": ","},
    }
    return {"data": traces, "layout": layout}


def _lookahead_mark(month_end: date, lang: str) -> Chart:
    edge = datetime.combine(month_end, time(12)).isoformat()  # between two days' bars
    line = {"type": "line", "x0": edge, "x1": edge, "y0": 0, "y1": 1, "yref": "paper", "line": {"dash": "dash"}}
    place = {"x": edge, "y": 1, "yref": "paper", "xanchor": "left", "showarrow": False}
    return {"shapes": [line], "annotations": [place | {"text": header("lookahead", lang) + " →", "yshift": 6}]}


def clients_chart(clients: pl.DataFrame, lang: str) -> Chart | None:
    """Of `profit_by_client`."""
    return ranking_chart(clients, ["client"], "profit", lang)


def bottlenecks_chart(plan: Plan, lang: str) -> Chart | None:
    # With a pace every request has a limit, and those would crowd out what the operator can build or ask for.
    places = bottlenecks(plan, lang).filter(pl.col("kind") != "request_day")
    return ranking_chart(places, ["limit", "place"], "limit_worth", lang)


def ranking_chart(table: pl.DataFrame, labels: list[str], value: str, lang: str) -> Chart | None:
    """The first rows of a table that is in order, each labelled by these columns. None if it has no rows."""
    label = pl.concat_str(labels, separator=" · ", ignore_nulls=True)
    rows = table.head(BARS).select(label=label, value=value)
    return bar_chart(rows["label"], rows["value"], lang, header(value, lang)) if rows.height else None


def bar_chart(
    labels: pl.Series, values: pl.Series, lang: str, unit: str = "", plus: str = "", ends: pl.Series | None = None
) -> Chart:
    """A bar for each label, red for a loss. Bars stand at row numbers, since two stations can share a name.

    Each figure stands to the right of its bar, or of its place in `ends`, where the axis makes room for it. On a narrow
    page the script puts the labels above the bars.
    """
    rows, decimals = list(range(len(labels))), decimals_for(values)
    colours = [RED if value < 0 else GREEN for value in values]
    bars = {"type": "bar", "orientation": "h", "x": values.to_list(), "y": rows, "marker": {"color": colours}}
    beside = {"xanchor": "left", "xshift": 2, "showarrow": False}
    figures = [
        beside | {"x": max(end, 0), "y": row, "text": plus * (value > 0) + number(value, lang, decimals)}
        for row, value, end in zip(rows, values, values if ends is None else ends, strict=True)
    ]
    texts = [chart_text(shortened(label, LONGEST_LABEL)) for label in labels]
    axis = {"automargin": True, "fixedrange": True}
    ticks = {"tickvals": rows, "ticktext": texts, "ticklabelstandoff": 8}
    layout = {
        "meta": {"kind": "ranking"},
        "height": 100 + BAR_HEIGHT * len(labels),
        "showlegend": False,
        "margin": MARGIN | {"t": 10},
        "annotations": figures,
        "xaxis": axis | {"title": {"text": unit, "font": {"size": 13}}, "tickformat": ","},
        "yaxis": axis | {"autorange": "reversed", "zeroline": False, **ticks},
    }
    return {"data": [bars | {"hoverinfo": "skip"}], "layout": layout}


def curve_chart(sizes: list[int], curves: dict[str, list[float]], mark: tuple[str, int], across: str, up: str) -> Chart:
    """Lines over the same `sizes`. The first is bold, with a ring at the size that `mark` names. Others are dashed."""
    looks = [
        {"mode": "lines+markers", "line": {"color": BLUE, "width": 3}, "marker": {"size": 8}},
        *({"mode": "lines", "line": {"color": colour, "dash": "dash", "width": 1.5}} for colour in (GREY, ORANGE)),
    ]
    lines = [
        {"name": name, "x": sizes, "y": values, "hovertemplate": "%{y:,.0f}"} | look
        for (name, values), look in zip(curves.items(), looks, strict=False)
    ]
    ring = {"symbol": "circle-open", "size": 20, "color": GREEN, "line": {"width": 3}}
    marked = {"name": mark[0], "x": [mark[1]], "y": [next(iter(curves.values()))[sizes.index(mark[1])]]}
    axis = {"automargin": True, "fixedrange": True, "tickformat": ","}
    layout = {
        "height": 360,
        "hovermode": "x unified",
        "showlegend": True,
        "legend": LEGEND,
        "margin": MARGIN,
        "xaxis": axis | {"title": {"text": across}, "zeroline": False, "dtick": 1 if sizes[-1] < 12 else None},
        "yaxis": axis | {"title": {"text": up, "standoff": 12}},
    }
    return {"data": [*lines, marked | {"mode": "markers", "marker": ring, "hoverinfo": "skip"}], "layout": layout}


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"
