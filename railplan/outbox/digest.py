"""The morning in a few lines for a chat: orders, recalls, wagons that need a person, and volumes at risk. No money."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import polars as pl

from railplan.model.messages import Message, first_few, printable, render, say, words
from railplan.model.problems import InputError
from railplan.model.tables.outputs import RUN_KINDS, SERVICE_KINDS
from railplan.outbox.morning import Morning
from railplan.outbox.template import outbox_folder
from railplan.record.desk.folder import get_json, put_json
from railplan.record.timeline import Timeline
from railplan.report.labels import own_request_ids, with_names
from railplan.report.month import month_volumes
from railplan.report.orders import needing_a_person

_KINDS = (*RUN_KINDS, *SERVICE_KINDS)
_MOST_REQUESTS, _LONGEST_LINE = 3, 240  # chat services refuse long messages
_OLD_NEWS = timedelta(7)
_INERT = str.maketrans("<>@[]`\n", "‹›＠()' ")  # a chat would make a mention or a link of a name that has these


def is_told(workspace: Path, morning: Morning) -> bool:
    return _told(workspace).get(str(morning.plan.case.settings.start)) == morning.run_id


def mark_told(workspace: Path, morning: Morning) -> None:
    put_json(_file(workspace), _told(workspace) | {str(morning.plan.case.settings.start): morning.run_id})


def digest_of(morning: Morning, timeline: Timeline, remarks: Sequence[str], lang: str) -> tuple[str, str]:
    """The subject and the text. `remarks` are in words already."""
    parts = (_orders(morning), _recalls(morning, timeline), _alerts(morning), _risks(morning))
    lines = [*(render(line, lang) for part in parts for line in part), *remarks]
    lines = [printable(line.translate(_INERT)) for line in lines]
    text = "\n".join(line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}…" for line in lines)
    return words("digest.subject", lang, day=morning.day), text


def _orders(morning: Morning) -> Iterator[Message]:
    counts = dict(morning.due.group_by("kind").agg(pl.sum("wagons")).rows())
    kinds = [say(f"digest.{kind}", count=counts[kind]) for kind in _KINDS if kind in counts]
    yield say("digest.orders", kinds=kinds) if kinds else say("digest.no_orders")
    if late := morning.due.filter(status="overdue")["wagon_number"].sort().to_list():
        yield say("digest.overdue", count=len(late), wagons=first_few(late))


def _recalls(morning: Morning, timeline: Timeline) -> Iterator[Message]:
    """Of the orders of the plans since the last digest of a morning."""
    told, earlier = _told(timeline.workspace).values(), list[str]()
    turns = [turn for turn in timeline.turns if turn.day <= morning.day and turn.run.run_id != morning.run_id]
    for turn in reversed(turns):
        earlier.append(turn.run.run_id)
        if not told or (turn.run.run_id in told and turn.is_fresh):
            break
    is_news = pl.col("last_run_id").is_in(earlier) & (pl.col("due_date") >= morning.day - _OLD_NEWS)
    wagons = morning.issued.filter(is_news, status="recalled")["wagon_number"].unique().sort().to_list()
    yield say("digest.recalls", count=len(wagons), wagons=first_few(wagons)) if wagons else say("digest.no_recalls")


def _alerts(morning: Morning) -> Iterator[Message]:
    alerts = needing_a_person(morning.plan)
    yield say("digest.alerts", count=alerts["wagon_number"].n_unique())
    for alert, wagons in alerts.group_by("alert", maintain_order=True).agg("wagon_number").rows():
        yield say("wagons.with_alert", alert=say(f"wagons.alert_{alert}"), count=len(wagons), wagons=first_few(wagons))


def _risks(morning: Morning) -> Iterator[Message]:
    """Requests that delays are likely to leave short, and those that the plan leaves below their minimum."""
    plan = morning.plan
    rows = month_volumes(plan).filter(pl.col("at_risk") | (pl.col("short") > 0))
    rows = with_names(plan, rows).with_columns(
        own_request_ids(plan), likely=pl.coalesce("likely", pl.col("loaded") + pl.col("planned")).cast(pl.Float64)
    )
    yield say("digest.risks", count=rows.height)
    worst = rows.sort(pl.col("likely") - pl.col("ordered"), maintain_order=True).head(_MOST_REQUESTS)
    for row in worst.iter_rows(named=True):
        title = [*filter(None, (row["request_id"], row["client"])), f"{row['origin_name']} → {row['destination_name']}"]
        least = say("digest.minimum", count=row["min_wagons"]) if row["min_wagons"] else ""
        yield say("digest.risk", title=title, likely=round(row["likely"], 1), ordered=row["ordered"], least=least)


def _told(workspace: Path) -> dict[str, str]:
    """The last run of each month to have had its digest. If the file is damaged, a digest is only sent again."""
    with suppress(InputError):
        return get_json(_file(workspace))
    return {}


def _file(workspace: Path) -> Path:
    return outbox_folder(workspace) / "digests.json"
