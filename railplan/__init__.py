"""Monthly plans for a freight wagon fleet, in whole wagons, with a proof.

The names in `__all__` are the public interface; every submodule is internal. They load on first use, which keeps
`railplan --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from railplan.actions.plan import plan_case
    from railplan.case.model import Case
    from railplan.case.problems import InputError
    from railplan.check import check_plan
    from railplan.options import Options, Progress
    from railplan.plan.model import Plan
    from railplan.reading.case import read_case
    from railplan.store.plan_export import write_plan
    from railplan.store.plan_folder import read_plan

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
    "Case": "case.model",
    "InputError": "case.problems",
    "Options": "options",
    "Plan": "plan.model",
    "Progress": "options",
    "check_plan": "check",
    "plan_case": "actions.plan",
    "read_case": "reading.case",
    "read_plan": "store.plan_folder",
    "write_plan": "store.plan_export",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'railplan' has no attribute {name!r}")
    return getattr(import_module(f"railplan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
