"""Replaces our files in a folder in one step, and keeps the user's own."""

import ctypes
import os
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path

from railplan.store.files import flush, flush_tree
from railplan.store.staging import PREFIX, staging

_AT_FDCWD, _RENAME_EXCHANGE, _RENAME_SWAP = -100, 2, 2  # from Linux's fcntl.h and stdio.h, and macOS's stdio.h


def replace_files(folder: Path, fill: Callable[[Path], object], ours: Collection[str], marker: str) -> None:
    """Put what `fill` writes in place of the files `ours` (relative paths) in `folder`. An error changes nothing.

    The old and the new folder swap places in one system call. Where they cannot (a mount point, the current folder,
    Windows, NFS) the files move one by one, and the file `marker` is absent until all are there.
    """
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    stays = folder.exists() and _must_stay(folder)
    with staging(folder if stays else folder.parent) as work:
        new = work / "new"
        new.mkdir()
        fill(new)
        flush_tree(new)
        replaced = {*ours, *_files(new)}
        if not folder.exists() and _renamed(new, folder):
            flush(folder.parent)
        elif stays or not _swapped(new, folder, replaced):
            _move_one_by_one(new, folder, work / "old", replaced, marker)


def _must_stay(folder: Path) -> bool:
    in_use = Path.cwd().is_relative_to(folder)
    return in_use or os.path.ismount(folder) or not os.access(folder.parent, os.W_OK) or _is_bind_mount(folder)


def _is_bind_mount(folder: Path) -> bool:
    """`ismount` misses a folder mounted from the same disk, as a container's volume may be."""
    with suppress(OSError):
        mounts = Path("/proc/self/mounts").read_bytes().splitlines()
        return any(line.split()[1].replace(b"\\040", b" ") == os.fsencode(folder) for line in mounts)
    return False


def _renamed(new: Path, folder: Path) -> bool:
    """False if another run made the folder first."""
    try:
        os.rename(new, folder)
    except OSError:
        if not folder.is_dir():
            raise
        return False
    return True


def _swapped(new: Path, folder: Path, replaced: Collection[str]) -> bool:
    """Swap the folders, with the user's files linked into both, so that a kill at any moment loses none."""
    try:
        _link_others(folder, new, replaced)
        _exchange(new, folder)
    except OSError:
        return False
    flush(folder.parent)
    for name in _files(new):  # now the old folder: was something saved into it in the meantime?
        if name not in replaced and not _same_file(new / name, folder / name):
            _move(new / name, folder / name)
    return True


def _link_others(folder: Path, new: Path, replaced: Collection[str]) -> None:
    for path in _walk(folder):
        name = path.relative_to(folder).as_posix()
        if path.is_dir() and not path.is_symlink():
            (new / name).mkdir(exist_ok=True)
            _copy_access(path, new / name)
        elif name not in replaced:
            os.link(path, new / name, follow_symlinks=False)
    _copy_access(folder, new)


def _copy_access(source: Path, target: Path) -> None:
    status = source.stat()
    with suppress(OSError, AttributeError):
        os.chown(target, status.st_uid, status.st_gid)
    target.chmod(status.st_mode)


def _exchange(one: Path, other: Path) -> None:
    libc = None if sys.platform == "win32" else ctypes.CDLL(None, use_errno=True)
    if rename := getattr(libc, "renameat2", None):
        failed = rename(_AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other), _RENAME_EXCHANGE)
    elif rename := getattr(libc, "renamex_np", None):
        failed = rename(os.fsencode(one), os.fsencode(other), _RENAME_SWAP)
    else:
        failed = True
    if failed:
        raise OSError(ctypes.get_errno(), "the folders cannot swap places")


def _move_one_by_one(new: Path, folder: Path, old: Path, replaced: Collection[str], marker: str) -> None:
    names = sorted(replaced, key=lambda name: (name != marker, name))
    steps = [(folder / name, old / name) for name in names if (folder / name).is_file()]
    steps += [(new / name, folder / name) for name in reversed(names) if (new / name).is_file()]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in steps:
            _move(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        raise
    flush(folder)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    os.replace(source, target)


def _same_file(one: Path, other: Path) -> bool:
    return os.path.lexists(other) and os.path.samestat(one.lstat(), other.lstat())


def _files(folder: Path) -> list[str]:
    return [path.relative_to(folder).as_posix() for path in _walk(folder) if path.is_symlink() or not path.is_dir()]


def _walk(folder: Path) -> Iterator[Path]:
    """Everything under the folder, parents first. A link is not followed, and an unreadable folder is an error."""
    for path in sorted(folder.iterdir()):
        if not path.name.startswith(PREFIX):
            yield path
            if path.is_dir() and not path.is_symlink():
                yield from _walk(path)
