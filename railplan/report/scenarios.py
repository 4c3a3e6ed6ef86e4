"""The comparison of scenarios, as a web page and as CSV."""

import os
from pathlib import Path

import polars as pl

from railplan.plan.numbers import gap_percent, money
from railplan.report.charts import COLOURS, LEGEND, MARGIN
from railplan.report.page import Chart, Section, chart_text, render_page
from railplan.report.words import decimals_for
from railplan.scenarios.model import BASE
from railplan.store.files import write_bytes
from railplan.store.staging import staging

PAGE, ROWS = "comparison.html", "comparison.csv"
ROW_HEIGHT = 52

_MONEY = {
    "profit": "Profit",
    "profit_change": "Against the base",
    "revenue": "Revenue",
    "empty_tariffs": "Empty tariffs",
    "idle_cost": "Idle cost",
    "penalties": "Penalties",
    "profit_per_wagon_day": "Profit per wagon-day",
}
_SHARES = {"served_share": "Demand served", "empty_km_share": "Empty kilometres"}


def write_comparison(table: pl.DataFrame, folder: Path) -> tuple[Path, Path]:
    """Writes the page and the CSV file into `folder`, and gives their paths. Other files there are left alone."""
    # A spreadsheet would run a cell that starts like a formula.
    as_text = table.with_columns(pl.col("scenario", "error").str.replace(r"^([=+@-])", "'$1"))
    contents = {PAGE: comparison_page(table).encode(), ROWS: as_text.write_csv().encode("utf-8-sig")}
    folder.mkdir(parents=True, exist_ok=True)
    with staging(folder) as work:
        for name, content in contents.items():
            write_bytes(work / name, content)
        for name in contents:
            os.replace(work / name, folder / name)
    return folder / PAGE, folder / ROWS


def comparison_page(table: pl.DataFrame) -> str:
    planned, failed = table.filter(pl.col("error").is_null()), table.filter(pl.col("error").is_not_null())
    sections = [_profit(planned), _figures(planned), _runs(planned)] if planned.height else []
    if failed.height:
        sections.append(Section("Failed", table=failed.select(Scenario="scenario", Cause="error")))
    short = planned.filter(pl.col("status") != "optimal").height
    verdict = [f"{planned.height} of {table.height} scenarios planned."]
    if planned.height:
        loosest = gap_percent(max(planned["gap"]))
        verdict.append(f"Each plan's profit with the look-ahead is proved to be within {loosest} of the best possible.")
    return render_page("Scenarios", sections, verdict=verdict, warn=bool(failed.height or short))


def _profit(planned: pl.DataFrame) -> Section:
    base = planned.filter(scenario=BASE)
    if base.is_empty() or planned.height == 1:
        return Section("Profit", chart=_chart(planned, "profit", "horizon_profit", sign=""))
    note = (
        f"The base earns {money(base['profit'][0])} in the month. Plans maximise profit with the look-ahead, "
        "so judge a lasting change by that: the month alone can gain at the cost of the next."
    )
    others = planned.filter(pl.col("scenario") != BASE)
    return Section("Profit against the base", note, _chart(others, "profit_change", "horizon_profit_change", sign="+"))


def _chart(rows: pl.DataFrame, month: str, horizon: str, sign: str) -> Chart:
    series = [(month, "In the month", COLOURS["loaded"])]
    if not rows[horizon].equals(rows[month]):
        series.append((horizon, "With the look-ahead", "#9db8d9"))
    places = list(range(rows.height))
    label = f"%{{x:{sign},.{decimals_for(rows[month])}f}}"
    bar = {"type": "bar", "orientation": "h", "y": places, "texttemplate": label, "hoverinfo": "skip"}
    bars = [
        bar | {"name": name, "x": rows[column].to_list(), "marker": {"color": tone}} for column, name, tone in series
    ]
    names = {"tickvals": places, "ticktext": [chart_text(name) for name in rows["scenario"]], "ticklabelstandoff": 8}
    layout = {
        "height": 100 + ROW_HEIGHT * rows.height,
        "legend": LEGEND,
        "margin": MARGIN,
        "xaxis": {"automargin": True, "tickformat": ",", "fixedrange": True, "zerolinecolor": "#6b7683"},
        "yaxis": {"autorange": "reversed", "automargin": True, "zeroline": False, "fixedrange": True, **names},
    }
    return {"data": bars, "layout": layout}


def _figures(planned: pl.DataFrame) -> Section:
    columns = [
        pl.col("scenario").alias("Scenario"),
        *(
            pl.col(name).alias(header)
            for name, header in _MONEY.items()
            if name == "profit" or planned[name].abs().sum()
        ),
        pl.col("fleet").alias("Fleet"),
        pl.col("wagons_loaded").alias("Wagons loaded"),
        *((100 * pl.col(name)).alias(f"{header}, %") for name, header in _SHARES.items() if planned[name].count()),
    ]
    return Section("The month", table=planned.select(columns))


def _runs(planned: pl.DataFrame) -> Section:
    rows = [[row["scenario"], row["status"], gap_percent(row["gap"]), row["run_id"]] for row in planned.to_dicts()]
    note = "Each plan is a run in the workspace. “railplan diff” with two of these ids shows what differs."
    return Section("Plans", note, grid=[["Scenario", "Status", "Proven gap", "Run"], *rows])
