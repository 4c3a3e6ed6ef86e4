"""Reads a file of requests. Of a daily loading plan it keeps a row for each day and lane that loads in the month.

The other days are left out before their cells are checked, so a slip in last week's rows stops no plan.
"""

import re
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import polars as pl

from railplan.model.case import Settings
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import REQUESTS
from railplan.model.tables.spec import Spelling, TableSpec
from railplan.reading.clean.windows import Calendar, months_in, order_shown
from railplan.reading.formats.files import refuse
from railplan.reading.formats.grid import CellGrid
from railplan.reading.headers import Header
from railplan.reading.loading_plan.layouts import FIGURE, VOLUMES, DailySpec, plan_header, planned_figures
from railplan.reading.locate import Found, HeaderOf, find_table
from railplan.reading.source import Source
from railplan.reading.table import EMPTY, Table
from railplan.reading.words import listing, pattern, quoted

_NOTHING = r"(?i)^(0+([.,]0*)?|[-–—xх×]|вых(\.|одной)?|off)$"
_SHORT_BY = 7  # days without loading at the month's end, which a weekly train does not explain
_LONGEST_ROW = 62  # days that one row may stand for
_DAY, _WINDOW = pl.col("day"), pl.col("window")


def find_requests(
    path: Path,
    spec: TableSpec,
    spelling: Spelling,
    settings: Settings | None,
    sheet: str | None = None,
    rivals: list[str] | None = None,
) -> Found:
    """As `find_table`. A daily plan comes with each day written out, in `window`."""
    start = settings.start if settings else date.today()
    source, found = _find(path, spec, spelling, start, sheet, rivals)
    if not isinstance(daily := source.spec, DailySpec):
        return source, found
    cells, calendar = found.collect(), Calendar(start, spelling.date_order, source.epoch_1904, start)
    rows = _dated(source, cells, daily, calendar, path)
    if settings:
        rows = _in_month(source, rows, settings)
    _check_days(source, rows)
    _check_repeats(source, rows)
    if daily.counts:
        rows = _with_sound_counts(source, rows, daily, spelling)
        _check_headers(source, daily)
    if "request_id" in rows.columns and (daily.counts or _ids_repeat(cells) or _ids_repeat(rows)):
        source.notes.append(say("loading_plan.ids_repeat", header=quoted(source.headers["request_id"])))
        rows = rows.drop("request_id")
    rows = rows.with_columns(window=pl.coalesce(_DAY.cast(pl.String), _WINDOW)).drop("day", "column", strict=False)
    return _as_requests(source, daily, rows.columns), rows.lazy()


def _ids_repeat(rows: pl.DataFrame) -> bool:
    return rows["request_id"].drop_nulls().is_duplicated().any()


def days_of_plan(path: Path, spelling: Spelling, near: date) -> list[date]:
    """The days on which a daily plan loads, in order. Any other file has none, nor has a plan that names no month."""
    try:
        source, found = _find(path, REQUESTS, spelling, near, None, None)
        if not isinstance(source.spec, DailySpec):
            return []
        calendar = Calendar(near, spelling.date_order, source.epoch_1904)
        rows = _dated(source, found.collect(), source.spec, calendar, path)
    except InputError:
        return []
    return rows["day"].drop_nulls().unique().sort().to_list()


def _find(
    path: Path, spec: TableSpec, spelling: Spelling, near: date, sheet: str | None, rivals: list[str] | None
) -> Found:
    return find_table(path, [spec], spelling, sheet, rivals, header_of_plan(path, spec, spelling, near))


def header_of_plan(path: Path, spec: TableSpec, spelling: Spelling, near: date) -> HeaderOf:
    def header_of(grid: CellGrid) -> Header | None:
        calendar = Calendar(near, spelling.date_order or "dmy", grid.epoch_1904, near.replace(month=1))
        is_named_so = re.search(pattern("loading_plan"), f"{path.name} {grid.how}")  # the second has the sheet's name
        return plan_header(grid, spec, spelling, calendar, bool(is_named_so))

    return header_of


