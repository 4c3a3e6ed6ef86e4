"""Writes a plan's workbook and HTML report."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from railplan.model.messages import LANGUAGES, say
from railplan.model.plan import Plan
from railplan.model.problems import InputError
from railplan.record.files import write_files
from railplan.record.plan_folder import REPORT, WORKBOOK
from railplan.report.plan_page import plan_page
from railplan.report.tables import ReportTables
from railplan.report.workbook import plan_workbook


def write_reports(plan: Plan, folder: Path, lang: str = "en") -> tuple[Path, Path]:
    """Writes both into `folder`, and gives their paths."""
    if lang not in LANGUAGES:
        raise InputError(say("report.bad_language", languages=LANGUAGES, lang=repr(lang)))
    tables, folder = ReportTables(plan, lang), Path(folder)
    with ThreadPoolExecutor(1) as pool:
        page = pool.submit(plan_page, plan, tables, lang)
        write_files(folder, {WORKBOOK: plan_workbook(plan, tables, lang), REPORT: page.result().encode()})
    return folder / WORKBOOK, folder / REPORT
