"""Stored files: written so that they survive a power cut, read so that damage gets a clear message.

Nothing is written where a reader could see it unfinished. It is made in a `staging` folder, and then renamed.
"""

import hashlib
import io
import json
import os
import secrets
import shutil
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import MISSING, fields
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar

import polars as pl
from filelock import FileLock

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem

# The version of plan folders and workspaces. docs/analyst.md describes it.
FORMAT = 3

# Seconds between tries. On Windows a rename fails while a virus scanner or an indexer holds the file.
RENAME_WAITS = (0.05, 0.2, 0.5, 1.0, 2.0, 4.0)

_REMEMBERED = 20_000  # files of one kind: ten years of several runs a day

STAGING = ".railplan-staging-"
LOCK = ".railplan-lock"

Record = TypeVar("Record")


class NewerFormat(InputError):
    """Files of a later Railplan, to be neither read nor changed."""


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise missing(path) from None


def read_table(path: Path) -> pl.DataFrame:
    content = read_bytes(path)
    try:
        return pl.read_parquet(content)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise damaged(path, say("store.not_parquet")) from None


def read_versioned_json(path: Path) -> dict[str, Any]:
    """A JSON object whose `format` this version of Railplan knows."""
    try:
        content = json.loads(read_bytes(path))
    except ValueError:
        raise damaged(path, say("store.not_json")) from None
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise damaged(path, say("store.no_format"))
    if version > FORMAT:
        raise NewerFormat([Problem(say("store.newer_format", version=version, known=FORMAT), str(path))])
    return dict(content)


def until_changed(*names: str) -> Callable[[Callable[[Path], Record]], Callable[[Path], Record]]:
    """Remembers what a function has read at a path, or from these files under it, until one of them changes."""

    def remembering(read: Callable[[Path], Record]) -> Callable[[Path], Record]:
        known = lru_cache(_REMEMBERED)(lambda path, _: read(path))

        @wraps(read)
        def recall(path: Path) -> Record:
            try:
                states = [os.stat(os.path.join(path, name) if name else path) for name in names or [""]]
            except OSError:
                return read(path)
            found: Record = known(path, tuple((one.st_ino, one.st_size, one.st_ctime_ns) for one in states))
            return found

        return recall

    return remembering


def record_from(kind: type[Record], stored: dict[str, Any]) -> Record:
    """Keys of a later release are passed over. Fields that an earlier one lacked take their default, or None."""
    values = {
        field.name: stored.get(field.name)
        for field in fields(kind)  # type: ignore[arg-type]
        if field.name in stored or (field.default is MISSING and field.default_factory is MISSING)
    }
    return kind(**values)


def checksum(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise missing(path) from None


def missing(path: Path) -> InputError:
    return InputError([Problem(say("store.missing"), str(path))])


def damaged(path: Path, cause: str | None = None) -> InputError:
    return InputError([Problem(say("store.damaged", cause=cause or say("store.not_ours")), str(path))])


def write_files(folder: Path, contents: Mapping[str, bytes], private: bool = False) -> None:
    """Write files by their paths in `folder`. A reader sees each one's old content or its new, even after a power cut.

    None is replaced until all are written, and then they are in the order given. Only its owner can read a private one.
    """
    with staging(folder) as work:
        staged = {name: work / name.replace("/", "-") for name in contents}
        for name, path in staged.items():
            path.touch(0o600 if private else 0o666)
            write_bytes(path, contents[name])
        for name, path in staged.items():
            try:
                move_into_place(path, folder / name)
            except (PermissionError, IsADirectoryError) as error:  # on Windows, the file may be open in Excel
                raise type(error)(say("store.cannot_replace", file=str(folder / name), cause=error.strerror)) from None


def replace_files(folder: Path, fill: Callable[[Path], object], ours: Collection[str], marker: str) -> None:
    """For files that belong together: put what `fill` writes in place of `ours` (relative paths) in `folder`.

    An error changes nothing. The files move one by one, and the file `marker` is absent until all are there.
    """
    with staging(folder) as work:
        old, new = work / "old", work / "new"
        new.mkdir()
        fill(new)
        _flush_tree(new)
        written = {path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file()}
        names = sorted({*ours, *written}, key=lambda name: (name != marker, name))
        with FileLock(folder / LOCK):
            leaving = [(folder / name, old / name) for name in names if (folder / name).is_file()]
            _move_all([*leaving, *((new / name, folder / name) for name in reversed(names) if name in written)])
        flush(folder)


@contextmanager
def staging(parent: Path) -> Iterator[Path]:
    """An empty folder on the same disk as `parent`, which is made if need be. It is removed afterwards.

    Its maker holds a lock, which the system frees if the maker is killed. The next maker then removes what was left.
    """
    parent.mkdir(parents=True, exist_ok=True)
    _sweep(parent)
    private = parent / f"{STAGING}{secrets.token_hex(6)}"
    private.mkdir(0o770)  # not 0o700: on Windows the files would take that with them, even to a shared folder
    try:
        with FileLock(private / "lock"):
            (private / "work").mkdir()
            yield private / "work"
    finally:
        shutil.rmtree(private, ignore_errors=True)


def move_into_place(source: Path, target: Path) -> None:
    """Rename a finished file or folder into sight, with its content on the disk first."""
    _flush_tree(source)
    if not target.parent.is_dir():
        target.parent.mkdir(parents=True, exist_ok=True)
        flush(target.parent.parent)
    _rename(source, target)
    flush(target.parent)


def write_bytes(path: Path, content: bytes) -> None:
    """In place, so only where no reader looks."""
    try:
        path.write_bytes(content)
    except OSError as error:  # a full disk names no file of itself
        raise OSError(error.errno, error.strerror, str(path)) from None


def write_table(path: Path, frame: pl.DataFrame) -> None:
    write_bytes(path, as_parquet(frame))


def as_parquet(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1)
    return buffer.getvalue()


def as_json(content: Mapping[str, Any]) -> bytes:
    return (json.dumps(dict(content), indent=2, ensure_ascii=False, default=_plain) + "\n").encode()


def _plain(value: Any) -> Any:
    """A date or a NumPy number, as JSON can hold it."""
    return value.isoformat() if hasattr(value, "isoformat") else value.item()


def ensure_writable(folder: Path, advice: str = "store.out_not_writable") -> None:
    """Refuse before the work what would fail after it. `advice` is the code of the message."""
    nearest = nearest_existing(folder)
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError([Problem(say(advice, folder=str(nearest)), str(folder))])


def nearest_existing(path: Path) -> Path:
    return next(place for place in (path.resolve(), *path.resolve().parents) if place.exists())


def in_use(path: Path) -> InputError:
    return InputError([Problem(say("store.file_in_use"), str(path))])


def _sweep(parent: Path) -> None:
    for name in os.listdir(parent):
        # Without `work` the maker may be just about to take its lock.
        if name.startswith(STAGING) and os.path.isdir(parent / name / "work"):
            with suppress(OSError), FileLock(parent / name / "lock", blocking=False):  # filelock.Timeout is an OSError
                shutil.rmtree(parent / name, ignore_errors=True)


def _move_all(steps: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in steps:
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                _rename(source, target)
            except PermissionError:
                raise in_use(source) from None
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            _rename(target, source)
        raise


def _rename(source: Path, target: Path) -> None:
    """Waits for another program to let go of either."""
    for wait in RENAME_WAITS:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(wait)
    os.replace(source, target)


def _flush_tree(top: Path) -> None:
    for path in [*top.rglob("*"), top]:
        flush(path)


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if os.name == "nt" and path.is_dir():  # Windows cannot open a folder
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
