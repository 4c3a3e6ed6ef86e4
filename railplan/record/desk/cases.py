"""The cases that people upload. Each is an ordinary case folder, which `railplan plan` can read too."""

import os
import re
import shutil
import stat
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import tomlkit
from filelock import FileLock
from tomlkit.exceptions import TOMLKitError

from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.model.tables.limits import SETTINGS_BYTES
from railplan.reading.case_files import EARLIER
from railplan.record.desk.folder import (
    Conflict,
    NotFound,
    desk_folder,
    desk_lock,
    digest_of,
    get_json,
    put_bytes,
    put_json,
)
from railplan.record.files import flush, move_into_place, staging
from railplan.record.privacy import make_private
from railplan.record.summary_file import from_json, to_json

SETTINGS = "case.toml"
CASE_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}"
MOST_FILES = 100
UNDO_STEPS = 20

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


@dataclass(frozen=True)
class Change:
    """The last change to a case. `told` says what it did."""

    who: str | None
    told: tuple[str, ...]
    can_be_undone: bool


class CaseFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def files(self) -> list[CaseFile]:
        return self._listed("[!.]*")

    def earlier(self) -> list[CaseFile]:
        """The exports before the newest. Each name starts with `earlier/`."""
        return self._listed(f"{EARLIER}/[!.]*")

    def _listed(self, pattern: str) -> list[CaseFile]:
        found = []
        for path in sorted(self.folder.glob(pattern)):
            with suppress(FileNotFoundError):  # a reader holds no lock
                if stat.S_ISREG((about := path.stat()).st_mode):
                    name = path.relative_to(self.folder).as_posix()
                    found.append(CaseFile(name, about.st_size, datetime.fromtimestamp(about.st_mtime, UTC)))
        return found

    def names(self) -> list[str]:
        return [file.name for file in (*self.files(), *self.earlier())]

    def file(self, name: str) -> Path:
        if name not in self.names():
            raise NotFound(say("desk_faults.no_file"))
        return self.folder / name

    def settings(self) -> dict[str, Any]:
        """Empty where the file cannot be read: the case's review says why."""
        try:
            return self._document().unwrap()
        except InputError:
            return {}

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

    def _link_into(self, folder: Path, names: Iterable[str]) -> None:
        """Files here are replaced and never rewritten, so a link to one is as good as a copy."""
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            (folder / name).parent.mkdir(exist_ok=True)
            try:
                os.link(self.folder / name, folder / name)
            except OSError:
                shutil.copy2(self.folder / name, folder / name)


class Revised(CaseFolder):
    """A case as it will be after a change. Nobody else sees it until the change is whole."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.written: set[str] = set()
        self.told: list[str] = []
        self.overwrites = False

    def put(self, source: Path, name: str) -> None:
        """Moves a file in, or within."""
        target = self.folder / name
        self.overwrites |= target.exists() or source.is_relative_to(self.folder)
        target.parent.mkdir(exist_ok=True)
        source.replace(target)
        self.written.add(name)

    def copy_from(self, other: CaseFolder) -> None:
        other._link_into(self.folder, names := other.names())
        self.written.update(names)

    def take_out(self, name: str) -> Path:
        """The file, beside the case, to be put back as a new one would be."""
        (beside := self.folder.with_name("beside")).mkdir(exist_ok=True)
        return self.file(name).replace(beside / name)

    def remove(self, name: str) -> None:
        self.file(name).unlink()
        self.overwrites = True

    def edit(self, edits: Edits) -> None:
        """The user's own comments and order are kept."""
        if all(value is None for value in edits.values()) and not self.settings():
            return
        document = self._document()
        before = document.unwrap()
        for (*sections, key), value in edits.items():
            table: Any = document
            for section in sections:
                if not isinstance(table.get(section), dict):
                    if value is None:
                        break
                    table[section] = tomlkit.table()
                table = table[section]
            else:
                if value is None:
                    table.pop(key, None)
                    if len(sections) == 1 and not table:
                        del document[sections[0]]
                else:
                    table[key] = value
        if document.unwrap() != before:
            put_bytes(self.folder / SETTINGS, tomlkit.dumps(document).encode())
            self.written.add(SETTINGS)


