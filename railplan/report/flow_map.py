"""The map of loaded and empty flows. It loads no map tiles, and is a diagram where stations lack coordinates."""

import numpy as np
import polars as pl

from railplan.model.messages import words
from railplan.model.plan import Plan, first_day
from railplan.report import overview
from railplan.report.charts import COLOURS, GREY, LEGEND, MARGIN, Chart, chart_text, shortened
from railplan.report.labels import header, number
from railplan.report.outlines import LAND, outline_traces
from railplan.report.places import map_places

TIERS = (40, 200, 1000)  # lanes of each kind that the buttons show; more would be a blot
LINE_WIDTHS = (0.7, 1.4, 2.4, 3.8, 5.5)  # a Plotly trace has one width, so lanes are drawn in classes
BEND = 0.12  # a lane curves to its right by this share of its length, apart from the way back
CURVE_POINTS = 9
OPACITY = {"loaded": 0.5, "empty": 0.85}  # of the first tier; later ones are paler
LONGEST_NAME = 30
_PADDING = 0.08  # around the stations, as a share of their extent
_WORTH_COLOURS = [[0, "#b2412f"], [0.5, "#ece7d8"], [1, "#12805c"]]
_PALEST = 0.03  # the share of stations at each end that does not stretch the scale


def flow_map(plan: Plan, lang: str) -> tuple[Chart | None, str]:
    """The map and its caption, or nothing if no wagon runs. Stations without coordinates need the plan's routes."""
    lanes, places = overview.lanes(plan), map_places(plan.case.stations, plan.case.routes)
    if lanes.is_empty() or places.stations.is_empty():
        return None, ""
    placed = _placed_lanes(lanes, places.stations)
    counts = {
        "estimated_places": places.stations["is_estimated"].sum(),
        "stations_off_map": plan.case.stations.height - places.stations.height,
        "off_map": int(lanes["wagons"].sum()) - int(placed["wagons"].sum()),
    }
    notes = [words("report.flows_diagram_note", lang)] if places.squeeze is None else []
    notes += [words("report.flows_map_note", lang, day=first_day(plan))]
    notes += [words(f"report.{key}", lang, count=count) for key, count in counts.items() if count]
    x, y = (places.stations[axis].to_numpy() for axis in "xy")
    outlines = [] if places.squeeze is None else outline_traces(x, y, places.squeeze)
    notes += [words("report.outlines_note", lang)] if outlines else []
    stations = places.stations.join(overview.station_figures(plan), "station")
    return _map(placed, stations, outlines, lang), " ".join(notes)


