"""The columns of the waybills' file and the list of consignees, as the workspace keeps them from month to month."""

import re
from dataclasses import asdict, dataclass, field
from pathlib import Path

import polars as pl

from railplan.model.messages import words
from railplan.record.desk.folder import desk_folder, get_json, put_json
from railplan.record.files import damaged

FIELDS = (
    *("wagon_number", "wagon_numbers", "wagons", "wagon_type", "pool", "date", "arrive_date"),
    *("origin", "origin_name", "origin_railway", "destination", "destination_name", "destination_railway"),
    *("old_destination", "old_destination_name", "distance_km", "purpose"),
    *("consignee", "consignee_code", "consignee_address", "client", "request_id", "cargo", "row"),
)
PURPOSES = ("loading", "repair", "wash", "return", "storage", "onward")
CONDITIONS = ("purpose", "station", "client", "pool")
CONSIGNEE = ("consignee", "consignee_code", "consignee_address")
CONSIGNEES = pl.Schema(dict.fromkeys((*CONDITIONS, *CONSIGNEE), pl.String()))
IN_BRACES = re.compile(r"\{([^{}]*)\}")

_USUAL = (
    *("date", "wagon_number", "wagon_type", "origin", "origin_name", "destination", "destination_name"),
    *("consignee", "consignee_code", "purpose"),
)


@dataclass(frozen=True)
class Template:
    """`columns` are headers, each with its text, in which `{origin}` stands for a field.

    `lang` is that of the words in the cells. Until a user sets columns, it is the reader's.
    """

    columns: list[tuple[str, str]] = field(default_factory=list)
    lang: str | None = None
    consignees: list[dict[str, str | None]] = field(default_factory=list)

    def layout(self, lang: str) -> tuple[list[tuple[str, str]], str]:
        """The columns, and their language."""
        return self.columns or [(field_title(name, lang), f"{{{name}}}") for name in _USUAL], self.lang or lang


def field_title(name: str, lang: str) -> str:
    return words(f"waybill_fields.{name}", lang)


def outbox_folder(workspace: Path) -> Path:
    return desk_folder(workspace) / "outbox"


def stored_template(workspace: Path) -> Template:
    try:
        return Template(**get_json(path := outbox_folder(workspace) / "template.json"))
    except TypeError:
        raise damaged(path) from None


def store_template(workspace: Path, template: Template) -> None:
    put_json(outbox_folder(workspace) / "template.json", asdict(template))