def _dated(source: Source, cells: pl.DataFrame, daily: DailySpec, calendar: Calendar, path: Path) -> pl.DataFrame:
    """A row for each day and lane that has a volume, with its `day`, which is null where `window` names none."""
    if FIGURE in cells.columns:
        is_fact = ~pl.col(FIGURE).is_in(planned_figures(cells[FIGURE].drop_nulls().unique().to_list())).fill_null(True)
        what, facts = say("loading_plan.facts"), cells.filter(is_fact)["row"].to_list()
        source.notes.append(say("reading.skipped", what=what, rows=listing(facts)))
        cells = cells.filter(~is_fact).drop(FIGURE)
    cells = _without_subtotals(source, cells)
    rows = _unfolded(source, cells, daily) if daily.counts else cells
    if volumes := [name for name in VOLUMES if name in rows.columns]:
        rows = rows.filter(pl.any_horizontal(~pl.col(volumes).str.contains(_NOTHING)))
    texts = rows["window"].drop_nulls().unique().to_list()
    calendar = replace(calendar, order=calendar.order or order_shown(texts))
    calendar = replace(calendar, month=_month_named(calendar, source.title, source.sheet or "", path.stem))
    _read_headings(source, rows, calendar)
    days = {"window": texts, "day": [_days_in(text, calendar, daily.is_per_day) for text in texts]}
    by_text = pl.DataFrame(days, {"window": pl.String, "day": pl.List(pl.Date)}).explode("day")
    return rows.join(by_text, "window", "left", maintain_order="left_right")


def _days_in(text: str, calendar: Calendar, is_per_day: bool) -> list[date | None]:
    if (day := calendar.single_day(text)) or not is_per_day:
        return [day]
    first, last = calendar.window(text) or (None, None)
    count = (last - first).days + 1 if first and last else 0
    return [first + timedelta(k) for k in range(count)] if first and 0 < count <= _LONGEST_ROW else [None]


def _without_subtotals(source: Source, cells: pl.DataFrame) -> pl.DataFrame:
    """A lane's total over its clients or cargoes has both stations, and so looks like any other row."""
    names = [name for name in ("client", "cargo") if name in cells.columns]
    is_total = pl.any_horizontal(False, pl.col(names).str.contains(pattern("total"))).fill_null(False)
    if rows := cells.filter(is_total)["row"].to_list():
        source.warnings.append(Problem(say("loading_plan.subtotals", rows=listing(rows)), source.file))
    return cells.filter(~is_total)


def _read_headings(source: Source, rows: pl.DataFrame, calendar: Calendar) -> None:
    """A day may stand alone over its rows. Under «Факт», or under another month, the days would be counted again."""
    for heading in [one for one in source.warnings if one.code == "reading.remark"]:
        text, below = heading.values["text"].strip('"'), rows.filter(pl.col("row") > heading.row)["window"]
        months = {calendar.first_of(name) for name in months_in(text)} - {calendar.month}
        if calendar.single_day(text):
            source.warnings.remove(heading)
        elif (len(below) and re.search(pattern("fact"), text)) or (months and below.str.contains(r"^\d\d?$").any()):
            source.warnings.remove(heading)
            source.errors.append(Problem(say("loading_plan.second_table", text=quoted(text)), source.file, heading.row))


def _month_named(calendar: Calendar, *texts: str) -> date | None:
    """The month of bare day numbers. A title may name another as well, in which the plan was signed."""
    named = [month for text in texts for name in months_in(text) if (month := calendar.first_of(name))]
    return min(named, key=lambda month: abs(month - calendar.start.replace(day=1)), default=calendar.month)


def _unfolded(source: Source, cells: pl.DataFrame, daily: DailySpec) -> pl.DataFrame:
    """A row for each cell of counts, with the `column` that it came from."""
    if sum(cells[name].count() for name in daily.counts) > limits.ROWS:
        refuse(source.file, say("reading.too_many_rows", table=daily.name, limit=daily.max_rows))
    shared = cells.drop(*daily.counts, *VOLUMES, strict=False)
    rows = pl.concat(
        shared.with_columns(cells[name].alias(daily.volume), column=pl.lit(name))
        .with_columns(pl.lit(text).alias(key) for key, text in meant.items())
        .drop_nulls(daily.volume)
        for name, meant in daily.counts.items()
    ).sort("row", maintain_order=True)
    if daily.volume == "wagons" and "wagons" in cells.columns:
        _check_totals(source, cells, daily)
    return rows


def _check_totals(source: Source, cells: pl.DataFrame, daily: DailySpec) -> None:
    """A lane with a month's volume and no days would vanish."""
    sums = cells.select(
        "row",
        total=pl.col("wagons").cast(pl.Int64, strict=False),
        by_day=pl.sum_horizontal(pl.col(*daily.counts).cast(pl.Int64, strict=False)),
    )
    for row, total, by_day in sums.filter(pl.col("total") != pl.col("by_day")).head(limits.ROWS_NAMED).iter_rows():
        cause = say("loading_plan.other_total", total=total, by_day=by_day)
        source.warnings.append(Problem(cause, source.file, row, source.headers["wagons"]))


