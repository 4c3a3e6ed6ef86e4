"""Tells a daily loading plan from a list of requests, and finds its header.

A plan has a row for each day and lane, a row a lane with a column for each day, or a row a day with a column for each
lane. In the last two, a column of counts has a header that stands for cells: for a day, or for two stations.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta

import polars as pl

from railplan.model.tables.inputs.columns import each
from railplan.model.tables.spec import Column, Spelling, TableSpec
from railplan.reading.clean.windows import Calendar, months_in
from railplan.reading.formats.grid import CellGrid
from railplan.reading.headers import HEADER_ROWS, Header, Row, best_header
from railplan.reading.units import is_units, measures
from railplan.reading.words import first_fit, pattern

VOLUMES = ("wagons", "tonnes")
FIGURE = "figure"  # the column that says of a row whether it is the plan or the fact

_LANE = ("origin", "destination")
_DAY_HEADERS = each("Дата; день; число; число месяца; сутки; date; day; дата отгрузки")
_HARMLESS = each("день недели; weekday; факт; actual; отклонение")
_ARROW = re.compile(r"\s*(?:→|-+>|=>|>|[–—])\s*|\s+[-/]\s+")
_HEADER_DEPTH = 3  # rows of a header beside the one that names the stations: the month, the day, the weekday
_MANY_DAYS = 5  # fewer may be a client's few shipments in a list of requests
_ROWS_A_LANE = 3
_SAMPLE = 400  # distinct cells of a column of dates that are enough to judge it by


@dataclass(frozen=True)
class DailySpec(TableSpec):
    """`counts` has the cells that each column of counts stands for. They are in `volume`, wagons or tonnes."""

    counts: dict[str, dict[str, str]] = field(default_factory=dict, compare=False)
    volume: str = "wagons"


def plan_header(
    grid: CellGrid, spec: TableSpec, spelling: Spelling, calendar: Calendar, is_named_so: bool
) -> Header | None:
    """None for a list of requests."""
    rows = grid.cells.head(HEADER_ROWS).rows()
    header = best_header(rows, [_daily(spec)], spelling)
    has_lanes = set(_LANE) <= header.places.keys()
    found = _column_a_day(rows, header, calendar) if has_lanes else _column_a_lane(rows, header, calendar)
    if found is None and _has_row_a_day(grid, header, calendar, is_named_so):
        found = header
        if "max_per_day" in header.places and not header.places.keys() & VOLUMES:  # «Вагонов в сутки» are the day's
            places = {name.replace("max_per_day", "wagons"): at for name, at in header.places.items()}
            found = replace(header, places=places)
    return found and _with_figures(grid, found)


def _daily(spec: TableSpec) -> DailySpec:
    def changed(column: Column) -> Column:
        if column.name == "window":
            return replace(column, headers=(*column.headers, *_DAY_HEADERS), fill_down=True)
        return replace(column, required=False) if column.name == "rate" else column

    columns = tuple(map(changed, spec.in_files().columns))
    return DailySpec(spec.name, columns, spec.max_rows, harmless=(*spec.harmless, *_HARMLESS))


def _has_row_a_day(grid: CellGrid, header: Header, calendar: Calendar, is_named_so: bool) -> bool:
    """In a list of requests an empty date means the whole month, so a column of days alone does not make a plan."""
    places = header.places
    if "window" not in places or "destination" not in places or {"first_date", "last_date"} & places.keys():
        return False
    body = grid.cells.slice(header.index + 1).select(
        pl.nth(at[0]).alias(name) for name, at in places.items() if name in (*_LANE, "window")
    )
    body = body.with_columns(pl.col("^origin$").forward_fill(), day=pl.col("window").forward_fill())
    body = body.drop_nulls("destination")
    texts = body["day"].drop_nulls().unique(maintain_order=True).head(_SAMPLE)
    if 2 * sum(calendar.single_day(text) is not None for text in texts) <= len(texts):
        return False
    days = body.group_by(pl.col("^origin$"), "destination").agg(pl.col("day").drop_nulls().n_unique())["day"].to_list()
    has_rates = bool({"rate", "rate_per_tonne"} & places.keys())
    if has_rates and not is_named_so:
        return "request_id" not in places and max(days) >= _MANY_DAYS and sum(days) >= _ROWS_A_LANE * len(days)
    return (is_named_so and not has_rates) or not body["window"].has_nulls() or max(days) > 1


def _column_a_day(rows: Sequence[Row], header: Header, calendar: Calendar) -> Header | None:
    ends, last = [header.places[name][0] for name in _LANE], header.index

    def is_of_header(row: Row) -> bool:
        return any(row) and all(row[k] in (None, rows[header.index][k]) for k in ends)

    while last + 1 < min(len(rows), header.index + 1 + _HEADER_DEPTH) and is_of_header(rows[last + 1]):
        last += 1
    first = max(0, header.index - _HEADER_DEPTH)
    block = _spread(rows[first : last + 1], max(ends) + 1)
    days = [{k: cell for k, cell in enumerate(row) if cell and calendar.single_day(cell)} for row in block]
    at = max(range(len(block)), key=lambda k: len(set(days[k].values())))
    has_volumes = any(header.places[name][0] not in days[at] for name in VOLUMES if name in header.places)
    dates = set(filter(None, map(calendar.single_day, days[at].values())))
    is_daily = len(dates) >= _MANY_DAYS and any(day + timedelta(1) in dates for day in dates)  # and not by weeks
    if not (is_daily if has_volumes else len(dates) > 1):
        return None
    counts = {}
    for k, day in days[at].items():
        if not any(map(_is_no_plan, (row[k] for row in block[at:]))):
            months = months_in(block[at - 1][k] or "") if at and day.isdigit() else []
            counts[k] = {"window": f"{day} {months[0]}" if len(months) == 1 else day}
    texts = {k: cells["window"] for k, cells in counts.items()}
    return _with_counts(rows, replace(header, index=last), counts, texts, without={"window", "first_date", "last_date"})


def _column_a_lane(rows: Sequence[Row], header: Header, calendar: Calendar) -> Header | None:
    if "window" not in header.places or header.places.keys() & _LANE:
        return None
    at = header.places["window"][0]
    below = range(header.index + 1, min(len(rows), header.index + 2 + _HEADER_DEPTH))
    first = next((index for index in below if calendar.single_day(rows[index][at] or "")), None)
    if first is None:
        return None
    above = [row for row in rows[max(0, header.index - 1) : header.index] if any(row[at + 1 :])]
    block, counts, texts = _spread([*above, *rows[header.index : first]], at + 1), {}, {}
    for k in range(len(rows[0])):
        labels = list(dict.fromkeys(cell for row in block if (cell := row[k])))
        names = [label for label in labels if label.isdigit() or not _is_filler(label)]
        is_count = k not in header.used or any(header.places.get(name) == [k] for name in VOLUMES)
        cells = [cell for row in rows[first:] if (cell := row[k])]
        is_count &= not cells or any(cell[0].isdigit() or not any(map(str.isalpha, cell)) for cell in cells)
        if is_count and not any(map(_is_no_plan, labels)) and (lane := _lane(names)):
            counts[k], texts[k] = dict(zip(_LANE, lane, strict=True)), " → ".join(lane)
    if not counts:
        return None
    return _with_counts(rows, replace(header, index=first - 1), counts, texts, without={*_LANE, *VOLUMES})


def _spread(block: Sequence[Row], first: int) -> list[list[str | None]]:
    """From the column `first` on, a cell that is merged over the columns of a lower row stands in each of them."""
    spread = [list(row) for row in block]
    for at, row in enumerate(spread):
        for k in range(first + 1, len(row)):
            if row[k] is None and any(lower[k] for lower in block[at + 1 :]):
                row[k] = row[k - 1]
    return spread


def _is_no_plan(label: str | None) -> bool:
    return bool(label and (re.search(pattern("total"), label) or re.search(pattern("fact"), label)))


def _is_filler(label: str) -> bool:
    return is_units(label) or bool(re.search(pattern("planned"), label) or first_fit("weekdays", label.lower()))


def _lane(labels: list[str]) -> list[str] | None:
    """Two stations in one cell, or one over the other. A bare hyphen comes last, since many names have one."""
    if not labels:
        return None
    ways = (_ARROW.split(labels[-1]), labels[-2:], labels[-1].split("-"))
    return next(([end.strip() for end in ends] for ends in ways if len(ends) == 2 and all(ends)), None)


def _with_counts(
    rows: Sequence[Row], header: Header, counts: dict[int, dict[str, str]], texts: dict[int, str], without: set[str]
) -> Header:
    """Each column of counts becomes a column of the table, so that its cells are checked under their own header."""
    spec, heading = header.spec, rows[: header.index + 1]
    assert isinstance(spec, DailySpec)
    places = {name: at for name, at in header.places.items() if at[0] not in counts and name not in without}
    others = {at[0] for at in places.values()}
    said = measures(" ".join(cell for row in heading for k, cell in enumerate(row) if cell and k not in others))
    said |= {measure for row in heading if sum(map(bool, row)) == 1 for cell in row for measure in measures(cell or "")}
    volume = "tonnes" if "weight" in said and "wagons" not in said else "wagons"
    names = {k: f"{k} {volume}" for k in counts}
    added = (replace(spec[volume], name=name, required=False, lenient=False, stands_for=()) for name in names.values())
    own = (_beside_counts(column, column.name in places) for column in spec.columns)
    shown = [texts.get(k) or text or heading[-1][k] or "" for k, text in enumerate(header.texts)]
    spec = replace(spec, columns=(*own, *added), harmless=(*spec.harmless, *filter(_is_no_plan, shown)))
    spec = replace(spec, counts={names[k]: counts[k] for k in counts}, volume=volume)
    facets = {name: cells for name, cells in header.facets.items() if name in places}
    return Header(spec, header.index, shown, places | {name: [k] for k, name in names.items()}, facets)


def _beside_counts(column: Column, is_there: bool) -> Column:
    """Headers stand for the cells that the rows lack. A row with no date is a total, and no more of the day above."""
    if column.name == "window":
        return replace(column, required=is_there, blanks=True, fill_down=False)
    return replace(column, required=is_there and column.name in _LANE)


def _with_figures(grid: CellGrid, header: Header) -> Header:
    """Where rows of the plan take turns with rows of what was loaded, one column says which is which."""
    body, used = grid.cells.slice(header.index + 1), header.used
    for k, cells in enumerate(body):
        if k not in used and all(cells.str.contains(pattern(name)).any() for name in ("planned", "fact")):
            spec = replace(header.spec, columns=(*header.spec.columns, Column(FIGURE, required=False)))
            return replace(header, spec=spec, places=header.places | {FIGURE: [k]})
    return header
