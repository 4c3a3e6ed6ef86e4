"""Finds what is lost or changed in a run: at a glance before every use, or byte by byte on request."""

import hashlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.record.files import FORMAT, damaged, missing, read_bytes, read_table, read_versioned_json, write_json
from railplan.record.fingerprint import fingerprint
from railplan.record.run_file import Run, read_run
from railplan.record.run_row import ROW
from railplan.record.summary_file import read_contents

CHECKSUMS = "checksums.json"
_PARQUET_END = b"PAR1"


def write_checksums(folder: Path) -> None:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    sums = {path.relative_to(folder).as_posix(): checksum(path) for path in files}
    write_json(folder / CHECKSUMS, {"format": FORMAT, "sha256": sums})


def checksum(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


def has_checksums(run: Run) -> bool:
    return run.format > 1


def whole_run(folder: Path) -> Run:
    """The run, if all its tables are there and none is cut short. Only their last bytes are read."""
    run = read_run(folder)
    tables = [folder / f"{name}.parquet" for name in read_contents(folder).tables]
    if problems := gather(ensure_ends_as_parquet, [folder / ROW, *tables, *run.input_files().values()]):
        raise InputError(problems)
    return run


def changed_files(folder: Path) -> list[Problem]:
    """The files of a run that differ from their checksums."""
    sums = read_versioned_json(folder / CHECKSUMS).get("sha256")
    if not isinstance(sums, dict) or not sums:
        raise damaged(folder / CHECKSUMS)

    def compare(path: Path) -> None:
        if checksum(path) != sums[path.relative_to(folder).as_posix()]:
            raise damaged(path, say("store.checksum"))

    return gather(compare, (folder / name for name in sums))


def ensure_ends_as_parquet(path: Path) -> None:
    try:
        with path.open("rb") as file:
            file.seek(-len(_PARQUET_END), os.SEEK_END)
            whole = file.read() == _PARQUET_END
    except FileNotFoundError:
        raise missing(path) from None
    except OSError:
        whole = False
    if not whole:
        raise damaged(path, say("store.not_parquet"))


def ensure_fits_address(snapshot: Path) -> None:
    """A snapshot's name is the checksum of its content."""
    if fingerprint(read_table(snapshot)) != snapshot.stem:
        raise damaged(snapshot, say("store.checksum"))


def gather(test: Callable[[Path], object], paths: Iterable[Path]) -> list[Problem]:
    """What a test that raises finds in all of the paths."""
    problems: list[Problem] = []
    for path in paths:
        try:
            test(path)
        except InputError as error:
            problems += error.problems
    return problems
