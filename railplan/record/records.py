"""Stored records outlive the fields they were written with."""

from dataclasses import MISSING, fields
from typing import Any, TypeVar

Record = TypeVar("Record")


def record_from(kind: type[Record], stored: dict[str, Any]) -> Record:
    """Keys of a later release are passed over. Fields that an earlier one lacked take their default, or None."""
    values = {
        field.name: stored.get(field.name)
        for field in fields(kind)  # type: ignore[arg-type]
        if field.name in stored or (field.default is MISSING and field.default_factory is MISSING)
    }
    return kind(**values)
