"""Writes a plan's workbook and HTML report."""

from pathlib import Path

from railplan.plan.model import Plan
from railplan.report import month_tables
from railplan.report.plan_page import plan_page
from railplan.report.words import Words
from railplan.report.workbook import plan_workbook
from railplan.store.files import write_bytes
from railplan.store.staging import staging

WORKBOOK, REPORT = "plan.xlsx", "report.html"


def write_reports(plan: Plan, folder: Path, lang: str = "en") -> tuple[Path, Path]:
    """Writes both into `folder`, and gives their paths."""
    words, folder = Words(lang), Path(folder)
    requests = month_tables.requests(plan, words)
    workbook, page = plan_workbook(plan, requests, words), plan_page(plan, requests, words)
    folder.mkdir(parents=True, exist_ok=True)
    with staging(folder) as work:  # a write that fails leaves the earlier files as they were
        write_bytes(work / WORKBOOK, workbook)
        write_bytes(work / REPORT, page.encode())
        return _move(work / WORKBOOK, folder), _move(work / REPORT, folder)


def _move(draft: Path, folder: Path) -> Path:
    try:
        return draft.replace(folder / draft.name)
    except OSError as error:  # on Windows, where the workbook is open in Excel
        raise OSError(error.errno, error.strerror, str(folder / draft.name)) from None
