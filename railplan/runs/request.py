"""What a command, a schedule or the desk asks for, as plain data."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from railplan.model.options import Options
from railplan.reading.inbox.selection import Inbox
from railplan.runs.publish import Destination


@dataclass(frozen=True)
class FromInbox:
    """The newest files that an inbox has on a day: to plan the month that begins on `month`, or else to replan."""

    inbox: Inbox
    today: date
    month: date | None = None


@dataclass(frozen=True, kw_only=True)
class RunRequest:
    """A plan or, with a `previous` one, a replan or a what-if.

    case: a case's files or, for a replan, an export alone. With none, the previous plan's own case is planned again.
    previous: a plan's folder. A replan from an inbox takes the plan in force.
    as_of: a replan's first day. By default, that of its export.
    scenario: changes to the previous plan's case, with the keys of a `[[scenario]]`.
    confined: the case may use no file outside its own folder, as it was uploaded.
    """

    destination: Destination
    case: Path | FromInbox | None = None
    previous: Path | None = None
    as_of: date | None = None
    freeze_days: int = 0
    firm_days: int | None = None
    change_cost: float | None = None
    scenario: dict[str, Any] | None = None
    options: Options = field(default_factory=Options)
    label: str | None = None
    confined: bool = False
