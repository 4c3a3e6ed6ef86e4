"""Tells a daily loading plan from a list of requests, and finds its header.

A plan has a row for each day and lane, a row a lane with a column for each day, or a row a day with a column for each
lane. In the last two, a column of counts has a header that stands for cells: for a day, or for two stations.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import polars as pl

from railplan.model.tables.inputs.columns import each
from railplan.model.tables.spec import Column, Spelling, TableSpec
from railplan.reading.clean.windows import Calendar, months_in
from railplan.reading.formats.grid import CellGrid
from railplan.reading.headers import HEADER_ROWS, Header, Row, best_header
from railplan.reading.units import is_units, measures
from railplan.reading.words import first_fit, pattern

VOLUMES = ("wagons", "tonnes")
FIGURE = "figure"  # the column that says of a row whether it is the plan or the fact, in wagons or in tonnes

_LANE, _RATES = ("origin", "destination"), ("rate", "rate_per_tonne")
_TERMS = (*_LANE, "client", "cargo", *_RATES)  # what the days of one contract share
_DAY_HEADERS = each("Дата; день; число; число месяца; сутки; date; day; дата отгрузки")
_HARMLESS = each("день недели; weekday; факт; actual; отклонение")
_ARROW = re.compile(r"\s*(?:→|-+>|=>|>|[–—])\s*|\s+[-/]\s+")
_HEADER_DEPTH = 3  # rows of a header beside the one that names the stations: the month, the day, the weekday
_MANY_DAYS = 5  # fewer may be a client's few shipments in a list of requests
_ROWS_A_LANE = 3
_SAMPLE = 400  # distinct cells of a column of dates that are enough to judge it by


@dataclass(frozen=True)
class DailySpec(TableSpec):
    """`counts` has the cells that each column of counts stands for. They are in `volume`, wagons or tonnes.

    A volume that `is_per_day` holds on each day of a row that has several.
    """

    counts: dict[str, dict[str, str]] = field(default_factory=dict, compare=False)
    volume: str = "wagons"
    is_per_day: bool = False


def plan_header(
    grid: CellGrid, spec: TableSpec, spelling: Spelling, calendar: Calendar, is_named_so: bool
) -> Header | None:
    """None for a list of requests."""
    rows = grid.cells.head(HEADER_ROWS).rows()
    header = best_header(rows, [_daily(spec)], spelling)
    has_lanes = set(_LANE) <= header.places.keys()
    found = _column_a_day(rows, header, calendar) if has_lanes else _column_a_lane(rows, header, calendar)
    says_loading = "window" in best_header(rows, [spec.in_files()], spelling).places
    if found is None and _has_row_a_day(grid, header, calendar, is_named_so, says_loading):
        found = header
        if "max_per_day" in header.places and not header.places.keys() & VOLUMES:  # «Вагонов в сутки» are the day's
            places = {name.replace("max_per_day", "wagons"): at for name, at in header.places.items()}
            found = replace(header, spec=replace(_daily(spec), is_per_day=True), places=places)
    return found and _with_figures(grid, found)


def _daily(spec: TableSpec) -> DailySpec:
    def changed(column: Column) -> Column:
        if column.name == "window":
            return replace(column, headers=(*column.headers, *_DAY_HEADERS), fill_down=True)
        return replace(column, required=False) if column.name == "rate" else column

    columns = tuple(map(changed, spec.in_files().columns))
    return DailySpec(spec.name, columns, spec.max_rows, harmless=(*spec.harmless, *_HARMLESS))


def _has_row_a_day(grid: CellGrid, header: Header, calendar: Calendar, is_named_so: bool, says_loading: bool) -> bool:
    """A list of requests has dates too. There an empty one means the whole month, and a bare «Дата» is when it came."""
    places = header.places
    if "window" not in places or "destination" not in places or {"first_date", "last_date"} & places.keys():
        return False
    terms = [name for name in _TERMS if name in places]
    body = grid.cells.slice(header.index + 1).select(pl.nth(places[name][0]).alias(name) for name in (*terms, "window"))
    body = body.with_columns(pl.col("^origin$").forward_fill(), day=pl.col("window").forward_fill())
    body = body.drop_nulls("destination").with_columns(days=pl.col("day").drop_nulls().n_unique().over(terms))
    texts = body["day"].drop_nulls().unique(maintain_order=True).head(_SAMPLE)
    if 2 * sum(calendar.single_day(text) is not None for text in texts) <= len(texts):
        return False
    days, has_rates = body.unique(terms)["days"].to_list(), bool(places.keys() & _RATES)
    if is_named_so:
        return not has_rates or _blanks_mean_as_above(body, terms)
    heads_its_rows = not has_rates and places["window"][0] < places["destination"][0] and max(days) > 1
    if not (heads_its_rows or _blanks_mean_as_above(body, terms)):
        return False
    if has_rates:
        return "request_id" not in places and max(days) >= _MANY_DAYS and sum(days) >= _ROWS_A_LANE * len(days)
    return says_loading or max(days) > 1 or len(texts) == 1


def _blanks_mean_as_above(body: pl.DataFrame, terms: list[str]) -> bool:
    """Then most rows with no date are of lanes that come on other days as well, and not twice on one day."""
    is_daily = (pl.col("days") > 1) & pl.col("day").is_not_null() & (pl.len().over("day", *terms) == 1)
    blanks = body.select(is_daily.filter(pl.col("window").is_null())).to_series()
    return blanks.is_empty() or 2 * blanks.sum() > len(blanks)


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
    counts = {}
    for k in _planned({k: [row[k] for row in block[at:]] for k in days[at]}):
        day = days[at][k]
        months = months_in(block[at - 1][k] or "") if at and day.isdigit() else []
        counts[k] = {"window": f"{day} {months[0]}" if len(months) == 1 else day}
    places = {name: own for name, own in header.places.items() if own[0] not in days[at]}
    volumes = {name: places[name][0] for name in VOLUMES if name in places}
    dates = set(filter(None, map(calendar.single_day, days[at].values())))
    if len(dates) < 2 or (volumes and not _break_down(rows[last + 1 :], volumes, list(counts), dates)):
        return None
    texts = {k: cells["window"] for k, cells in counts.items()}
    of_the_month = {"window", "first_date", "last_date", "min_wagons"}
    return _with_counts(rows, replace(header, index=last, places=places), counts, texts, without=of_the_month)


def _break_down(body: Sequence[Row], volumes: dict[str, int], counts: list[int], dates: set[date]) -> bool:
    """Whether the days spell out the month's volumes. Beside a list they may as well be its weeks, or what is done."""
    if not any(day + timedelta(1) in dates for day in dates):
        return False
    if "wagons" not in volumes:
        return len(dates) >= _MANY_DAYS
    totals = ((row[volumes["wagons"]] or "", [row[k] or "" for k in counts]) for row in body)
    agree = [int(total) == sum(map(int, filter(_is_count, days))) for total, days in totals if _is_count(total)]
    return 2 * sum(agree) >= len(agree)


