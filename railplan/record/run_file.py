"""`run.json`: what a run in a workspace was, and which snapshots it was made from."""

import re
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, Literal

from railplan.model.case import Settings
from railplan.record.files import FORMAT, damaged, read_versioned_json, write_json
from railplan.record.records import record_from

RUN = "run.json"
Kind = Literal["plan", "replan", "scenario"]


@dataclass(frozen=True, kw_only=True)
class Run:
    """A published run. `inputs` gives the snapshot of each table of its case.

    A `draft` is not in force until someone chooses it.
    """

    run_id: str
    folder: Path
    published_at: datetime
    kind: Kind
    label: str | None
    settings: Settings
    options: dict[str, Any]
    inputs: dict[str, str]
    draft: bool = False
    published_by: str | None = None
    format: int = FORMAT

    @property
    def last_date(self) -> date:
        return self.settings.start + timedelta(self.settings.days - 1)

    def input_files(self) -> dict[str, Path]:
        root = self.folder.resolve().parent.parent
        return {table: snapshot_path(root, table, snapshot) for table, snapshot in self.inputs.items()}


def snapshot_path(workspace: Path, table: str, snapshot: str) -> Path:
    return workspace / "snapshots" / table / f"{snapshot}.parquet"


def write_run(run: Run, folder: Path) -> None:
    write_json(folder / RUN, {name: value for name, value in asdict(run).items() if name not in ("run_id", "folder")})


def read_run(folder: Path) -> Run:
    stored = read_versioned_json(folder / RUN)
    try:
        if not all(re.fullmatch(r"\w+", name) for pair in stored["inputs"].items() for name in pair):
            raise ValueError
        period = {"start": date.fromisoformat(stored["settings"]["start"]), "days": int(stored["settings"]["days"])}
        typed = {
            "run_id": folder.resolve().name,
            "folder": folder,
            "published_at": datetime.fromisoformat(stored["published_at"]),
            "kind": stored["kind"],
            "settings": record_from(Settings, stored["settings"] | period),
            "options": dict(stored["options"]),
        }
        return record_from(Run, stored | typed)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise damaged(folder / RUN) from None
