"""The past lanes of a month's exports, as its first request sheet."""

import hashlib
import io
from collections.abc import Sequence
from dataclasses import dataclass

import xlsxwriter

from railplan.analysis.past_lanes import LANE, PastLanes, past_lanes
from railplan.model.messages import words
from railplan.reading.account import Account
from railplan.reading.directory import name_and_code

_USUAL_DAYS = 30
_WIDTHS = {"origin": 34, "destination": 34, "cargo": 28, "client": 28, "wagons": 16, "rate": 26, "note": 34}


@dataclass(frozen=True)
class OfferedLane:
    """`ends` are its stations' names, and `places` the cells that the reader will take for those stations."""

    key: str
    ends: tuple[str, str]
    places: tuple[str, str]
    cargo: str | None
    client: str | None
    seen: int
    wagons: int
    rate: float | None = None


@dataclass(frozen=True, eq=False)
class Offer:
    past: PastLanes
    days: int
    lanes: tuple[OfferedLane, ...]


def offer_for(account: Account) -> Offer | None:
    days = account.settings.days if account.settings else _USUAL_DAYS
    if (past := past_lanes(account.sightings, days)) is None:
        return None
    names = {code: name or code for code, name in account.stations}
    lanes = (
        OfferedLane(
            hashlib.sha256(repr((origin, destination, cargo, client)).encode()).hexdigest()[:12],
            (names.get(origin, origin), names.get(destination, destination)),
            (name_and_code((origin, names.get(origin))), name_and_code((destination, names.get(destination)))),
            cargo,
            client,
            seen,
            wagons,
        )
        for origin, destination, cargo, client, seen, wagons in past.lanes.select(*LANE, "seen", "wagons").iter_rows()
    )
    return Offer(past, days, tuple(lanes))


def request_sheet(lanes: Sequence[OfferedLane], lang: str) -> tuple[str, bytes]:
    """The name and the content of a workbook that reads as requests once each row has its rate."""
    stream, title = io.BytesIO(), words("past_lanes.sheet", lang)
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet(title)
        looks = {"wagons": {"num_format": "0"}, "rate": {"num_format": "#,##0.00"}}
        for at, (name, width) in enumerate(_WIDTHS.items()):
            sheet.set_column(at, at, width, book.add_format(looks.get(name, {"num_format": "@"})))
        header = book.add_format({"bold": True, "bg_color": "#1F3864", "font_color": "#FFFFFF"})
        sheet.write_row(0, 0, [words(f"past_lanes.{name}", lang) for name in _WIDTHS], header)
        sheet.freeze_panes(1, 0)
        for row, lane in enumerate(lanes, 1):
            note = words("past_lanes.seen_note", lang, count=lane.seen)
            for at, cell in enumerate((*lane.places, lane.cargo, lane.client, lane.wagons, lane.rate, note)):
                (sheet.write_string if isinstance(cell, str) else sheet.write)(row, at, cell)
    return f"{title}.xlsx", stream.getvalue()
