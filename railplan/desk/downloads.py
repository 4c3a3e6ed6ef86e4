"""A run's report and workbook, in the reader's language. They say "draft" only while it has never been in force."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from railplan.desk.history import ShownRun
from railplan.model.problems import InputError
from railplan.record.files import checksum, damaged, read_versioned_json
from railplan.record.plan_folder import REPORT
from railplan.record.run_folder import CHECKSUMS
from railplan.report.page import language_of_page
from railplan.report.plan_page import plan_page
from railplan.report.tables import ReportTables
from railplan.report.workbook import plan_workbook


def report_file(run: ShownRun, name: str, is_draft: bool, lang: str) -> bytes:
    """As it was published, if that is whole, still true and in this language. Otherwise it is made again, in memory."""
    with suppress(InputError, OSError, KeyError):
        # The two files are written together, and only the page states its language.
        if bool(run.plan.summary.draft) == is_draft and language_of_page(_stored(run, REPORT)) == lang:
            return _stored(run, name)
    return _made(run, name, is_draft, lang)


def _stored(run: ShownRun, name: str) -> bytes:
    path = run.run.folder / name
    if run.run.has_checksums and checksum(path) != read_versioned_json(path.with_name(CHECKSUMS))["sha256"][name]:
        raise damaged(path)
    return path.read_bytes()


@lru_cache(4)
def _made(run: ShownRun, name: str, is_draft: bool, lang: str) -> bytes:
    plan = run.whole_plan()
    plan = replace(plan, summary=replace(plan.summary, draft=(plan.summary.draft or ["asked"]) if is_draft else None))
    tables = ReportTables(plan, lang)
    return plan_page(plan, tables, lang).encode() if name == REPORT else plan_workbook(plan, tables, lang)
