"""The desk's folder in a workspace, and how a file in it is changed: whole, and by one writer at a time."""

import hashlib
import json
import secrets
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock

from railplan.model.problems import InputError
from railplan.record.files import damaged, write_files
from railplan.record.privacy import make_private


class Conflict(InputError):
    """Someone else changed the thing since this person last saw it."""


class NotFound(InputError):
    """No case, file, job, run or pin has that name."""


def desk_folder(workspace: Path) -> Path:
    return workspace / "desk"


def desk_lock(workspace: Path, name: str = ".lock") -> FileLock:
    """Held from looking at a thing until it is changed. Readers need none."""
    make_private(workspace)
    desk_folder(workspace).mkdir(exist_ok=True)
    return FileLock(desk_folder(workspace) / name)


def new_id() -> str:
    """Ids sort by the time of their making."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}"[:-3] + secrets.token_hex(2)


def digest_of(*parts: object) -> str:
    """The same for two requests that say the same."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def put_bytes(path: Path, content: bytes, private: bool = False) -> None:
    write_files(path.parent, {path.name: content}, private)


def put_json(path: Path, content: dict[str, Any], private: bool = False) -> None:
    put_bytes(path, json.dumps(content, indent=2, ensure_ascii=False, default=str).encode(), private)


def get_json(path: Path) -> dict[str, Any]:
    """Empty where there is no such file."""
    try:
        return dict(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError):
        raise damaged(path) from None


def desk_url(workspace: Path) -> str | None:
    """The address of the desk that was last started on this workspace, with no slash at its end."""
    with suppress(InputError):
        return get_json(desk_folder(workspace) / "address.json").get("url")
    return None


def desk_started(workspace: Path) -> int | None:
    """When that address was given, in nanoseconds."""
    with suppress(OSError):
        return (desk_folder(workspace) / "address.json").stat().st_mtime_ns
    return None


def record_desk_url(workspace: Path, url: str) -> None:
    with suppress(OSError):  # it serves only for links, and a desk must start on a full disk
        put_json(desk_folder(workspace) / "address.json", {"url": url})
