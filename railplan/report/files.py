"""Writes a plan's workbook and HTML report."""

import os
import uuid
from pathlib import Path

from railplan.plan.model import Plan
from railplan.report import month_tables
from railplan.report.plan_page import plan_page
from railplan.report.words import Words
from railplan.report.workbook import plan_workbook

WORKBOOK, REPORT = "plan.xlsx", "report.html"


def write_reports(plan: Plan, folder: Path, lang: str = "en") -> tuple[Path, Path]:
    """Writes both into `folder`, and gives their paths."""
    words, folder = Words(lang), Path(folder)
    requests = month_tables.requests(plan, words)
    workbook, page = plan_workbook(plan, requests, words), plan_page(plan, requests, words)
    folder.mkdir(parents=True, exist_ok=True)
    return _replace(folder / WORKBOOK, workbook), _replace(folder / REPORT, page.encode())


def _replace(path: Path, content: bytes) -> Path:
    """A write that fails leaves the earlier file as it was."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        draft.write_bytes(content)
        os.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
    return path