def _in_month(source: Source, rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    first, last = settings.start, settings.start + timedelta(settings.days - 1)
    for code, edge, is_outside in (("past", first, first > _DAY), ("later", last, last < _DAY)):
        if len(days := rows.filter(is_outside)["day"].unique().sort()):
            cause = say(f"loading_plan.{code}_days", count=len(days), first=days[0], last=days[-1], edge=edge)
            source.warnings.append(Problem(cause, source.file))
    ends = rows.select(_DAY.max(), has_windows=_DAY.has_nulls()).row(0)
    if ends[0] and not ends[1] and first <= ends[0] <= last - timedelta(_SHORT_BY):
        source.warnings.append(Problem(say("loading_plan.ends_early", day=ends[0], edge=last), source.file))
    rows = rows.filter(_DAY.is_between(first, last).fill_null(True))
    if rows.height > limits.REQUESTS:
        refuse(source.file, say("reading.too_many_rows", table=source.spec.name, limit=limits.REQUESTS))
    return rows


def _check_days(source: Source, rows: pl.DataFrame) -> None:
    """An empty date would otherwise mean the whole month."""
    undated = rows.filter(_WINDOW.is_null())["row"].unique(maintain_order=True).head(limits.ROWS_NAMED)
    source.errors += [Problem(EMPTY, source.file, row, source.headers["window"]) for row in undated]


def _check_repeats(source: Source, rows: pl.DataFrame) -> None:
    """Rows that differ in nothing but their volumes may be two consignments, or one that is listed twice."""
    terms = pl.struct(pl.exclude("row", "column", "window", *VOLUMES))
    if again := rows.filter(_DAY.is_not_null(), ~terms.is_first_distinct())["row"].unique().sort().to_list():
        source.warnings.append(Problem(say("loading_plan.repeats", rows=listing(again)), source.file))


def _with_sound_counts(source: Source, rows: pl.DataFrame, daily: DailySpec, spelling: Spelling) -> pl.DataFrame:
    """A bad count is told of under its own header, and so is not passed on."""
    odd = rows.filter(~pl.col(daily.volume).str.contains(r"^[0-9]{1,6}$"))
    for (name,), cells in odd.group_by("column", maintain_order=True):
        alone = Source(
            source.file, replace(daily, columns=(daily[name],)), source.dialect, {name: source.headers[name]}
        )
        table = Table(alone, cells.select("row", pl.col(daily.volume).alias(name)), spelling)
        source.errors += table.errors
        bad = table.frame.filter(pl.col(name).is_null())["row"].implode()
        rows = rows.filter(~(pl.col("row").is_in(bad) & (pl.col("column") == name)))
    return rows


def _check_headers(source: Source, daily: DailySpec) -> None:
    """A day that comes twice, or a lane that is not understood, would change the plan unseen."""
    days = [meant["window"] for meant in daily.counts.values() if "window" in meant]
    numbers = [int(day) for day in days if day.isdecimal()]
    if any(later < earlier for earlier, later in pairwise(numbers)):
        source.errors.append(Problem(say("loading_plan.two_months"), source.file))
    elif twice := sorted({day for day in days if days.count(day) > 1}):
        source.errors.append(Problem(say("loading_plan.day_twice"), source.file, column=twice[0]))
    if not days:
        unread = [column.header for column in source.unread if not column.harmless]
        source.errors += [Problem(say("loading_plan.no_lane"), source.file, column=header) for header in unread]
        source.warnings[:] = [one for one in source.warnings if not (one.code or "").startswith("headers.")]


def _as_requests(source: Source, daily: DailySpec, columns: list[str]) -> Source:
    """A column that headers stood for is called by its usual name."""
    lang = "en" if "".join(source.headers.values()).isascii() else "ru"
    own = {name: text for name, text in source.headers.items() if not (daily.counts and name in VOLUMES)}
    headers = {name: own.get(name) or daily[name].label(lang) for name in columns if name != "row"}
    kept = tuple(column for column in daily.columns if column.name not in (*daily.counts, FIGURE))
    source.notes.append(say("loading_plan.read"))
    return replace(source, spec=replace(daily, columns=kept), headers=headers, is_daily=True)
