"""Where a workspace is, and whether it can be used. This loads no table library, so a query starts quickly."""

import os
import re
from pathlib import Path

from railplan.case.problems import InputError, Problem
from railplan.store.files import read_versioned_json

MARKER, VIEWS = "workspace.json", "views.sql"
_OUR_NAMES = ("runs", "snapshots", "actuals", VIEWS)
RUN_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]{4}")


def workspace_path(flag: Path | None = None) -> Path:
    """The flag, else RAILPLAN_WORKSPACE, else ./railplan-workspace."""
    return Path(flag or os.environ.get("RAILPLAN_WORKSPACE") or "railplan-workspace").expanduser()


class WorkspaceFolder:
    """Opening one writes nothing, and refuses a newer format or a folder whose own files would be in the way."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self._ensure_usable()

    def _ensure_usable(self) -> None:
        in_the_way = [name for name in _OUR_NAMES if (self.path / name).exists()]
        if self.exists():
            read_versioned_json(self.path / MARKER)
        elif self.path.is_file():
            raise self._refusal("this is a file; a workspace is a folder.")
        elif in_the_way:
            raise self._refusal(
                f"not a workspace, as it has no {MARKER}, and its {in_the_way[0]} is in the way of one."
            )

    def _refusal(self, cause: str) -> InputError:
        return InputError([Problem(cause, str(self.path))])

    def exists(self) -> bool:
        return (self.path / MARKER).exists()

    def ensure_has_runs(self) -> None:
        if not self.run_folders():
            raise self._refusal("no runs here yet. Make a plan first, or name the workspace with --workspace.")

    def run_folders(self) -> list[Path]:
        return sorted(path for path in self.path.glob("runs/*") if RUN_ID.fullmatch(path.name))
