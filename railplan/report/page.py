"""A self-contained web page of charts and tables, which opens offline.

The installed package's plotly.js and the page's data are embedded compressed, and the browser unpacks them. A table
cell reaches the page only as `textContent`.
"""

import base64
import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import polars as pl

from railplan.model.messages import words
from railplan.report.charts import Chart, chart_words
from railplan.report.headline import Card, Notice
from railplan.report.labels import decimals_for, header, request_titles

ASSETS = Path(__file__).parent / "assets"

MOST_ROWS = 20_000  # of a table, so that the page stays small and quick
MOST_PRINTED = 5_000  # rows of a table, which fill well over a hundred sheets
QUICK_COMPRESSION = 1  # the default level takes over twice as long to save a seventh


@dataclass(frozen=True, eq=False)
class Section:
    """`table` sorts and filters. On paper it shows the rows that are on screen or, with `printed_whole`, all.

    `grid` is fixed text, headers first. `lines` are paragraphs under the note.
    """

    title: str
    note: str = ""
    chart: Chart | None = None
    table: pl.DataFrame | None = None
    grid: Sequence[Sequence[str]] = ()
    printed_whole: bool = False
    lines: Sequence[str] = ()


def render_page(
    title: str,
    sections: Sequence[Section],
    lang: str = "en",
    subtitle: str = "",
    cards: Sequence[Card] = (),
    verdict: Sequence[str] = (),
    warn: bool = False,
    notices: Sequence[Notice] = (),
    alerts: Sequence[str] = (),
) -> str:
    """The page's HTML. `verdict` is a few short paragraphs in a box, which `warn` turns amber. `alerts` come first."""
    contents = [
        {"chart": section.chart, "table": _table(section.table, lang), "printedWhole": section.printed_whole}
        for section in sections
    ]
    shown = words("page.shown", lang, shown="{shown}", all="{all}")
    data = {"sections": contents, "shown": shown, "mostPrinted": MOST_PRINTED, "words": chart_words(lang)}
    template, library = page_parts()
    return template.render(
        title=title,
        subtitle=subtitle,
        cards=cards,
        verdict=verdict,
        warn=warn,
        sections=sections,
        notices=notices,
        alerts=alerts,
        lang=lang,
        words=lambda key, **values: words(f"page.{key}", lang, **values),
        most_rows=MOST_ROWS,
        data=_packed(json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()),
        library=library,
    )


def _table(table: pl.DataFrame | None, lang: str) -> list[dict[str, Any]] | None:
    """By column: its header, its values, and its decimals if it holds numbers."""
    if table is None or table.is_empty():
        return None
    numbers = pl.col(pl.Float32, pl.Float64)
    table = table.head(MOST_ROWS).with_columns(pl.when(numbers.is_finite()).then(numbers.round(2) + 0.0))
    if "request_id" in table.columns:
        titles = request_titles(table["request_id"], lang, "destination_name" in table.columns)
        table = table.with_columns(pl.col("request_id").replace(titles))
    dates = table.select(pl.selectors.date(), pl.selectors.datetime()).columns
    table = table.with_columns(pl.selectors.datetime().dt.strftime("%Y-%m-%d %H:%M"))
    return [
        {
            "header": header(column.name, lang),
            "values": (column.cast(pl.String) if column.dtype == pl.Date else column).to_list(),
            "date": column.name in dates,
            "decimals": decimals_for(column) if column.dtype.is_numeric() else None,
        }
        for column in table
    ]


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, QUICK_COMPRESSION)).decode()


@cache
def page_parts() -> tuple[jinja2.Template, str]:
    """What all pages share: the template, and the packed chart library."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    return environment.get_template("page.html"), _packed(
        (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    )
