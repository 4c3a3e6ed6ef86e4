"""Keeps the machine's other users out of a workspace.

The mode of its folder decides for everything under it, whichever release or library wrote that. The umask is left
alone, so a plan that is written elsewhere is as open as the user's other files.
"""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

from railplan.record.files import STAGING

MARKER = "workspace.json"
RECORD_FOLDERS = ("runs", "snapshots", "actuals", "arrivals", "decisions", "entries", "books")

_FOLDERS = (*RECORD_FOLDERS, "desk", "unpublished")
_OURS = (*_FOLDERS, MARKER, "views.sql", "prefect", ".lock", ".DS_Store", "lost+found")


def make_private(workspace: Path) -> None:
    """Call before writing. It makes the folder if need be, and closes one that is open to all.

    A folder that also holds other things, such as an inbox, is not ours to close. Our folders in it are closed instead.
    """
    _make(workspace)
    if _is_open(workspace) and _is_only_ours(workspace):
        _close(workspace)
    if _is_open(workspace):
        for name in _FOLDERS if (workspace / MARKER).exists() else ["desk"]:  # unmarked, they would be in the way
            with suppress(OSError):  # what follows says so if the disk is full
                (workspace / name).mkdir(0o700)
            _close(workspace / name)


def owners_folder(folder: Path) -> None:
    """A folder of a workspace that stays shut to a group that may read the rest."""
    make_private(folder.parent)
    _make(folder)
    with suppress(PermissionError):
        folder.chmod(0o700)


def owner_below_root(workspace: Path) -> str | None:
    """Its owner, if this is root and the owner is not: a private file that root writes there would shut them out."""
    owner = workspace.stat().st_uid if workspace.exists() else 0
    if sys.platform == "win32" or os.geteuid() or not owner:
        return None
    try:
        return workspace.owner()
    except KeyError:  # an account with no name, as in a container
        return f"'#{owner}'"


def _make(folder: Path) -> None:
    folder.mkdir(0o700, parents=True, exist_ok=True)


def _is_open(folder: Path) -> bool:
    """On Windows the mode says nothing of other users."""
    return sys.platform != "win32" and bool(folder.stat().st_mode & stat.S_IRWXO)


def _is_only_ours(folder: Path) -> bool:
    is_for_all = folder.stat().st_mode & stat.S_ISVTX  # such as /tmp
    return not is_for_all and all(name in _OURS or name.startswith(STAGING) for name in os.listdir(folder))


def _close(folder: Path) -> None:
    """A group other than the user's own was given the folder on purpose, and keeps what it has."""
    if sys.platform != "win32":
        with suppress(OSError):  # only its owner can, and only on a disk that has modes
            if _is_open(folder):
                found = folder.stat()
                shut = stat.S_IRWXO | (stat.S_IRWXG if found.st_gid == os.getegid() else 0)
                folder.chmod(stat.S_IMODE(found.st_mode) & ~shut)
