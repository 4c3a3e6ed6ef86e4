"""The report's bar charts, as Plotly figures."""

from datetime import date, datetime, time

import polars as pl

from railplan.model.messages import words
from railplan.report.labels import decimals_for, header
from railplan.report.page import Chart, chart_text

COLOURS = {"loaded": "#1f5fa8", "empty": "#e8842c"}
GREEN = "#2e8b57"
STATE_COLOURS = {
    "running_loaded": COLOURS["loaded"],
    "running_empty": COLOURS["empty"],
    "in_service": GREEN,
    "standing": "#6b7683",
    "not_yet_free": "#dde2e8",
}
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
MARGIN = {"l": 10, "r": 10, "t": 36, "b": 10}
BARS, BAR_HEIGHT, LONGEST_LABEL = 12, 26, 60


def fleet_chart(by_day: pl.DataFrame, month_end: date, lang: str) -> Chart:
    days = by_day["date"].cast(pl.String).to_list()
    bar = {"type": "bar", "x": days, "hovertemplate": "%{y:,}"}
    bars = [
        bar | {"name": words(f"report.{state}", lang), "y": by_day[state].to_list(), "marker": {"color": colour}}
        for state, colour in STATE_COLOURS.items()
        if state in by_day.columns
    ]
    ticks = {
        "tickformat": words("report.day_format", lang),
        "tickvals": days[:: 1 + len(days) // 13],
        "hoverformat": words("report.date_format", lang),
    }
    layout = {
        "height": 360,
        "barmode": "stack",
        "bargap": 0.12,
        "hovermode": "x unified",
        "legend": LEGEND,
        "margin": MARGIN,
        "xaxis": {"type": "date", "automargin": True, "ticklabelstandoff": 6, **ticks},
        "yaxis": {"automargin": True, "ticklabelstandoff": 6, "tickformat": ",", "fixedrange": True},
    }
    if days[-1] > month_end.isoformat():
        layout |= _lookahead_mark(month_end, lang)
    return {"data": bars, "layout": layout}


def _lookahead_mark(month_end: date, lang: str) -> Chart:
    edge = datetime.combine(month_end, time(12)).isoformat()  # between two days' bars
    line = {"type": "line", "x0": edge, "x1": edge, "y0": 0, "y1": 1, "yref": "paper", "line": {"dash": "dash"}}
    place = {"x": edge, "y": 1, "yref": "paper", "xanchor": "left", "showarrow": False}
    return {"shapes": [line], "annotations": [place | {"text": header("lookahead", lang) + " →", "yshift": 6}]}


def lanes_chart(lanes: pl.DataFrame, lang: str) -> Chart:
    """The busiest lanes of each kind: what stands in for the map where stations have no coordinates."""
    busiest = lanes.filter(pl.int_range(pl.len()).over("kind") < BARS * 2 // 3).sort("kind", "wagons", descending=True)
    label = pl.concat_str("origin_name", "destination_name", separator=" → ")
    rows = busiest.select("kind", label=label, value="wagons").with_row_index("row")
    bars = [
        _bars(rows.filter(kind=kind), words(f"report.{kind}_flows", lang), colour) for kind, colour in COLOURS.items()
    ]
    return {"data": bars, "layout": ranking_layout(rows["label"], header("wagons", lang))}


def ranking_chart(table: pl.DataFrame, labels: list[str], value: str, lang: str) -> Chart | None:
    """The first rows of a table that is in order, each labelled by these columns. None if it has no rows."""
    label = pl.concat_str(labels, separator=" · ", ignore_nulls=True)
    rows, unit = table.head(BARS).select(label=label, value=value).with_row_index("row"), header(value, lang)
    layout = ranking_layout(rows["label"], unit) | {"showlegend": False, "margin": MARGIN | {"t": 10}}
    return {"data": [_bars(rows, unit, GREEN)], "layout": layout} if rows.height else None


def _bars(rows: pl.DataFrame, name: str, colour: str) -> Chart:
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "x": rows["value"].to_list(),
        "y": rows["row"].to_list(),
        "marker": {"color": colour},
        "texttemplate": f"%{{x:,.{decimals_for(rows['value'])}f}}",
        "hoverinfo": "skip",
        "textangle": 0,
        "cliponaxis": False,
    }


def ranking_layout(labels: pl.Series, unit: str) -> Chart:
    """Bars stand at row numbers, since two stations can share a name. On a phone the page puts labels above them."""
    texts = [chart_text(label[:LONGEST_LABEL]) for label in labels]
    ticks = {"tickvals": list(range(len(labels))), "ticktext": texts, "ticklabelstandoff": 8}
    return {
        "meta": {"kind": "ranking"},
        "height": 100 + BAR_HEIGHT * len(labels),
        "barmode": "overlay",
        "legend": LEGEND,
        "margin": MARGIN,
        "xaxis": {
            "title": {"text": unit, "font": {"size": 13}},
            "automargin": True,
            "tickformat": ",",
            "fixedrange": True,
        },
        "yaxis": {"autorange": "reversed", "automargin": True, "zeroline": False, "fixedrange": True, **ticks},
    }