def _placed_lanes(lanes: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """Lanes with both ends on the map, from (x0, y0) to (x1, y1), in the order given."""
    origins = places.select(origin="station", x0="x", y0="y")
    destinations = places.select(destination="station", x1="x", y1="y")
    return lanes.join(origins, on="origin", maintain_order="left").join(
        destinations, on="destination", maintain_order="left"
    )


def _map(lanes: pl.DataFrame, places: pl.DataFrame, outlines: list[Chart], lang: str) -> Chart:
    """`lanes` are placed, busiest first. plot.js finds traces by `name`, and fills that of the names at each zoom."""
    rank = pl.int_range(pl.len()).over("kind")
    size = ((pl.col("wagons") / pl.max("wagons")).sqrt() * len(LINE_WIDTHS)).ceil().cast(pl.Int64) - 1
    ranked = lanes.with_columns(tier=pl.sum_horizontal(rank >= tier for tier in TIERS), size=size)
    groups = ranked.filter(pl.col("tier") < len(TIERS))
    groups = groups.sort(pl.col("kind") == "empty", "size", "tier", maintain_order=True)  # short empty runs go on top
    flows = [trace for group in groups.partition_by("kind", "size", "tier") for trace in _flows(group, lang)]
    names = {"mode": "markers+text", "x": [], "y": [], "hoverinfo": "skip", "showlegend": False}
    names |= {"name": "names", "textfont": {"size": 11}, "marker": {"size": 8, "opacity": 0}}  # clear of the dot
    traces = [*outlines, *flows, _stations(places, lang), names, *_legend(lang)]
    tiers = _tiers(max(ranked["tier"].unique(), default=0), lang)
    layout = {
        "height": 560,
        "hovermode": "closest",
        "legend": LEGEND,
        "margin": MARGIN,
        "plot_bgcolor": LAND,
        "xaxis": _axis(places["x"].to_numpy()),
        "yaxis": _axis(places["y"].to_numpy(), below=2.5) | {"scaleanchor": "x"},
        "meta": {"kind": "map", "names": _names(lanes, places), "tiers": tiers},
    }
    return {"data": traces, "layout": layout}


def _axis(along: np.ndarray, below: float = 1) -> Chart:
    """The view holds the stations, whatever the outlines cover. The colours' scale needs more room `below` them."""
    padding = _PADDING * max(np.ptp(along), 1)
    return {"visible": False, "range": [round(along.min() - below * padding, 4), round(along.max() + padding, 4)]}


def _stations(places: pl.DataFrame, lang: str) -> Chart:
    """Sized by their traffic, and coloured by a wagon's worth. The desk reads `customdata` on a click."""
    places = places.sort(pl.col("leave_loaded") + pl.col("unloaded"), "station")  # the busiest are drawn on top
    traffic, worth = (places["leave_loaded"] + places["unloaded"]).to_numpy(), places["wagon_worth"]
    title = header("wagon_worth", lang)
    bar = {
        "title": {"text": title, "side": "top", "font": {"size": 13}},
        "orientation": "h",
        "thickness": 8,
        "bgcolor": LAND,
        "tickformat": ",.0f",
    }
    corner = {"lenmode": "pixels", "len": 240, "nticks": 3, "x": 0.02, "xanchor": "left", "y": 0, "yanchor": "bottom"}
    marker = {
        "size": np.round(6 + 12 * np.sqrt(traffic / max(traffic.max(), 1)), 1).tolist(),
        "color": worth.round(2).to_list(),
        "cmin": worth.quantile(_PALEST),
        "cmax": worth.quantile(1 - _PALEST),
        "colorscale": _WORTH_COLOURS,
        "colorbar": bar | corner,
        "line": {"color": GREY, "width": 1},
        "opacity": 1,
    }
    if places["is_estimated"].any():
        marker["symbol"] = ["diamond" if is_estimated else "circle" for is_estimated in places["is_estimated"]]
    return {
        "name": "stations",
        "mode": "markers",
        "x": places["x"].round(4).to_list(),
        "y": places["y"].round(4).to_list(),
        "customdata": places["station"].to_list(),
        "text": [chart_text(name) for name in places["name"]],
        "hovertemplate": f"%{{text}}<br>{title}: %{{marker.color:,.0f}}<extra></extra>",
        "marker": marker,
        "showlegend": False,
    }


def _flows(lanes: pl.DataFrame, lang: str) -> list[Chart]:
    """Lanes of one kind, width and tier: their curves, and an arrow half-way along each. Points are x + iy."""
    kind, size, tier = lanes.select("kind", "size", "tier").row(0)
    start, end = (lanes[f"x{side}"].to_numpy() + 1j * lanes[f"y{side}"].to_numpy() for side in (0, 1))
    along = np.linspace(0, 1, CURVE_POINTS)
    curves = start[:, None] + (end - start)[:, None] * (along - 4j * BEND * along * (1 - along))
    middle = curves[:, CURVE_POINTS // 2]
    shared = {"legendgroup": kind, "showlegend": False, "visible": tier == 0, "meta": tier}
    line = {"color": COLOURS[kind], "width": LINE_WIDTHS[size], "shape": "spline"}
    arrows = {"symbol": "triangle-up", "color": COLOURS[kind], "size": 5 + 1.7 * LINE_WIDTHS[size]}
    arrows["angle"] = np.round(90 - np.angle(end - start, deg=True)).tolist()
    title, counts = header("wagons", lang), {count: number(count, lang) for count in lanes["wagons"].unique()}
    texts = [
        f"{chart_text(origin)} → {chart_text(destination)}<br>{title}: {counts[wagons]}"
        for origin, destination, wagons in lanes.select("origin_name", "destination_name", "wagons").iter_rows()
    ]
    x, y = (
        [point for curve in part.round(4).tolist() for point in (*curve, None)] for part in (curves.real, curves.imag)
    )
    middles = {"x": middle.real.round(4).tolist(), "y": middle.imag.round(4).tolist()}
    return [
        shared
        | {"mode": "lines", "x": x, "y": y, "line": line, "opacity": OPACITY[kind] / (1 + tier), "hoverinfo": "skip"},
        shared
        | middles
        | {"name": "arrows", "mode": "markers", "marker": arrows, "opacity": 0.9 / (1 + tier)}
        | {"hovertext": texts, "hoverinfo": "text"},
    ]


def _legend(lang: str) -> list[Chart]:
    entry = {"mode": "lines", "x": [None], "y": [None]}
    return [
        entry
        | {"name": words(f"report.{kind}_flows", lang), "legendgroup": kind, "line": {"color": colour, "width": 4}}
        for kind, colour in COLOURS.items()
    ]


def _tiers(last_tier: int, lang: str) -> list[str]:
    """The labels of the buttons that show more lanes."""
    return [
        words("report.all_lanes" if tier == last_tier else "report.largest", lang, count=count)
        for tier, count in enumerate(TIERS[: last_tier + 1])
    ]


def _names(lanes: pl.DataFrame, places: pl.DataFrame) -> list[Chart]:
    """Every station, the busiest first."""
    ends = lanes.unpivot(["origin", "destination"], index="wagons", value_name="station")
    stations = places.join(ends.group_by("station").agg(pl.sum("wagons")), "station", "left")
    rows = stations.sort(-pl.col("wagons"), "station", nulls_last=True)
    rows = rows.select("station", "name", pl.col("x", "y").round(4))
    return [
        {"x": x, "y": y, "station": station, "name": name, "text": chart_text(shortened(name, LONGEST_NAME))}
        for station, name, x, y in rows.iter_rows()
    ]
