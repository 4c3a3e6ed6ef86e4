"""From a case's files to a `Case`, in two steps: `ingest`, then `validate`."""

from pathlib import Path

from railplan.model.case import Case
from railplan.model.problems import InputError
from railplan.reading.ingest import ingest, ingest_files
from railplan.reading.review import review
from railplan.reading.snapshot import Snapshot

__all__ = ["Snapshot", "ingest", "ingest_files", "read_case", "validate"]


def read_case(path: str | Path) -> Case:
    """The case in a folder or a workbook. Raises `InputError`, with every error in it."""
    return validate(ingest(path))


def validate(snapshot: Snapshot) -> Case:
    found = review(snapshot)
    if found.case is None:
        raise InputError(found.errors)
    return found.case
