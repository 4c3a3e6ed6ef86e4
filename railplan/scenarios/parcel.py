"""Planning a scenario in another process, which may be on another machine and share no files with this one."""

import io
import threading
from dataclasses import replace

import polars as pl

from railplan.case.model import Case, case_from_tables
from railplan.options import OnProgress, Options
from railplan.plan.model import Plan
from railplan.scenarios.model import Scenario
from railplan.scenarios.variant import vary

# HiGHS keeps one pool of threads a process, and a solve uses every core it is given.
_ONE_SOLVE_AT_A_TIME = threading.Lock()


class Parcel:
    """The base case, compressed for the journey. Not a dataclass, as Prefect would search one through."""

    def __init__(self, case: Case) -> None:
        self.settings = case.settings
        self.tables = {name: _packed(frame) for name, frame in case.tables().items()}

    def plan(self, scenario: Scenario, options: Options, on_progress: OnProgress | None = None) -> "Reply":
        from railplan.actions.plan import plan_case

        with _ONE_SOLVE_AT_A_TIME:
            case = case_from_tables(self.settings, {name: pl.read_parquet(data) for name, data in self.tables.items()})
            return Reply(plan_case(vary(case, scenario), options, on_progress))


class Reply:
    """A plan without its case, which is large and which the sender can make again."""

    def __init__(self, plan: Plan) -> None:
        self._plan = replace(plan, case=case_from_tables(plan.case.settings, {}))

    def plan_for(self, case: Case) -> Plan:
        return replace(self._plan, case=case)


def _packed(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1)
    return buffer.getvalue()
