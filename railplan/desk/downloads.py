"""A run's report and workbook. They are made again in memory, in the reader's language and in the desk's words."""

from dataclasses import replace
from functools import lru_cache

from railplan.desk.history import ShownRun
from railplan.record.plan_folder import REPORT
from railplan.report.plan_page import plan_page
from railplan.report.tables import ReportTables
from railplan.report.workbook import plan_workbook


@lru_cache(4)
def report_file(run: ShownRun, name: str, is_draft: bool, lang: str) -> bytes:
    """It says "draft" only while the run has never been in force."""
    plan = run.whole_plan()
    plan = replace(plan, summary=replace(plan.summary, draft=(plan.summary.draft or ["asked"]) if is_draft else None))
    tables = ReportTables(plan, lang)
    return plan_page(plan, tables, lang).encode() if name == REPORT else plan_workbook(plan, tables, lang)
