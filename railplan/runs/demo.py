"""A made-up operator to try Railplan on. It starts as a real one does, from its exports and a request sheet."""

import json
import shutil
import tempfile
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from railplan.analysis.generate.case import generate_case
from railplan.analysis.generate.operator_files import write_export, write_month
from railplan.analysis.generate.railway import InventedRailway
from railplan.analysis.generate.rules import EMPTY_RUN_FEE
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.observer import Observer
from railplan.model.options import Options
from railplan.model.problems import InputError, Problem
from railplan.reading.case_files import EARLIER
from railplan.reading.inbox.month import Month
from railplan.record.files import checksum
from railplan.runs.publish import Destination, Published
from railplan.runs.request import RunRequest
from railplan.runs.run import run

STATIONS, REQUESTS = 120, 60  # wagons only pass through half of the stations
_SEED, _DAYS, _WEEK = 1, 30, 7
_FLEET = 0.7  # of the wagons that would carry every request
_OURS = ".demo.json"  # the checksum of each file that the demo wrote

# Whole wagons cost a small fleet more of its profit than they cost a national one.
OPTIONS = Options(gap=1e-3)


def is_written(folder: Path) -> bool:
    """People try things out in the demo's case, so one that differs from what the demo wrote is refused."""
    ours = json.loads((folder / _OURS).read_bytes()) if (folder / _OURS).is_file() else {}
    for name, found in _checksums(folder).items():
        if ours.get(name) != found:
            raise InputError([Problem(say("terminal.not_the_demos"), str(folder / name))])
    return bool(ours) and ours == _checksums(folder)


def write_first_day(folder: Path, today: date, lang: str) -> None:
    """The files of an operator who begins today, and has kept a week of exports."""
    _write_case(folder, _month(today, _DAYS), _after_a_week(today)[1], lang)


def live_until(today: date, folder: Path, destination: Destination, observer: Observer) -> None:
    """The operator began a week before this month, and has replanned weekly, and yesterday. Leaves today's files."""
    start, lang = today.replace(day=1), destination.lang
    months = {start - timedelta(_WEEK): _WEEK, start: Month.of(today).days}
    mornings = {*months, *(start + timedelta(day) for day in range(_WEEK, today.day - 2, _WEEK)), today - timedelta(1)}
    railway, exports = _after_a_week(min(months))
    while railway.today < today:
        if railway.today in mornings:
            first = max(first for first in months if first <= railway.today)
            with tempfile.TemporaryDirectory() as files:
                _write_case(Path(files), _month(first, months[first]), exports, lang)
                made = run(
                    RunRequest(destination=replace(destination, force=True), case=Path(files), options=OPTIONS),
                    observer,
                )
            assert isinstance(made, Published) and made.plan.orders is not None
            railway.follow(made.plan.orders, made.plan.case.requests)
            exports = {}
        railway.live_a_day()
        exports[railway.today] = railway.export()
    _write_case(folder, _month(start, months[start]), exports, lang)


def _month(start: date, days: int) -> Case:
    """Every month has the same railway, wagons and clients. A short one has its share of their volumes."""
    case = generate_case(STATIONS, REQUESTS, days, _DAYS, _FLEET * days / _DAYS, True, _SEED, True, start=start)
    volumes = (pl.col("wagons", "min_wagons") * days / _DAYS).ceil().cast(pl.Int64)
    settings = replace(case.settings, empty_run_fee=EMPTY_RUN_FEE)
    return replace(case, settings=settings, requests=case.requests.with_columns(volumes))


def _after_a_week(today: date) -> tuple[InventedRailway, dict[date, pl.DataFrame]]:
    railway = InventedRailway.of(_month(today, _DAYS), today - timedelta(_WEEK), _SEED)
    exports = {}
    while railway.today < today:
        railway.live_a_day()
        exports[railway.today] = railway.export()
    return railway, exports


def _write_case(folder: Path, month: Case, exports: dict[date, pl.DataFrame], lang: str) -> None:
    """The folder has no file that is not the demo's."""
    shutil.rmtree(folder, ignore_errors=True)
    write_month(month, folder, lang)
    for day, export in exports.items():
        write_export(export, day, folder if day == max(exports) else folder / EARLIER, lang)
    (folder / _OURS).write_text(json.dumps(_checksums(folder)), encoding="utf-8")


def _checksums(folder: Path) -> dict[str, str]:
    files = (path for path in sorted(folder.rglob("*")) if path.is_file() and path.name != _OURS)
    return {path.relative_to(folder).as_posix(): checksum(path) for path in files}
