"""A workspace with a year of daily exports, replans and pins, made from one solved plan.

Each wagon shuttles on the lane of one request, and now and then runs late. A day's export shows that timetable, and
the day's replan orders the rest of it, with the solved plan's prices. The runs would not pass the checker, so they are
written as the workspace writes them, but not through it.
"""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.command import planned
from benchmarks.morning import KM_PER_DAY, write_case
from railplan import Case, Plan, read_plan
from railplan.model.tables.inputs import conform
from railplan.model.tables.outputs import MOVES, ORDERS, PAST, WAGON_STATES
from railplan.model.tables.trip_tables import SIGHTINGS
from railplan.record.arrivals import keep_series
from railplan.record.case_folder import stored_tables
from railplan.record.desk.pin_log import PinLog
from railplan.record.entries import EVIDENCE, Entry
from railplan.record.files import write_table
from railplan.record.plan_folder import write_plan_files
from railplan.record.run_folder import Run, write_run
from railplan.record.snapshots import fingerprint, snapshot_name
from railplan.record.workspace import Workspace

LATE_ONE_IN, MOST_DAYS_LATE = 5, 3
PINS_A_DAY = 3
_DEPART, _ARRIVE, _WAGON = pl.col("depart_date"), pl.col("arrive_date"), "wagon_number"
_RUN = [name for name in MOVES.schema if name not in ("wagons", "amount")]


