"""The report's bar charts, as Plotly figures."""

from datetime import date, datetime, time

import polars as pl

from railplan.report.overview_tables import STATES
from railplan.report.page import Chart, chart_text
from railplan.report.words import Words, decimals_for

COLOURS = {"loaded": "#1f5fa8", "empty": "#e8842c"}
STATE_COLOURS = (COLOURS["loaded"], COLOURS["empty"], "#6b7683", "#dde2e8")
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
MARGIN = {"l": 10, "r": 10, "t": 36, "b": 10}
BARS, BAR_HEIGHT, LONGEST_LABEL = 12, 26, 60


def fleet_chart(by_day: pl.DataFrame, month_end: date, words: Words) -> Chart:
    days = by_day["date"].cast(pl.String).to_list()
    bar = {"type": "bar", "x": days, "hovertemplate": "%{y:,}"}
    bars = [
        bar | {"name": words(state), "y": by_day[state].to_list(), "marker": {"color": colour}}
        for state, colour in zip(STATES, STATE_COLOURS, strict=True)
    ]
    ticks = {
        "tickformat": words.day_pattern,
        "tickvals": days[:: 1 + len(days) // 13],
        "hoverformat": words.date_pattern,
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
        layout |= _lookahead_mark(month_end, words)
    return {"data": bars, "layout": layout}


def _lookahead_mark(month_end: date, words: Words) -> Chart:
    edge = datetime.combine(month_end, time(12)).isoformat()  # between two days' bars
    line = {"type": "line", "x0": edge, "x1": edge, "y0": 0, "y1": 1, "yref": "paper", "line": {"dash": "dash"}}
    place = {"x": edge, "y": 1, "yref": "paper", "xanchor": "left", "showarrow": False}
    return {"shapes": [line], "annotations": [place | {"text": words("lookahead") + " →", "yshift": 6}]}


def lanes_chart(lanes: pl.DataFrame, words: Words) -> Chart:
    """The busiest lanes of each kind: what stands in for the map where stations have no coordinates."""
    busiest = lanes.filter(pl.int_range(pl.len()).over("kind") < BARS * 2 // 3).sort("kind", "wagons", descending=True)
    label = pl.concat_str("origin_name", "destination_name", separator=" → ")
    rows = busiest.select("kind", label=label, value="wagons").with_row_index("row")
    bars = [_bars(rows.filter(kind=kind), words(f"{kind}_flows"), colour) for kind, colour in COLOURS.items()]
    return {"data": bars, "layout": _ranking_layout(rows, words("wagons"))}


def worth_chart(worth: pl.DataFrame, words: Words) -> Chart:
    label = pl.concat_str("station_name", "wagon_type", separator=" · ", ignore_nulls=True)
    rows = worth.head(BARS).select(label=label, value="premium").with_row_index("row")
    layout = _ranking_layout(rows, words("premium")) | {"showlegend": False, "margin": MARGIN | {"t": 10}}
    return {"data": [_bars(rows, words("premium"), "#2e8b57")], "layout": layout}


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
    }


def _ranking_layout(rows: pl.DataFrame, unit: str) -> Chart:
    """Bars stand at row numbers, since two stations can share a name."""
    labels = [chart_text(label[:LONGEST_LABEL]) for label in rows["label"]]
    ticks = {"tickvals": rows["row"].to_list(), "ticktext": labels, "ticklabelstandoff": 8}
    return {
        "height": 100 + BAR_HEIGHT * rows.height,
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
