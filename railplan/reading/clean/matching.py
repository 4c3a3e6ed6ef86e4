"""The tables that name what other tables hold, and which may come from other sources than those."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from railplan.model.case import Case
from railplan.model.lanes import without_lane_volumes
from railplan.model.tables.inputs import conform
from railplan.reading.clean import pools, volumes
from railplan.reading.demand_files import DEMAND
from railplan.reading.table import Table


def matched(case: Case, tables: Mapping[str, Table] | None = None) -> Case:
    """With its pools and volumes spelt exactly. `tables` are its files, if they have just been read.

    The warnings of an earlier matching go, but one that is still true keeps its file and row.
    """
    earlier = {one.cause: one for one in case.warnings if one.code in (*pools.MATCHING, *volumes.MATCHING)}
    case = replace(case, warnings=tuple(one for one in case.warnings if one.cause not in earlier))
    case = pools.with_pools_matched(volumes.with_volumes_matched(case, tables), (tables or {}).get("pools"))
    return replace(case, warnings=tuple(earlier.get(one.cause, one) for one in case.warnings))


def as_typed(case: Case, tables: Mapping[str, Table]) -> Case:
    """The case that was just read from these files, as it was before it was matched. The record keeps that."""
    typed: dict[str, Any] = {name: conform(name, tables[name].frame) for name in (*DEMAND, "pools") if name in tables}
    return replace(without_lane_volumes(case), **typed)