def _is_count(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,9}", cell))


def _planned(labels: Mapping[int, Sequence[str | None]]) -> list[int]:
    """Of columns with these labels, those of the plan. Where both are given, the wagons count and the tonnes do not."""
    kept = [k for k in labels if not any(map(_is_no_plan, labels[k]))]
    units = {k: {unit for label in labels[k] for unit in _units(label)} for k in kept}
    has_wagons = any("wagons" in own for own in units.values())
    return [k for k in kept if not (has_wagons and units[k] == {"weight"})]


def _units(label: str | None) -> set[str]:
    bare = re.sub(pattern("planned"), "", label or "")
    return measures(bare) if is_units(bare) else set()


def planned_figures(figures: list[str]) -> list[str]:
    """Of the words in the column FIGURE, those of the plan's own rows. Beside «план», «заявка» is another figure."""
    plans = [text for text in figures if re.search(pattern("planned"), text)] or figures
    return [plans[k] for k in _planned({k: [text] for k, text in enumerate(plans)})]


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
    for k in _planned({k: [row[k] for row in block] for k in range(len(rows[0]))}):
        labels = list(dict.fromkeys(cell for row in block if (cell := row[k])))
        names = [label for label in labels if label.isdigit() or not _is_filler(label)]
        is_count = k not in header.used or any(k in header.places.get(name, ()) for name in VOLUMES)
        cells = [cell for row in rows[first:] if (cell := row[k])]
        is_count &= not cells or any(cell[0].isdigit() or not any(map(str.isalpha, cell)) for cell in cells)
        if is_count and (lane := _lane(names)):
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
    spec = replace(
        spec,
        columns=(*own, *added),
        harmless=(*spec.harmless, *(text for text in shown if _is_no_plan(text) or _units(text))),
    )
    spec = replace(spec, counts={names[k]: counts[k] for k in counts}, volume=volume)
    facets = {name: cells for name, cells in header.facets.items() if name in places}
    return Header(spec, header.index, shown, places | {name: [k] for k, name in names.items()}, facets)


def _beside_counts(column: Column, is_there: bool) -> Column:
    """Headers stand for the cells that the rows lack. A row with no date is a total, and no more of the day above."""
    if column.name == "window":
        return replace(column, required=is_there, blanks=True, fill_down=False)
    return replace(column, required=is_there and column.name in _LANE)


def _with_figures(grid: CellGrid, header: Header) -> Header:
    """Where rows of the plan take turns with rows of what was loaded, or of tonnes, a column says which is which."""
    body, used = grid.cells.slice(header.index + 1), header.used
    for k, cells in enumerate(body):
        figures = [] if k in used else cells.drop_nulls().unique(maintain_order=True).head(_SAMPLE).to_list()
        has_plan = any(re.search(pattern("planned"), text) for text in figures)
        has_fact = any(re.search(pattern("fact"), text) for text in figures)
        units = list(map(_units, figures))
        if (has_plan and has_fact) or ({"wagons"} in units and {"weight"} in units):
            spec = replace(header.spec, columns=(*header.spec.columns, Column(FIGURE, required=False)))
            return replace(header, spec=spec, places=header.places | {FIGURE: [k]})
    return header
