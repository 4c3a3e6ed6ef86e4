"""`run.json`: what a run in a workspace was, and which snapshots it was made from."""

import re
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, Literal

from railplan.case.model import Settings
from railplan.store.files import FORMAT, damaged, read_versioned_json, write_json

RUN = "run.json"
Kind = Literal["plan", "replan", "scenario"]


@dataclass(frozen=True, kw_only=True)
class Run:
    """A published run. `inputs` gives the snapshot of each table of its case."""

    run_id: str
    folder: Path
    published_at: datetime
    kind: Kind
    label: str | None
    settings: Settings
    options: dict[str, Any]
    inputs: dict[str, str]

    @property
    def last_date(self) -> date:
        return self.settings.start + timedelta(self.settings.days - 1)

    def input_files(self) -> dict[str, Path]:
        root = self.folder.resolve().parent.parent
        return {table: snapshot_path(root, table, snapshot) for table, snapshot in self.inputs.items()}


def snapshot_path(workspace: Path, table: str, snapshot: str) -> Path:
    return workspace / "snapshots" / table / f"{snapshot}.parquet"


def write_run(run: Run, folder: Path) -> None:
    stored = {name: value for name, value in asdict(run).items() if name not in ("run_id", "folder")}
    write_json(folder / RUN, {"format": FORMAT, **stored})


def read_run(folder: Path) -> Run:
    stored = read_versioned_json(folder / RUN)
    try:
        if not all(re.fullmatch(r"\w+", name) for pair in stored["inputs"].items() for name in pair):
            raise ValueError
        return Run(
            run_id=folder.resolve().name,
            folder=folder,
            published_at=datetime.fromisoformat(stored["published_at"]),
            kind=stored["kind"],
            label=stored["label"],
            settings=Settings(**{**stored["settings"], "start": date.fromisoformat(stored["settings"]["start"])}),
            options=stored["options"],
            inputs=stored["inputs"],
        )
    except (KeyError, TypeError, ValueError, AttributeError):
        raise damaged(folder / RUN, "it does not describe a run") from None
