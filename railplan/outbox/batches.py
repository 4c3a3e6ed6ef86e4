"""Each order goes out once. A batch is what went out at one time, and the next has only what has changed since.

A waybill is open from its batch until its wagon leaves or a later batch cancels it. A run that is due and has no open
waybill is `new`. An open waybill whose order no longer stands is to `cancel`, and one whose consignee or purpose has
changed is to `amend`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import polars as pl
from filelock import FileLock

from railplan.model.messages import first_few, say
from railplan.model.problems import Problem
from railplan.outbox.morning import Morning
from railplan.outbox.template import CONSIGNEE, Template, outbox_folder
from railplan.outbox.waybills import RUN, WAYBILLS, corrections_file, waybills_file, waybills_of
from railplan.record.desk.folder import desk_lock, put_bytes
from railplan.record.entries import now
from railplan.record.files import as_parquet, damaged, read_table

BATCH = pl.Schema({**WAYBILLS, "action": pl.String(), "run_id": pl.String(), "who": pl.String()})

_A_MOMENT = timedelta(microseconds=1)
_KEY, _TOLD = [*RUN, "seat"], ["purpose", *CONSIGNEE]
_ACTION, _STATUS, _DUE = pl.col("action"), pl.col("status"), pl.col("due_date")


@dataclass(frozen=True, eq=False)
class Batch:
    """`number` counts the day's batches from 1."""

    day: date
    number: int
    rows: pl.DataFrame

    @property
    def name(self) -> str:
        return f"{self.day}_{self.number:02}"

    def parts(self) -> dict[str, pl.DataFrame]:
        """The rows of each of its files, by the file's name."""
        parts = {"waybills": self.rows.filter(_ACTION == "new"), "corrections": self.rows.filter(_ACTION != "new")}
        return {f"{kind}_{self.name}.xlsx": rows for kind, rows in parts.items() if rows.height}

    def file(self, name: str, template: Template, lang: str) -> bytes:
        rows = self.parts()[name]
        return waybills_file(rows, template, lang) if name.startswith("waybills") else corrections_file(rows, lang)


def stored_batches(workspace: Path) -> list[Batch]:
    """Oldest first. A damaged one is an error, since without it an order could go out twice."""
    batches = []
    for path in _folder(workspace).glob("[0-9]*.parquet"):
        try:
            day, number = path.stem.split("_")
            batches.append(Batch(date.fromisoformat(day), int(number), read_table(path).select(*BATCH, "sent_at")))
        except (ValueError, pl.exceptions.PolarsError):
            raise damaged(path) from None
    return sorted(batches, key=lambda batch: batch.rows["sent_at"][0])


def unsent(morning: Morning, template: Template, batches: list[Batch]) -> pl.DataFrame:
    """WAYBILLS, each with its `action`."""
    due = waybills_of(morning, template)
    sent = pl.concat([BATCH.to_frame(), *(one.rows[BATCH.names()] for one in batches)])
    latest = sent.unique(_KEY, keep="last", maintain_order=True).filter(_ACTION != "cancel").select(*WAYBILLS)
    has_gone = pl.col("seat").is_not_null() & (pl.col("date") < morning.day)  # nothing will ever show it
    waiting = _without(latest.filter(~has_gone), morning.issued, _STATUS.is_in(["under_way", "done"]))
    stands = _STATUS.is_in(["issued", "overdue"]) | ((_STATUS == "planned") & (pl.col("order_date") == _DUE))
    void = _without(waiting.join(due, _KEY, "anti", nulls_equal=True), morning.issued, stands)
    void = void.filter(pl.col("seat").is_null() | (pl.col("date") == morning.day))
    changed = due.drop_nulls("purpose").join(waiting, [*_KEY, *_TOLD], "anti", nulls_equal=True)
    changed = changed.drop("date").join(waiting.select(*_KEY, "date"), _KEY, nulls_equal=True, maintain_order="left")
    new = due.join(waiting, _KEY, "anti", nulls_equal=True)
    # Before the first batch waybills were made by hand, so an earlier day's order may well have one.
    earlier = morning.issued.filter(_STATUS == "overdue")["wagon_number"].implode()
    is_doubtful = pl.col("wagon_number").is_in(earlier).fill_null(False) & pl.lit(not batches)
    parts = {"new": new.filter(~is_doubtful), "cancel": void, "amend": changed, "check": new.filter(is_doubtful)}
    return pl.concat(rows.select(*WAYBILLS, action=pl.lit(action)) for action, rows in parts.items())


def _without(waybills: pl.DataFrame, issued: pl.DataFrame, test: pl.Expr) -> pl.DataFrame:
    """Those for whose run the record has no such order, of their day or a later one."""
    orders = waybills.select(*RUN, "order_date").join(issued.select(*RUN, "status", "due_date"), RUN)
    return waybills.join(orders.filter(test, pl.col("order_date") <= _DUE), RUN, "anti")


@contextmanager
def sending(workspace: Path, morning: Morning, template: Template, who: str | None) -> Iterator[Batch | None]:
    """The next batch, if anything is new. It counts as sent unless the block fails. The caller holds `sender`."""
    batches = stored_batches(workspace)
    if (rows := unsent(morning, template, batches)).is_empty():
        yield None
        return
    number = 1 + max((batch.number for batch in batches if batch.day == morning.day), default=0)
    sent_at = max([now(), *(batch.rows["sent_at"][0] + _A_MOMENT for batch in batches[-1:])])  # whatever the clock does
    rows = rows.with_columns(run_id=pl.lit(morning.run_id), who=pl.lit(who, pl.String), sent_at=sent_at)
    batch = Batch(morning.day, number, rows)
    put_bytes(path := _folder(workspace) / f"{batch.name}.parquet", as_parquet(rows))
    try:
        yield batch
    except BaseException:
        path.unlink()
        raise


def sender(workspace: Path) -> FileLock:
    """Held from reading the plan in force until what follows from it has gone out."""
    return desk_lock(workspace, ".sending")


def doubts(rows: pl.DataFrame) -> list[Problem]:
    """What a person should look at before these waybills are made."""
    rows, found = rows.filter(_ACTION != "cancel"), []
    for code, test in (("no_consignee", pl.col("consignee").is_null()), ("guessed", pl.col("is_guessed"))):
        if (own := rows.filter(test)).height:
            places = first_few(own["destination_name"].unique().sort().to_list())
            found.append(Problem(say(f"outbox.{code}", count=own.height, places=places)))
    return found


def _folder(workspace: Path) -> Path:
    return outbox_folder(workspace) / "sent"
