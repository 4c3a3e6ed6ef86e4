"""A run's report and workbook, which say "draft" only while it has never been in force."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from railplan.desk.history import ShownRun
from railplan.model.problems import InputError
from railplan.record.files import checksum, read_versioned_json
from railplan.record.plan_folder import REPORT
from railplan.record.run_folder import CHECKSUMS
from railplan.report.plan_page import plan_page
from railplan.report.tables import ReportTables
from railplan.report.workbook import plan_workbook


def report_file(run: ShownRun, name: str, is_draft: bool, lang: str) -> bytes:
    """As it was published, if that is still true and whole. Otherwise it is made again, in memory."""
    path = run.run.folder / name
    with suppress(InputError, OSError, KeyError):
        is_whole = (
            not run.run.has_checksums
            or checksum(path) == read_versioned_json(path.with_name(CHECKSUMS))["sha256"][name]
        )
        if is_whole and bool(run.plan.summary.draft) == is_draft:
            return path.read_bytes()
    return _made(run, name, is_draft, lang)


@lru_cache(2)
def _made(run: ShownRun, name: str, is_draft: bool, lang: str) -> bytes:
    plan = run.whole_plan()
    plan = replace(plan, summary=replace(plan.summary, draft=(plan.summary.draft or ["asked"]) if is_draft else None))
    tables = ReportTables(plan, lang)
    return plan_page(plan, tables, lang).encode() if name == REPORT else plan_workbook(plan, tables, lang)
