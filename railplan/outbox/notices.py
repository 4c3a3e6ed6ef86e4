"""A notice for each client: the wagons that are meant for its requests, where each is, and when to expect it.

A row tells of the client's own load and of the wagon's place, and nothing of what the wagon does before or after.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import partial

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from railplan.model.messages import first_few, say, words
from railplan.model.plan import first_day
from railplan.model.problems import Problem
from railplan.model.tables.outputs import EMPTY_KINDS
from railplan.outbox.clients import client_key, file_stem, without_legal_form
from railplan.outbox.morning import Morning
from railplan.reading.words import quoted
from railplan.report.labels import in_words, own_request_ids, with_names
from railplan.report.orders import all_wagons
from railplan.report.sheets import Sheet, table_sheets, workbook_bytes

# From a fact to an intention.
STAGES = ("arrived", "running", "standing", "ordered", "planned")

_LOAD = ("request_id", "cargo", "origin_name", "origin", "destination_name")
_SHOWN = (*_LOAD, "wagon_number", "wagons", "wagon_type", "stage", "place", "seen", "km_left", "expected", "load_date")
_STATE, _STATUS = pl.col("state"), pl.col("status")


@dataclass(frozen=True, eq=False)
class ClientNotice:
    """It holds only what its client may see. `seen` is the time of the export."""

    client: str
    day: date
    seen: datetime | None
    rows: pl.DataFrame

    @property
    def file_name(self) -> str:
        return f"{file_stem(self.client)} {self.day}.xlsx"

    def file(self, lang: str) -> bytes:
        rows = self.rows.with_columns(in_words("stage", "notices", lang, "stage_"))
        headers = {name: words(f"notices.{name}", lang) for name in _SHOWN}
        title = words("notices.sheet", lang, day=self.day)
        lines = [
            words("notices.title", lang, client=self.client, day=self.day),
            words("notices.as_seen", lang, seen=self.seen) if self.seen else words("notices.not_seen", lang),
            *[words("notices.none", lang)] * rows.is_empty(),
            *(words(f"notices.about_{key}", lang) for key in ("stages", "dates")),
        ]
        about = pl.DataFrame({"verdict": lines})  # which wraps, as a sentence does
        sheets = [
            *table_sheets(title, rows, lang, headers=headers),
            *table_sheets(name := words("notices.about", lang), about, lang, headers={"verdict": name}),
        ]
        sheets = sheets[::-1] if rows.is_empty() else sheets
        return workbook_bytes([replace(sheet, lay_out=partial(_dated, sheet, title)) for sheet in sheets])


def _dated(sheet: Sheet, title: str, book: Workbook, page: Worksheet) -> None:
    sheet.lay_out(book, page)
    page.set_header(f"&C&B{title}")


def notices_of(morning: Morning) -> tuple[list[ClientNotice], list[Problem]]:
    """One for each client that has a request this month, even if no wagon is meant for it; and the warnings."""
    rows, spellings = _coming(morning), defaultdict[str, list[str]](list)
    for name in morning.plan.requests.filter(period=0)["client"].drop_nulls().unique().sort():
        spellings[client_key(name)].append(name)
    notices = [
        ClientNotice(names[0], morning.day, morning.seen, rows.filter(pl.col("client").is_in(names)).select(_SHOWN))
        for _, names in sorted(spellings.items())
    ]
    unnamed = rows.filter(pl.col("client").is_null())["wagons"].sum()
    warnings = [Problem(say("notices.no_client", count=unnamed))] if unnamed else []
    namesakes = defaultdict[str, list[str]](list)
    for key, names in spellings.items():
        namesakes[without_legal_form(key).replace(" ", "")].append(quoted(names[0]))
    alike = (names for names in namesakes.values() if len(names) > 1)
    return notices, warnings + [Problem(say("notices.alike", names=first_few(names))) for names in alike]


def _coming(morning: Morning) -> pl.DataFrame:
    """The month's loads that are still to be made. A recalled order takes the wagon's later ones with it."""
    plan, day, step = morning.plan, morning.day, ["wagon_number", "step"]
    recalled = morning.orders.filter(_STATUS.is_in(["recalled"]))["wagon_number"].implode()
    chains = morning.chains.join(morning.orders.select(*step, "status"), step, "left", maintain_order="left")
    before = pl.col("kind", "status", "arrive_date").shift().over("wagon").name.prefix("last_")
    is_open = (_STATUS == "overdue") | (
        _STATUS.fill_null("planned").is_in(["planned", "issued"]) & (pl.col("depart_date") >= day)
    )
    loads = chains.with_columns(before).filter(
        is_open, ~pl.col("wagon_number").is_in(recalled).fill_null(False), kind="loaded", period=0
    )
    wagons = all_wagons(plan).unique("wagon_number", keep="first")
    seen = ("state", "loaded", "seen", "km_left", "last_station_name", "free_station_name", "free_date")
    loads = loads.join(wagons.select("wagon_number", *seen, bound_for="destination"), "wagon_number", "left")
    loads = loads.join(plan.requests.filter(period=0).select("request_id", "client", "cargo"), "request_id")

    is_next, is_empty = pl.col("step") == 1, ~pl.col("loaded")
    is_bound = is_next & is_empty & (pl.col("bound_for") == pl.col("origin"))
    is_fetched = (pl.col("step") == 2) & pl.col("last_kind").is_in(EMPTY_KINDS)
    stages = {
        "arrived": is_next & is_empty & (_STATE == "free"),
        "running": (is_bound & (_STATE == "running")) | (is_fetched & (pl.col("last_status") == "under_way")),
        "standing": is_bound & (_STATE == "standing"),
        "ordered": is_fetched & pl.col("last_status").is_in(["issued", "overdue"]),
        "planned": pl.lit(True),
    }
    is_listed_free = _STATE.is_null() & (pl.col("free_date") <= first_day(plan))  # in a plain fleet
    rows = with_names(plan, loads).with_columns(
        own_request_ids(plan),
        stage=pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in stages.items()),
        place=pl.coalesce("last_station_name", pl.when(is_listed_free).then("free_station_name")),
        km_left=pl.when(is_bound & (_STATE != "free")).then("km_left"),  # any other would tell where it is going
        expected=pl.when(~stages["arrived"].fill_null(False)).then(
            pl.coalesce("last_arrive_date", "free_date", "depart_date").clip(day)
        ),
        load_date=pl.col("depart_date").clip(day),
    )
    rows = rows.group_by("client", *(name for name in _SHOWN if name != "wagons")).agg(pl.sum("wagons"))
    stage = pl.col("stage").cast(pl.Enum(STAGES))
    return rows.sort(*_LOAD, "load_date", stage, "wagon_number", "expected", "wagon_type", nulls_last=True)
