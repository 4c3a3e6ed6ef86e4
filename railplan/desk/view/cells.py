"""How a column is shown, which follows from its name and its type."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

import polars as pl

from railplan.desk.viewer import Viewer
from railplan.model.messages import phrases, words, written
from railplan.report.labels import header
from railplan.report.wagons import CODES

Kind = Literal["text", "prose", "aside", "word", "station", "count", "share", "money", "loss", "date", "moment", "flag"]
NUMBERS = ("count", "share", "money", "loss")

# Columns of codes, and the start of each code's phrase.
_WORDS = {
    "kind": "desk_words.",
    "action": "pins.action_",
    "standing": "desk_words.",
    "firmness": "desk_words.",
    "condition": "desk_words.",
    "service": "desk_words.",
    "change_cause": "causes.",
    **{name: f"wagons.{name}_" for name in CODES},
}
# Any other column of fractions is taken for money, so that a new one is hidden from dispatchers until it is named here.
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("likely", "distance_km", "km_left"), "count"),
    "seen": "moment",  # by the railway's clock, as the export wrote it
    **dict.fromkeys(("gap", "served_share"), "share"),
    **dict.fromkeys(("loss", "pin_cost"), "loss"),
    **dict.fromkeys(("wagon_numbers", "note", "old_order", "new_order"), "prose"),
    **dict.fromkeys(("reason_text", "remark"), "aside"),  # on a line of its own, under the row
}


@dataclass(frozen=True)
class Cell:
    text: str
    under: str | None = None  # a second, fainter line
    link: str | None = None
    tag: str | None = None  # the code of a word, which gives it its colour


def kind_of(name: str, schema: pl.Schema) -> Kind:
    if name in _WORDS:
        return "word"
    if f"{name}_name" in schema:
        return "station"
    if name in _KINDS:
        return _KINDS[name]
    if schema[name].is_numeric():
        return "count" if schema[name].is_integer() else "money"
    return "date" if schema[name].is_temporal() else "flag" if schema[name] == pl.Boolean else "text"


def heading(name: str, lang: str) -> str:
    """As in the workbook, unless the desk has a heading of its own."""
    return words(f"desk_columns.{name}", lang) if name in phrases("desk_columns") else header(name, lang)


def word(name: str, code: str, lang: str) -> str:
    """A code that a later Railplan stored is shown as it is."""
    topic, _, start = _WORDS[name].partition(".")
    return words(f"{topic}.{start}{code}", lang) if f"{start}{code}" in phrases(topic) else code


def cell(name: str, kind: Kind, row: dict[str, Any], viewer: Viewer) -> Cell:
    value = row[name]
    if value is None or value is False:
        return Cell("")
    if kind == "station":
        title = row[f"{name}_name"] or value
        link = None if name == "last_station" else viewer.link("/station", code=value)  # the case may lack that one
        return Cell(title, None if title == value else value, link)
    if kind == "word":
        return Cell(word(name, value, viewer.lang), tag=value)
    if kind == "flag":
        return Cell(heading(name, viewer.lang).lower(), tag=name)
    return Cell(shown(value, kind, viewer.lang), link=_link(name, row, viewer))


def shown(value: Any, kind: Kind, lang: str) -> str:
    if value is None:
        return "—"
    if isinstance(value, datetime) and kind != "moment":
        value = local_time(value)
    if kind in ("money", "loss"):
        return written(round(value, 0 if abs(value) >= 1000 else 2) + 0.0, lang, "money").replace("-", "−")
    return written(
        value, lang, {"count": ",.0f", "share": ".2%" if kind == "share" and value < 0.1 else ".0%"}.get(kind, "")
    )


def local_time(moment: datetime) -> datetime:
    """Stored times are in UTC. People read them by the clock of the desk's machine."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).astimezone().replace(tzinfo=None)


def _link(name: str, row: dict[str, Any], viewer: Viewer) -> str | None:
    if f"{name}_link" in row:
        return str(row[f"{name}_link"])
    if name == "wagon_number":
        return viewer.link("/wagon", number=row[name])
    if name.endswith("request_id") and viewer.may("rates"):
        return viewer.link("/request", id=row[name])
    return None
