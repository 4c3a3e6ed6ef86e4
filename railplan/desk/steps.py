"""A month's way to its plan: the export, the requests and the tariffs, each with how far it has got."""

from dataclasses import dataclass
from typing import Literal

from railplan.model.messages import render
from railplan.model.problems import Problem
from railplan.reading.account import Account, TableAccount
from railplan.reading.case_files import TableFile

# The tables that can settle each step. A table of routes has its own tariffs.
_STEPS = {"export": ("fleet",), "requests": ("requests",), "tariffs": ("routes", "tariffs")}
# What the reader says of things that a later step will give.
_NOT_GIVEN = ("reading.missing_file", "reading.missing_sheet", "reading.empty_folder", "settings.no_sheet")
_NO_DAYS = ("settings.no_start", "settings.no_days", "formats.no_file")


@dataclass(frozen=True)
class Step:
    """`table` is what it asks for or, once there is a `place`, what it has. `read` is None until that has been read."""

    name: str
    table: str
    place: TableFile | None
    read: TableAccount | None
    errors: list[Problem]

    @property
    def state(self) -> Literal["to_do", "faulty", "done"]:
        return "to_do" if self.place is None else "faulty" if self.errors else "done"


@dataclass(frozen=True)
class Steps:
    """`errors` are those that belong to none of the `steps`, less those that only say what is still to come."""

    steps: list[Step]
    errors: list[Problem]

    @property
    def next(self) -> Step | None:
        return next((step for step in self.steps if step.state != "done"), None)

    @property
    def asking(self) -> Step | None:
        """The step beside whose faulty rows the page asks about unknown stations and statuses."""
        return next((step for step in self.steps if step.errors and step.read and step.read.faulty_rows), None)


def steps_of(places: dict[str, list[TableFile]], account: Account | None, has_days: bool) -> Steps:
    errors, steps = [*account.errors] if account else [], []
    for name, tables in _STEPS.items():
        table = next((one for one in tables if one in places), tables[-1])
        place = next(iter(places.get(table, ())), None)
        read = next((one for one in account.tables if one.name == table), None) if account else None
        labels = {
            render(one) for one in (place and place.label, read.file if read else place and place.path.name) if one
        }
        own = [error for error in errors if error.file and render(error.file) in labels]
        errors = [error for error in errors if error not in own]
        steps.append(Step(name, table, place, read, own))
    untold = (*(_NOT_GIVEN if any(step.place is None for step in steps) else ()), *(() if has_days else _NO_DAYS))
    return Steps(steps, [error for error in errors if error.code not in untold])
