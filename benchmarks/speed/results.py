"""Measurements, kept one a line in a JSON file so that separate runs add up."""

import json
from pathlib import Path
from typing import Any, Literal

Kind = Literal["command", "floor", "peer"]
Record = dict[str, Any]


class Results:
    def __init__(self, path: Path) -> None:
        self.path = path
        lines = path.read_text().splitlines() if path.exists() else []
        self._records: list[Record] = [json.loads(line) for line in lines if line.strip()]

    def add(self, kind: Kind, record: Record) -> None:
        self._records.append({"kind": kind} | record)
        with self.path.open("a") as file:
            print(json.dumps(self._records[-1]), file=file)

    def of(self, kind: Kind, **fields: object) -> list[Record]:
        wanted = {"kind": kind} | fields
        return [record for record in self._records if wanted.items() <= record.items()]

    def grouped(self, kind: Kind, field: str, **fields: object) -> dict[str, list[Record]]:
        groups: dict[str, list[Record]] = {}
        for record in self.of(kind, **fields):
            groups.setdefault(record[field], []).append(record)
        return groups