class UploadedCase(CaseFolder):
    """Each change names the `revision` that its maker saw, and is refused if the case has changed since.

    The files as they were before each of the last few changes are kept, so that those can be undone in turn.
    """

    def __init__(self, workspace: Path, name: str) -> None:
        if not re.fullmatch(CASE_NAME, name):
            raise NotFound(say("desk_faults.no_case"))
        super().__init__(desk_folder(workspace) / "cases" / name)
        self.workspace, self.name = workspace, name
        self._last_change = self.folder.with_suffix(".json")
        self._past = self.folder.parent / ".undo" / name

    def ensure_exists(self) -> None:
        if not self.folder.is_dir():
            raise NotFound(say("desk_faults.no_case"))

    def revision(self) -> str:
        """It also notices a file that was changed without the desk."""
        return digest_of(self._state(), _noted(self._last_change))

    def _state(self) -> str:
        return digest_of(self.files(), self.earlier())

    def changed_by(self) -> str | None:
        return _noted(self._last_change).get("who")

    def last_change(self) -> Change:
        note = _noted(self._last_change)
        return Change(note.get("by"), tuple(from_json(note.get("told", []))), self._step_back(note) is not None)

    def _step_back(self, note: dict[str, Any]) -> Path | None:
        """None where a file has since been changed without the desk, as that work would be lost."""
        step = self._past / str(note.get("step"))
        return step if note.get("state") == self._state() and step.is_dir() else None

    @contextmanager
    def change(self, who: str, revision: str | None, adds: bool = False) -> Iterator[Revised]:
        """All of it is done or none. One that `adds` needs no revision, as long as it overwrites no file."""
        with _lock(self.workspace), staging(self.folder.parent) as work:
            self.ensure_unchanged(None if adds else revision)
            before, revised = self.names(), Revised(work / "after")
            self._link_into(revised.folder, before)
            yield revised
            self.ensure_unchanged(revision if revised.overwrites else None)
            after = revised.names()
            if len(revised.files()) > max(MOST_FILES, len(self.files())):
                raise InputError(say("desk_faults.many_files", most=MOST_FILES))
            if after == before and not revised.written:
                return
            step = self._keep_step(work / "before")
            self._become(revised, revised.written)
            told = to_json(revised.told or [say("case_files.settings_changed")])
            self._note({"step": step, "by": who, "told": told, "state": self._state()}, who)

    def undo(self, who: str, revision: str | None) -> None:
        with _lock(self.workspace), staging(self.folder.parent) as work:
            self.ensure_unchanged(revision)
            if (step := self._step_back(_noted(self._last_change))) is None:
                raise Conflict(say("case_files.nothing_to_undo"))
            kept = CaseFolder(step / "files")
            kept._link_into(work, kept.names())
            self._become(CaseFolder(work), kept.names())
            self._note(_noted(step / "change.json"), who)
            shutil.rmtree(step, ignore_errors=True)

    def _keep_step(self, work: Path) -> int:
        steps = sorted(int(path.name) for path in self._past.glob("*") if path.name.isdecimal())
        number = max(steps, default=0) + 1
        self._link_into(work / "files", self.names())
        put_json(work / "change.json", _noted(self._last_change))
        move_into_place(work, self._past / str(number))
        for old in steps[: 1 - UNDO_STEPS]:
            shutil.rmtree(self._past / str(old), ignore_errors=True)
        return number

    def _become(self, other: CaseFolder, written: Collection[str]) -> None:
        """In this order, the settings never name a file that is not there."""
        names = other.names()
        for name in sorted({*written} & {*names}, key=lambda name: name == SETTINGS):
            move_into_place(other.folder / name, self.folder / name)
        for name in {*self.names()} - {*names}:
            (self.folder / name).unlink()
        with suppress(OSError):
            (self.folder / EARLIER).rmdir()

    def _note(self, change: dict[str, Any], who: str) -> None:
        put_json(self._last_change, change | {"who": who, "at": datetime.now(UTC)})

    def edit_settings(self, edits: Edits, who: str, revision: str | None) -> None:
        with self.change(who, revision) as revised:
            revised.edit(edits)

    def copy_to(self, folder: Path, revision: str | None = None) -> None:
        with _lock(self.workspace):
            self.ensure_unchanged(revision)
            self._link_into(folder, self.names())

    def delete(self, revision: str | None) -> None:
        """Plans and the record have their own copies of what they were made from."""
        with _lock(self.workspace), staging(self.folder.parent) as work:
            self.ensure_exists()
            self.ensure_unchanged(revision)
            self.folder.rename(work / self.name)
            self._last_change.unlink(missing_ok=True)
            shutil.rmtree(self._past, ignore_errors=True)

    def renamed(self, name: str) -> "UploadedCase":
        """Where the name is taken, the case keeps its own."""
        other = UploadedCase(self.workspace, name)
        with _lock(self.workspace):
            if other.folder.exists():
                return self
            shutil.rmtree(other._past, ignore_errors=True)
            self.folder.rename(other.folder)
            for old, new in ((self._last_change, other._last_change), (self._past, other._past)):
                with suppress(FileNotFoundError):
                    old.replace(new)
        return other

    def ensure_unchanged(self, revision: str | None) -> None:
        if revision is not None and revision != self.revision():
            raise Conflict(say("desk_faults.case_changed", who=self.changed_by() or "?"))


