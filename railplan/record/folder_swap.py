"""Replaces our files in a folder, and keeps the user's own."""

import os
from collections.abc import Callable, Collection
from pathlib import Path

from filelock import FileLock

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.record.files import flush, flush_tree, rename
from railplan.record.staging import staging

LOCK = ".railplan-lock"


def replace_files(folder: Path, fill: Callable[[Path], object], ours: Collection[str], marker: str) -> None:
    """Put what `fill` writes in place of the files `ours` (relative paths) in `folder`. An error changes nothing.

    The files move one by one, and the file `marker` is absent until all are there.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with staging(folder) as work:
        old, new = work / "old", work / "new"
        new.mkdir()
        fill(new)
        flush_tree(new)
        written = {path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file()}
        names = sorted({*ours, *written}, key=lambda name: (name != marker, name))
        with FileLock(folder / LOCK):
            leaving = [(folder / name, old / name) for name in names if (folder / name).is_file()]
            _move_all([*leaving, *((new / name, folder / name) for name in reversed(names) if name in written)])
        flush(folder)


def ensure_writable(folder: Path) -> None:
    """Refuse before the work what would fail after it."""
    nearest = nearest_existing(folder)
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError([Problem(say("store.out_not_writable", folder=str(nearest)), str(folder))])


def nearest_existing(path: Path) -> Path:
    return next(place for place in (path.resolve(), *path.resolve().parents) if place.exists())


def in_use(path: Path) -> InputError:
    return InputError([Problem(say("store.file_in_use"), str(path))])


def _move_all(steps: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in steps:
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                rename(source, target)
            except PermissionError:
                raise in_use(source) from None
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            rename(target, source)
        raise
