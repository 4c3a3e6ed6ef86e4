"""The cases that people upload. Each is an ordinary case folder, which `railplan plan` can read too."""

import hashlib
import os
import re
import shutil
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import tomlkit
from tomlkit.exceptions import TOMLKitError

from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.model.tables.limits import SETTINGS_BYTES
from railplan.record.desk.folder import Conflict, NotFound, desk_folder, desk_lock, get_json, put_bytes, put_json
from railplan.record.files import flush, move_into_place, staging

SETTINGS = "case.toml"
CASE_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}"
MOST_FILES = 100

# The place of a setting, such as ("columns", "requests", "rate"), and its new value. None takes the setting out.
Edits = Mapping[tuple[str, ...], Any]

_LONGEST_NAME = 200  # bytes; file systems allow 255
# Separators and control characters, a hidden file, and what Windows would trim or take for a device.
_UNSAFE = re.compile(r'(?i)[/\\:*?"<>|\x00-\x1f\ud800-\udfff]|^[. ]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)')


@dataclass(frozen=True)
class Upload:
    name: str
    content: BinaryIO


@dataclass(frozen=True)
class CaseFile:
    name: str
    size: int
    changed_at: datetime


class UploadedCase:
    """Each change names the `revision` that its maker saw, and is refused if the case has changed since."""

    def __init__(self, workspace: Path, name: str) -> None:
        if not re.fullmatch(CASE_NAME, name):
            raise NotFound(say("desk_faults.no_case"))
        self.workspace, self.name = workspace, name
        self.folder = desk_folder(workspace) / "cases" / name
        self._last_change = self.folder.with_suffix(".json")

    def ensure_exists(self) -> None:
        if not self.folder.is_dir():
            raise NotFound(say("desk_faults.no_case"))

    def files(self) -> list[CaseFile]:
        found = ((path.name, path.stat()) for path in sorted(self.folder.glob("[!.]*")) if path.is_file())
        return [CaseFile(name, about.st_size, datetime.fromtimestamp(about.st_mtime, UTC)) for name, about in found]

    def file(self, name: str) -> Path:
        if name not in [file.name for file in self.files()]:
            raise NotFound(say("desk_faults.no_file"))
        return self.folder / name

    def revision(self) -> str:
        """It also notices a file that was changed without the desk."""
        return hashlib.sha256(repr((self.files(), self._change_noted())).encode()).hexdigest()[:16]

    def changed_by(self) -> str | None:
        return self._change_noted().get("who")

    def _change_noted(self) -> dict[str, Any]:
        with suppress(InputError):  # the next change writes it afresh
            return get_json(self._last_change)
        return {}

    def settings(self) -> dict[str, Any]:
        """Empty where the file cannot be read: the case's review says why."""
        try:
            return self._document().unwrap()
        except InputError:
            return {}

    def add_files(self, uploads: Sequence[Upload], who: str, revision: str | None, edits: Edits | None = None) -> None:
        """All arrive or none. Files with new names overwrite nothing, so they need no revision."""
        known, names = {file.name for file in self.files()}, {plain_name(upload.name) for upload in uploads}
        if len(known | names) > MOST_FILES:
            raise InputError(say("desk_faults.many_files", most=MOST_FILES))
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        with staging(self.folder.parent) as work:
            received = {receive(upload, work) for upload in uploads}
            with self._change(who, revision, lambda: bool(edits) or any((self.folder / n).exists() for n in names)):
                self._edit(edits or {})
                for path in received:
                    move_into_place(path, self.folder / path.name)

    def remove_file(self, name: str, who: str, revision: str | None) -> None:
        with self._change(who, revision):
            self.file(name).unlink()
            named = self.settings().get("files")
            tables = [table for table, file in named.items() if file == name] if isinstance(named, dict) else []
            self._edit({("files", table): None for table in tables})

    def edit_settings(self, edits: Edits, who: str, revision: str | None) -> None:
        with self._change(who, revision):
            self._edit(edits)

    def copy_to(self, folder: Path, revision: str | None = None, only: Sequence[str] | None = None) -> None:
        """Files here are replaced and never rewritten, so a link to one is as good as a copy."""
        folder.mkdir(parents=True, exist_ok=True)
        with desk_lock(self.workspace):
            self._ensure_unchanged(revision)
            for name in (file.name for file in self.files() if only is None or file.name in only):
                try:
                    os.link(self.folder / name, folder / name)
                except OSError:
                    shutil.copy2(self.folder / name, folder / name)

    @contextmanager
    def _change(self, who: str, revision: str | None, overwrites: Callable[[], bool] = lambda: True) -> Iterator[None]:
        with desk_lock(self.workspace):
            self._ensure_unchanged(revision if overwrites() else None)
            yield
            put_json(self._last_change, {"who": who, "at": datetime.now(UTC)})

    def _ensure_unchanged(self, revision: str | None) -> None:
        if revision is not None and revision != self.revision():
            raise Conflict(say("desk_faults.case_changed", who=self.changed_by() or "?"))

    def _document(self) -> tomlkit.TOMLDocument:
        path = self.folder / SETTINGS
        if not path.exists():
            return tomlkit.document()
        try:
            if path.stat().st_size <= SETTINGS_BYTES:
                return tomlkit.parse(path.read_text(encoding="utf-8-sig"))
        except (TOMLKitError, UnicodeDecodeError, RecursionError):
            pass
        raise InputError(say("desk_faults.settings_unreadable"))

    def _edit(self, edits: Edits) -> None:
        """The user's own comments and order are kept."""
        if not edits:
            return
        document = self._document()
        for (*sections, key), value in edits.items():
            table: Any = document
            for section in sections:
                if not isinstance(table.get(section), dict):
                    table[section] = tomlkit.table()
                table = table[section]
            if value is None:
                table.pop(key, None)
            else:
                table[key] = value
        put_bytes(self.folder / SETTINGS, tomlkit.dumps(document).encode())


def uploaded_cases(workspace: Path) -> list[UploadedCase]:
    """The latest month first."""
    folders = sorted((desk_folder(workspace) / "cases").glob("*"), reverse=True)
    return [
        UploadedCase(workspace, path.name) for path in folders if path.is_dir() and re.fullmatch(CASE_NAME, path.name)
    ]


def new_case(workspace: Path, stem: str) -> UploadedCase:
    """An empty case called `stem`, or `stem-2` and so on where that is taken."""
    with desk_lock(workspace):
        cases = (UploadedCase(workspace, stem if number == 1 else f"{stem}-{number}") for number in count(1))
        case = next(case for case in cases if not case.folder.exists())
        case.folder.mkdir(parents=True)
    return case


def plain_name(name: str) -> str:
    """The name, if it is that of a file and nothing more. A Mac spells «й» as two characters, which are joined."""
    name = unicodedata.normalize("NFC", name)
    if not name or _UNSAFE.search(name) or len(name.encode()) > _LONGEST_NAME:
        raise InputError(say("desk_faults.file_name", name=name[:80].encode(errors="replace").decode()))
    return name


def receive(upload: Upload, folder: Path) -> Path:
    path = folder / plain_name(upload.name)
    with path.open("wb") as file:
        shutil.copyfileobj(upload.content, file)
    flush(path)
    return path
