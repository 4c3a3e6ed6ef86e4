"""The browsers that are signed in. A cookie's ticket counts only while it is listed here, so a copy ends with it.

Each is an empty file, which can be removed on a full disk too. Its name is a hash of the ticket with the user's name,
role and password. So the folder gives no ticket away, and any change to the user ends all their sign-ins.
"""

import secrets
import time
from contextlib import suppress
from dataclasses import astuple
from hashlib import sha256
from pathlib import Path

from railplan.record.desk.folder import desk_folder
from railplan.record.desk.users import User

SIGNED_IN_SECONDS = 14 * 86_400


class SignIns:
    def __init__(self, workspace: Path) -> None:
        self.folder = desk_folder(workspace) / "sign-ins"
        self._unwritten: dict[Path, float] = {}  # on a full disk a sign-in lasts until the desk stops

    def begin(self, user: User) -> str:
        """A new ticket."""
        path = self._path(user, ticket := secrets.token_urlsafe())
        try:
            self.folder.mkdir(mode=0o700, exist_ok=True)
            path.touch(0o600)
        except OSError:
            self._unwritten[path] = time.time()
        with suppress(OSError):
            for expired in [one for one in self.folder.iterdir() if not self._is_live(one)]:
                expired.unlink()
        return ticket

    def holds(self, user: User, ticket: str) -> bool:
        return self._is_live(self._path(user, ticket))

    def end(self, user: User, ticket: str) -> None:
        if not self._unwritten.pop(path := self._path(user, ticket), None):
            path.unlink(missing_ok=True)

    def _path(self, user: User, ticket: str) -> Path:
        return self.folder / sha256(" ".join((ticket, *astuple(user))).encode()).hexdigest()

    def _is_live(self, path: Path) -> bool:
        try:
            return time.time() - (self._unwritten.get(path) or path.stat().st_mtime) < SIGNED_IN_SECONDS
        except OSError:
            return False