def build(case: Case, folder: Path, histories: dict[str, int], today: date) -> Path:
    """A workspace in `folder` for each history, with so many days up to yesterday. Gives today's export.

    Two thirds of the present month have gone by.
    """
    start = today - timedelta(case.settings.days * 2 // 3)
    case = replace(
        case, settings=replace(case.settings, start=start), **_later(case.tables(), start - case.settings.start)
    )
    first = min(start, today - timedelta(max(histories.values()))) - timedelta(case.settings.days)
    timetable = _timetable(case, first, start + timedelta(case.settings.horizon))
    write_case(case, _as_file(_sightings(timetable, start)), folder / "case")
    planned(folder / "case", folder, "--gap", 0.02, "--no-reports", "--force")
    [run], plan = Workspace(folder / "workspace").runs(), read_plan(folder / "plan")
    for name, days in histories.items():
        workspace = Workspace(folder / name)
        workspace.initialise()
        shutil.copytree(folder / "workspace/snapshots", workspace.path / "snapshots", dirs_exist_ok=True)
        for day, same_month in _days(run, today, days):
            _add_day(workspace, plan, run, timetable, day, is_first=not same_month)
        workspace.mend_books()
    _as_file(_sightings(timetable, today)).write_csv(export := folder / f"{today}.csv")
    return export


def _later(tables: dict[str, pl.DataFrame], by: timedelta) -> dict:
    return {name: table.with_columns(pl.col(pl.Date) + by) for name, table in tables.items()}


def _days(run: Run, today: date, count: int) -> Iterator[tuple[date, bool]]:
    for back in range(count, 0, -1):
        day = today - timedelta(back)
        yield day, back < count and bool((day - run.settings.start).days % run.settings.days)


def _timetable(case: Case, first: date, last: date) -> pl.DataFrame:
    """Every run of every wagon, by its day. A request gets wagons by the wagon-days that it asks for."""
    ends, rng = ["origin", "destination"], np.random.default_rng(1)
    back = case.routes.select("empty_days", "empty_tariff", origin="destination", destination="origin")
    lanes = case.requests.select(*ends, "request_id", "client", "rate", "wagons")
    lanes = (
        lanes.join(case.routes.select(*ends, "loaded_days", "distance_km"), ends).join(back, ends).sort("request_id")
    )
    cycle = (lanes["loaded_days"] + lanes["empty_days"]).to_numpy()
    weights = lanes["wagons"].to_numpy() * cycle
    wagons = lanes[rng.choice(lanes.height, case.fleet.height, p=weights / weights.sum())]
    wagons = wagons.hstack(case.fleet.select(_WAGON, "wagon_type")).with_columns(wagons=1)
    count = 2 * ((last - first).days // (pl.col("loaded_days") + pl.col("empty_days")) + 2)
    runs = wagons.with_columns(leg=pl.int_ranges(count), lead=rng.integers(0, case.settings.days, wagons.height))
    runs, is_load = runs.explode("leg"), pl.col("leg") % 2 == 0
    late = rng.integers(1, MOST_DAYS_LATE + 1, runs.height) * (rng.integers(0, LATE_ONE_IN, runs.height) == 0)

    def either(loaded: str | pl.Expr, empty: str | pl.Expr | None) -> pl.Expr:
        return pl.when(is_load).then(loaded).otherwise(empty)

    runs = runs.with_columns(days=either("loaded_days", "empty_days"), late=late)
    taken = pl.col("days") + pl.col("late")
    runs = runs.with_columns(arrive_date=first + pl.duration(days=taken.cum_sum().over(_WAGON) - pl.col("lead")))
    return runs.with_columns(
        kind=either(pl.lit("loaded"), pl.lit("empty")),
        origin=either("origin", "destination"),
        destination=either("destination", "origin"),
        request_id=either("request_id", None),
        client=either("client", None),
        amount=either("rate", -pl.col("empty_tariff")),
        depart_date=_ARRIVE - pl.duration(days=taken),
    ).sort(_DEPART, _WAGON)


def _under_way(timetable: pl.DataFrame, day: date) -> pl.DataFrame:
    """Each wagon's last run to have left before this day."""
    return timetable.filter(day > _DEPART, day <= _ARRIVE).sort(_WAGON)


def _sightings(timetable: pl.DataFrame, day: date) -> pl.DataFrame:
    days_left = (_ARRIVE - day).dt.total_days()
    runs = _under_way(timetable, day).with_columns(
        reported=datetime.combine(day, time(5)),
        seen=datetime.combine(day, time(5)),
        departed=_DEPART.dt.combine(time(10)),
        station=pl.when(days_left > 0).then("origin").otherwise("destination"),
        loaded=(pl.col("kind") == "loaded") & (days_left > 0),
        km_left=days_left * KM_PER_DAY,
        state=pl.when(days_left > 0).then(pl.lit("running")).otherwise(pl.lit("free")),
    )
    return SIGHTINGS.conform(runs)


def _as_file(sightings: pl.DataFrame) -> pl.DataFrame:
    return sightings.select(
        *(_WAGON, "wagon_type", "origin", "destination", "station", "km_left"),
        pl.col("seen", "departed").dt.strftime("%Y-%m-%d %H:%M"),
        load_state=pl.when("loaded").then(pl.lit("loaded")).otherwise(pl.lit("empty")),
    )


def _add_day(workspace: Workspace, plan: Plan, run: Run, timetable: pl.DataFrame, day: date, is_first: bool) -> None:
    made = datetime.combine(day, time(6))
    sightings = _sightings(timetable, day)
    export = keep_series("export", sightings, workspace.path, Entry(kind="", file=f"{day}.csv", entered_at=made))
    assert export is not None
    plan = _plan_of(plan, timetable, day, sightings)
    inputs = dict(run.inputs)
    for name, table in stored_tables(plan.case).items():
        if name not in ("routes", "stations"):
            inputs[name] = fingerprint(table)
            write_table(workspace.path / snapshot_name(name, inputs[name]), table)
    month, run_id = plan.case.settings.start, f"{made:%Y%m%d-%H%M%S}-0000"
    since = datetime.combine(month, time())
    terms = [replace(one, month=month, entered_at=since) for one in run.entries if one.kind not in EVIDENCE]
    run = replace(
        run,
        run_id=run_id,
        folder=workspace.path / "runs" / run_id,
        published_at=made.replace(tzinfo=UTC),
        kind="replan" if plan.summary.replan else "plan",
        settings=plan.case.settings,
        inputs=inputs,
        first_day=day,
        seen=export.moment,
        base=None if is_first else workspace.run_folders()[-1].name,
        entries=(*terms, export),
    )
    run.folder.mkdir(parents=True)
    write_plan_files(plan, run.folder, None)
    write_run(run, plan.summary, run.folder)
    pins = PinLog(workspace.path)
    for wagon in sightings[_WAGON].sample(min(PINS_A_DAY, sightings.height), seed=day.toordinal()):
        pin = {"action": "hold", _WAGON: wagon, "until": day + timedelta(1), "month": month}
        pins.place(pin, "planner", spent=set(pins.ids()))


def _plan_of(plan: Plan, timetable: pl.DataFrame, day: date, sightings: pl.DataFrame) -> Plan:
    """The solved plan, moved to the month of this day, with the timetable for its orders."""
    settings = plan.case.settings
    by = timedelta((day - settings.start).days // settings.days * settings.days)
    start = settings.start + by
    runs = timetable.filter(_DEPART.is_between(start, start + timedelta(settings.horizon - 1)))
    runs = runs.with_columns(period=(_DEPART - start).dt.total_days() // settings.days, condition=None, pools=None)
    orders = runs.filter(day <= _DEPART).with_columns(step=pl.int_range(1, pl.len() + 1).over(_WAGON))
    done = runs.filter(day > _DEPART).with_columns(date=_DEPART, basis=pl.lit("export"))
    past = done.group_by(name for name in PAST.schema if name not in ("wagons", "amount")).agg(
        pl.sum("wagons", "amount")
    )
    free = _under_way(timetable, day).select(_WAGON, "wagon_type", "wagons", station="destination", date=_ARRIVE)

    tables = _later(plan.tables(), by) | {
        "orders": ORDERS.conform(orders.sort(_WAGON, "step")),
        "moves": MOVES.conform(orders.group_by(_RUN, maintain_order=True).agg(pl.sum("wagons", "amount"))),
        "wagon_states": WAGON_STATES.conform(
            sightings.with_columns(free_station=free["station"], free_date=free["date"])
        ),
        "past": PAST.conform(past),
    }
    loaded = dict(done.filter(kind="loaded").group_by("request_id").len().iter_rows())
    facts = {"as_of": str(day), "loaded": loaded, "firm_days": 3} if day > start else None
    requests = plan.case.requests
    left = (pl.col("wagons") - pl.col("request_id").replace_strict(loaded | {"": 0}, default=0)).clip(0)
    inputs: dict = {"fleet": conform("fleet", free), "requests": requests.with_columns(left)}
    case = replace(plan.case, settings=replace(settings, start=start), **inputs)
    own = {name: tables.pop(name) for name in plan.tables() if name not in plan.more}
    return replace(plan, case=case, summary=replace(plan.summary, replan=facts), more=tables, **own)
