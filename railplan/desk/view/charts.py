"""The desk's charts, as Plotly figures in plain dicts. `static/charts.js` draws them."""

from collections.abc import Callable
from typing import Any

import polars as pl

from railplan.desk.grid import heading

Figure = dict[str, Any]

BLUE, PALE_BLUE, AMBER, PALE_AMBER, GREY, INK = "#1f5fc4", "#9dbcec", "#d98a00", "#f0cd8f", "#8794a4", "#18232f"


def month_chart(days: pl.DataFrame, words: Callable[[str], str]) -> Figure:
    """Loadings by day, done and still planned, against those of the first plan."""
    traces = [
        _series(days, "loaded", words("chart_done"), type="bar", marker={"color": BLUE}),
        _series(days, "ordered", words("chart_ordered"), type="bar", marker={"color": GREY}),
        _series(days, "planned", words("chart_planned"), type="bar", marker={"color": PALE_BLUE}),
        _series(days, "first", words("chart_first"), mode="lines", line={"color": INK, "width": 1.5, "shape": "hvh"}),
    ]
    return _by_day([trace for trace in traces if any(trace["y"])])


def balance_chart(days: pl.DataFrame, lang: str) -> Figure:
    """Wagons that come stand above the line, and those that go below it."""
    colours = {
        "come_free": GREY,
        "unloaded": PALE_BLUE,
        "arrive_empty": PALE_AMBER,
        "leave_loaded": BLUE,
        "leave_empty": AMBER,
    }
    signed = days.with_columns(-pl.col("leave_loaded", "leave_empty"))
    bars = [
        _series(signed, name, heading(name, lang), type="bar", marker={"color": fill}) for name, fill in colours.items()
    ]
    standing = _series(
        days, "left_standing", heading("left_standing", lang), mode="lines", line={"color": INK, "width": 1.5}
    )
    return _by_day([*(bar for bar in bars if any(bar["y"])), standing])


def _series(days: pl.DataFrame, column: str, name: str, **style: Any) -> Figure:
    return {"x": days["day"].cast(pl.String).to_list(), "y": days[column].to_list(), "name": name, **style}


def _by_day(traces: list[Figure]) -> Figure:
    still = {"fixedrange": True, "automargin": True}  # a finger on the chart scrolls the page
    layout = {
        "barmode": "relative",
        "hovermode": "x unified",
        "dragmode": False,
        "showlegend": True,
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "xaxis": still | {"type": "date", "tickformat": "%d.%m", "hoverformat": "%d.%m.%Y"},
        "yaxis": still | {"gridcolor": "#eef1f5", "tickformat": ",~f"},
    }
    return {"data": traces, "layout": layout}
