"""The folder that orders go out to. Waybills are only ever added to it, and the notices are replaced as a whole."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.outbox.batches import Batch
from railplan.outbox.notices import ClientNotice
from railplan.outbox.template import Template
from railplan.record.desk.folder import get_json
from railplan.record.files import as_json, ensure_writable, replace_files, write_bytes, write_files

NOTICES = "notices"

_LIST = ".railplan-notices.json"  # of those that are ours to replace
_NOTICE = re.compile(rf"{NOTICES}/[^/\\]* \d{{4}}-\d\d-\d\d\.xlsx")


def ensure_usable(folder: Path, *others: Path) -> None:
    """`others` are the workspace and the inbox. Whoever fetches the files must not need to open those."""
    if any(folder.resolve().is_relative_to(other.resolve()) for other in others):
        raise InputError([Problem(say("sending.inside"), str(folder))])
    ensure_writable(folder, "sending.cannot_write")


def write_batch(folder: Path, batch: Batch, template: Template, lang: str) -> list[str]:
    """Says what it wrote. Each kind of file has a folder, since a program may take all that is among the waybills."""
    files = {f"{name.partition('_')[0]}/{name}": batch.file(name, template, lang) for name in batch.parts()}
    write_files(folder, dict(sorted(files.items())))  # the waybills last, as nothing can fail after them
    return [
        say(f"sending.{name.partition('/')[0]}", count=rows.height, file=str(folder / name))
        for name, rows in zip(files, batch.parts().values(), strict=True)
    ]


def write_notices(folder: Path, notices: Sequence[ClientNotice], lang: str) -> None:
    _replace(folder, {f"{NOTICES}/{notice.file_name}": notice.file(lang) for notice in notices})


def withdraw_notices(folder: Path, before: date = date.max) -> None:
    """Those that can be. One that is open in Excel stays listed, and goes at the next writing."""
    for name in _listed(folder):
        if name.rpartition(" ")[2] < str(before):
            with suppress(OSError):
                (folder / name).unlink()


def _replace(folder: Path, files: Mapping[str, bytes]) -> None:
    """Until the new are in place the list has the old too, so that a power cut leaves no file unlisted."""

    def fill(new: Path) -> None:
        (new / NOTICES).mkdir()
        for name, content in files.items():
            write_bytes(new / name, content)

    old = [name for name in _listed(folder) if (folder / name).exists()]
    write_files(folder, {_LIST: as_json({"files": sorted({*old, *files})})})
    replace_files(folder, fill, old, marker="")
    write_files(folder, {_LIST: as_json({"files": sorted(files)})})


def _listed(folder: Path) -> list[str]:
    with suppress(InputError, OSError, TypeError):
        return [name for name in get_json(folder / _LIST).get("files", []) if _NOTICE.fullmatch(name)]
    return []
