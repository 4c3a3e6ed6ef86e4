"""The password of a Prefect server that Railplan starts, as `user:password`.

It is kept in the server's home as a Prefect profile, so the `prefect` command can be pointed at the same file.
"""

import os
import secrets
import tempfile
import tomllib
from contextlib import suppress
from pathlib import Path

SERVER_LOGIN, CLIENT_LOGIN = "PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"

_PROFILE = "railplan"


def login_file(home: Path) -> Path:
    return home / "login.toml"


def new_login() -> str:
    return f"railplan:{secrets.token_hex(16)}"


def chosen_login(home: Path) -> str:
    """The operator's own, else that of the last start, so that browsers stay signed in."""
    return os.environ.get(SERVER_LOGIN) or kept_login(home) or new_login()


def kept_login(home: Path) -> str:
    """Empty if there is none that can be read."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return str(tomllib.loads(login_file(home).read_text(encoding="utf-8"))["profiles"][_PROFILE][CLIENT_LOGIN])
    return ""


def keep_login(home: Path, login: str, api_url: str) -> None:
    import tomlkit

    settings = {"PREFECT_API_URL": api_url, CLIENT_LOGIN: login}
    content = tomlkit.dumps({"active": _PROFILE, "profiles": {_PROFILE: settings}}).encode()
    with suppress(OSError):
        if login_file(home).read_bytes() == content:
            return
    with tempfile.NamedTemporaryFile(dir=home, delete=False) as private:  # only its owner can read such a file
        private.write(content)
    os.replace(private.name, login_file(home))
