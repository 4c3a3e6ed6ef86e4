"""Monthly plans for a freight wagon fleet, in whole wagons, with a proof.

The names in `__all__` are the public interface; every submodule is internal. They load on first use, which keeps
`railplan --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from railplan.check import check_plan
    from railplan.model.case import Case
    from railplan.model.observer import Progress
    from railplan.model.options import Options
    from railplan.model.plan import Plan
    from railplan.model.problems import InputError
    from railplan.planning.plan import plan_case
    from railplan.reading.case import read_case
    from railplan.record.plan_folder import read_plan, write_plan

__all__ = [
    "Case",
    "InputError",
    "Options",
    "Plan",
    "Progress",
    "check_plan",
    "plan_case",
    "read_case",
    "read_plan",
    "write_plan",
]

_HOMES = {
    "Case": "model.case",
    "InputError": "model.problems",
    "Options": "model.options",
    "Plan": "model.plan",
    "Progress": "model.observer",
    "check_plan": "check",
    "plan_case": "planning.plan",
    "read_case": "reading.case",
    "read_plan": "record.plan_folder",
    "write_plan": "record.plan_folder",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'railplan' has no attribute {name!r}")
    return getattr(import_module(f"railplan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