def _lock(workspace: Path) -> FileLock:
    """Not the desk's own, as a change may take the seconds that reading an export does."""
    return desk_lock(workspace, ".cases.lock")


def _noted(path: Path) -> dict[str, Any]:
    with suppress(InputError):  # the next change writes it afresh
        return get_json(path)
    return {}


@contextmanager
def received(case: UploadedCase, uploads: Sequence[Upload]) -> Iterator[list[Path]]:
    """The uploads as files on the case's disk, each in a folder of its own, since two may have one name."""
    if len(uploads) > MOST_FILES:
        raise InputError(say("desk_faults.many_files", most=MOST_FILES))
    make_private(case.workspace)
    with staging(case.folder.parent) as work:
        folders = [work / str(number) for number in range(len(uploads))]
        for folder in folders:
            folder.mkdir()
        yield [receive(upload, folder) for upload, folder in zip(uploads, folders, strict=True)]


def existing_case(workspace: Path, name: str) -> UploadedCase:
    (case := UploadedCase(workspace, name)).ensure_exists()
    return case


def uploaded_cases(workspace: Path) -> list[UploadedCase]:
    """The latest month first."""
    folders = sorted((desk_folder(workspace) / "cases").glob("*"), reverse=True)
    return [
        UploadedCase(workspace, path.name) for path in folders if path.is_dir() and re.fullmatch(CASE_NAME, path.name)
    ]


def new_case(workspace: Path, stem: str) -> UploadedCase:
    """An empty case called `stem`, or `stem-2` and so on where that is taken."""
    with _lock(workspace):
        cases = (UploadedCase(workspace, stem if number == 1 else f"{stem}-{number}") for number in count(1))
        case = next(case for case in cases if not case.folder.exists())
        case.folder.mkdir(parents=True)
    return case


def plain_name(name: str) -> str:
    """The name, if it is that of a file and nothing more. A Mac spells «й» as two characters, which are joined."""
    name = unicodedata.normalize("NFC", name)
    if name.lower() in ("", EARLIER) or _UNSAFE.search(name) or len(name.encode()) > _LONGEST_NAME:
        raise InputError(say("desk_faults.file_name", name=name[:80].encode(errors="replace").decode()))
    return SETTINGS if name.lower() == SETTINGS else name


def receive(upload: Upload, folder: Path) -> Path:
    path = folder / plain_name(upload.name)
    with path.open("wb") as file:
        shutil.copyfileobj(upload.content, file)
    flush(path)
    return path
