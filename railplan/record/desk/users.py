"""The people who may open the desk, each with a role and an Argon2 hash of their password."""

import re
import secrets
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.record.desk.folder import NotFound, desk_folder, desk_lock, get_json, put_bytes, put_json

Role = Literal["planner", "dispatcher", "sales", "director"]
SHORTEST_PASSWORD = 10

_NAME = re.compile(r"\w[\w.@-]{0,63}")


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    password_hash: str = ""


class Users:
    """The file is read on every use, so a user who is removed is shut out at once."""

    def __init__(self, workspace: Path) -> None:
        self.workspace, self.path = workspace, desk_folder(workspace) / "users.json"

    def by_name(self) -> dict[str, User]:
        return {name: User(**stored) for name, stored in get_json(self.path).items()}

    def ask_for_sign_in(self) -> bool:
        """From the first user on. The file outlasts the last one, whose removal so opens the desk to nobody."""
        return self.path.exists()

    def drop_sign_in(self) -> None:
        with desk_lock(self.workspace):
            if users := self.by_name():
                raise InputError(say("desk_terminal.users_left", names=list(users)))
            self.path.unlink(missing_ok=True)

    def add(self, name: str, role: Role, password: str) -> None:
        """A user who is already there gets the new role and password."""
        if not _NAME.fullmatch(name):
            raise InputError(say("desk_faults.user_name"))
        if len(password) < SHORTEST_PASSWORD:
            raise InputError(say("desk_faults.short_password", least=SHORTEST_PASSWORD))
        user = User(name, role, PasswordHasher().hash(password))
        with desk_lock(self.workspace):
            self._keep(self.by_name() | {name: user})

    def remove(self, name: str) -> None:
        with desk_lock(self.workspace):
            users = self.by_name()
            if users.pop(name, None) is None:
                raise NotFound(say("desk_faults.no_user", name=name))
            self._keep(users)

    def verify(self, name: str, password: str) -> User | None:
        """An unknown name takes as long as a wrong password, so that the time does not tell who has an account."""
        user = self.by_name().get(name)
        try:
            PasswordHasher().verify(user.password_hash if user else _decoy_hash(), password)
        except (VerificationError, InvalidHashError):
            return None
        return user

    def signing_key(self) -> str:
        """Signs the browsers' cookies. It is kept, so that a restart signs nobody out."""
        path, key = self.path.with_name("signing.key"), secrets.token_hex(32)
        with suppress(OSError), desk_lock(self.workspace):  # on a full disk it lasts until the desk stops
            if path.exists() and re.fullmatch(b"[0-9a-f]{64}", kept := path.read_bytes()):
                return kept.decode()
            put_bytes(path, key.encode(), private=True)
        return key

    def _keep(self, users: dict[str, User]) -> None:
        put_json(self.path, {name: asdict(user) for name, user in users.items()}, private=True)


@cache
def _decoy_hash() -> str:
    return PasswordHasher().hash(secrets.token_hex())
