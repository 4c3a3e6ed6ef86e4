"""The tables that name what other tables hold, and which may come from other sources than those."""

from collections.abc import Mapping
from dataclasses import replace

from railplan.model.case import Case
from railplan.reading.clean import pools, volumes
from railplan.reading.table import Table


def matched(case: Case, tables: Mapping[str, Table] | None = None) -> Case:
    """With its pools and volumes spelt exactly. `tables` are its files, if they have just been read.

    The warnings of an earlier matching go, but one that is still true keeps its file and row.
    """
    earlier = {one.cause: one for one in case.warnings if one.code in (*pools.MATCHING, *volumes.MATCHING)}
    case = replace(case, warnings=tuple(one for one in case.warnings if one.cause not in earlier))
    case = pools.with_pools_matched(volumes.with_volumes_matched(case, tables), (tables or {}).get("pools"))
    return replace(case, warnings=tuple(earlier.get(one.cause, one) for one in case.warnings))
