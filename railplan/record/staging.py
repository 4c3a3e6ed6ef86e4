"""Private folders in which files are made before anyone can see them."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

PREFIX = ".railplan-staging-"


@contextmanager
def staging(parent: Path) -> Iterator[Path]:
    """An empty folder under `parent`, on the same disk, removed afterwards.

    Its maker holds a lock, which the system frees if the maker is killed. The next maker then removes what was left.
    """
    _sweep(parent)
    private = parent / f"{PREFIX}{secrets.token_hex(6)}"
    private.mkdir()
    try:
        with FileLock(private / "lock"):
            (private / "work").mkdir()
            yield private / "work"
    finally:
        shutil.rmtree(private, ignore_errors=True)


def _sweep(parent: Path) -> None:
    for name in os.listdir(parent):
        # Without `work` the maker may be just about to take its lock.
        if name.startswith(PREFIX) and os.path.isdir(parent / name / "work"):
            with suppress(OSError), FileLock(parent / name / "lock", blocking=False):  # filelock.Timeout is an OSError
                shutil.rmtree(parent / name, ignore_errors=True)
