"""Holds a plan's tables to the registry before they are stored."""

import math

from railplan.check import CheckFailed, Verdict
from railplan.model.messages import say
from railplan.model.plan import Plan
from railplan.model.tables.checked import breaches
from railplan.model.tables.outputs import OUTPUTS


def ensure_valid(plan: Plan) -> None:
    found = [(name, _faulty_columns(name, plan)) for name in plan.tables()]
    if faults := tuple(say("store.invalid_output", table=name, columns=columns) for name, columns in found if columns):
        raise CheckFailed(Verdict(math.nan, math.nan, math.nan, faults))


def _faulty_columns(name: str, plan: Plan) -> list[str]:
    spec, frame = OUTPUTS[name], plan.tables()[name]
    absent = [column.name for column in spec.columns if column.required and column.name not in frame.columns]
    mistyped = [column for column, kind in spec.schema.items() if frame.schema.get(column, kind) != kind]
    if absent or mistyped:
        return [*absent, *mistyped]
    repeated = spec.key if spec.key and frame.select(spec.key).is_duplicated().any() else ()
    return [*repeated, *(column for column, _ in breaches(frame, spec))]
