"""The report's map of flows, with each station coloured by what a wagon there is worth and ready for a click."""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.desk.grid import heading
from railplan.desk.view.charts import Figure
from railplan.model.plan import Plan
from railplan.report.flow_map import flow_map, placed_lanes, placed_stations
from railplan.report.overview import lanes, station_worth
from railplan.report.page import chart_text

_WORTH_COLOURS = [[0, "#b2412f"], [0.5, "#ece7d8"], [1, "#12805c"]]
_PALEST = 0.03  # the share of stations at each end that does not stretch the scale


def station_figures(plan: Plan, wagon_type: str | None) -> pl.DataFrame:
    """Each station with the month's wagons loaded and unloaded, and a wagon's worth on the first day; busiest first."""
    plan = _of_type(plan, wagon_type)
    loaded = lanes(plan).filter(kind="loaded")
    parts = [
        station_worth(plan).group_by("station").agg(wagon_worth=pl.mean("first_day_worth")),
        loaded.group_by(station="origin").agg(leave_loaded=pl.sum("wagons")),
        loaded.group_by(station="destination").agg(unloaded=pl.sum("wagons")),
    ]
    stations = plan.case.stations.select("station", "railway", station_name="name")
    for part in parts:
        stations = stations.join(part, on="station", how="left")
    stations = stations.with_columns(pl.col("leave_loaded", "unloaded").fill_null(0))
    return stations.sort(-(pl.col("leave_loaded") + pl.col("unloaded")), "station")


def worth_map(plan: Plan, wagon_type: str | None, lang: str) -> Figure | None:
    """None where no wagon runs between stations that have coordinates."""
    places = placed_stations(plan.case.stations)
    if (drawn := placed_lanes(lanes(_of_type(plan, wagon_type)), places)).is_empty():
        return None
    figure = flow_map(drawn, places, lang)
    figure["data"][0] = _stations(places.join(station_figures(plan, wagon_type), "station"), lang)
    legend = {"orientation": "h", "x": 0, "y": 1, "bgcolor": "#ffffffcc"}
    figure["layout"] |= {"height": None, "legend": legend, "margin": dict.fromkeys("lrtb", 0)}
    return figure


def _of_type(plan: Plan, wagon_type: str | None) -> Plan:
    if wagon_type is None:
        return plan
    return replace(
        plan, moves=plan.moves.filter(wagon_type=wagon_type), values=plan.values.filter(wagon_type=wagon_type)
    )


def _stations(places: pl.DataFrame, lang: str) -> Figure:
    places = places.sort(pl.col("leave_loaded") + pl.col("unloaded"), "station")  # the busiest are drawn on top
    traffic, worth = (places["leave_loaded"] + places["unloaded"]).to_numpy(), places["wagon_worth"]
    title = heading("wagon_worth", lang)
    bar = {"title": {"text": title, "side": "top"}, "orientation": "h", "thickness": 8, "tickformat": ",.0f"}
    corner = {"lenmode": "pixels", "len": 240, "nticks": 3, "x": 0.02, "xanchor": "left", "y": 0, "yanchor": "bottom"}
    marker = {
        "size": np.round(6 + 12 * np.sqrt(traffic / max(traffic.max(), 1)), 1).tolist(),
        "color": worth.round(2).to_list(),
        "cmin": worth.quantile(_PALEST),
        "cmax": worth.quantile(1 - _PALEST),
        "colorscale": _WORTH_COLOURS,
        "colorbar": bar | corner,
        "line": {"color": "#8794a4", "width": 0.5},
    }
    return {
        "mode": "markers",
        "x": places["x"].round(4).to_list(),
        "y": places["y"].round(4).to_list(),
        "customdata": places["station"].to_list(),
        "text": [chart_text(name) for name in places["name"]],
        "hovertemplate": f"%{{text}}<br>{title}: %{{marker.color:,.0f}}<extra></extra>",
        "marker": marker,
        "showlegend": False,
    }
