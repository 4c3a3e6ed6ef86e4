"""What a run leaves in Prefect's UI."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast
from uuid import UUID

import polars as pl
from prefect import get_run_logger
from prefect.artifacts import (
    create_link_artifact,
    create_markdown_artifact,
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)
from railplan.flows.connection import DESK_PORT, LOOPBACK

from railplan.model.messages import OptionNames, render, say, words
from railplan.model.observer import stage_name
from railplan.model.plan import Plan
from railplan.model.problems import Problem, first_problems
from railplan.record.desk.folder import desk_url
from railplan.record.plan_folder import REPORT, WORKBOOK
from railplan.runs.publish import Published

TOP_DECLINED, MOST_ROWS = 20, 200

# How full the bar is when a stage begins. The time that a solve needs is not known ahead.
_PERCENT = {"build": 5.0, "solve": 15.0, "round": 65.0, "check": 90.0, "publish": 100.0}

_MARKUP = re.compile(r"[*`~<\[\\\n]|(?<!\w)_|&#?\w+;|^\W*[#>+-] |://|www\.")


def show_published(published: Published, workspace: Path, lang: str) -> None:
    from railplan.report.summary_text import summary_text
    from railplan.report.tables import top_declined

    plan = published.plan
    with _optional():
        title = words("artifacts.headline", lang, start=plan.case.settings.start)
        create_markdown_artifact(_fenced(summary_text(plan, lang)), "headline-figures", title)
        link_run(published.run_id, workspace, lang)
        declined = top_declined(plan, lang, TOP_DECLINED)
        show_table(_rows(declined), "top-declined-requests", words("artifacts.declined", lang))
        _show_changes(plan, lang)


def _show_changes(plan: Plan, lang: str) -> None:
    from railplan.report.labels import with_headers
    from railplan.report.orders import changed_orders

    if plan.changes is not None:
        changes = changed_orders(plan, plan.changes, lang).sort("depart_date", maintain_order=True)
        title = words("artifacts.changes", lang, shown=min(changes.height, MOST_ROWS), count=changes.height)
        show_table(_rows(with_headers(changes.head(MOST_ROWS), lang)), "changed-orders", title)


def _rows(table: pl.DataFrame) -> list[dict[str, Any]]:
    return table.cast({pl.Date: pl.String}).to_dicts()


def link_run(run_id: str, workspace: Path, lang: str) -> None:
    """The desk serves the files, as a browser opens no local file from a web page. Their paths are given too."""
    desk = os.environ.get("RAILPLAN_DESK_URL") or desk_url(workspace) or f"http://{LOOPBACK}:{DESK_PORT}"
    page = f"{desk.rstrip('/')}/runs/{run_id}"
    with _optional():
        create_link_artifact(page, words("artifacts.desk_page", lang), "desk-page", run_id)
        for key, name in {"report": REPORT, "workbook": WORKBOOK}.items():
            if (file := workspace.resolve() / "runs" / run_id / name).exists():
                create_link_artifact(f"{page}/{name}", words(f"artifacts.{key}", lang), key, _code(str(file)))


def link_page(page: str, lang: str) -> None:
    with _optional():
        create_link_artifact(page, words("artifacts.desk_job", lang), "desk-job")


def show_errors(problems: Sequence[Problem], lang: str, options: OptionNames) -> None:
    _show_problems(problems, "errors", lang, options)


def show_warnings(problems: Sequence[Problem], lang: str, options: OptionNames) -> None:
    _show_problems(problems, "warnings", lang, options)


def _show_problems(problems: Sequence[Problem], kind: str, lang: str, options: OptionNames) -> None:
    rows = [
        {"file": one.file, "row": one.row, "column": one.column, "cause": render(one.cause, lang, options)}
        for one in first_problems(problems, MOST_ROWS)
    ]
    show_table(rows, f"validation-{kind}", words(f"artifacts.{kind}", lang, shown=len(rows), count=len(problems)))


def show_table(rows: Sequence[Mapping[str, Any]], key: str, description: str) -> None:
    if rows:
        with _optional():
            cells = [{name: as_text(_rounded(cell)) for name, cell in row.items()} for row in rows]
            create_table_artifact(cells, key, description)


def _rounded(cell: object) -> object:
    """To the kopeck, or to four digits for a share or a gap."""
    if not isinstance(cell, float):
        return cell
    return round(cell, 2) if abs(cell) >= 1 else float(f"{cell:.4g}")


def as_text(cell: object) -> object:
    """Prefect's older UI reads a cell as Markdown, so users' text that looks like some goes into a code span."""
    return _code(cell) if isinstance(cell, str) and _MARKUP.search(cell) else cell


def _code(text: str) -> str:
    return f"{_fence(text, 1)} {' '.join(text.split())} {_fence(text, 1)}"


def _fenced(text: str) -> str:
    return f"{_fence(text, 3)}\n{text}\n{_fence(text, 3)}"


def _fence(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])


class ProgressBar:
    """One artifact that follows a solve."""

    def __init__(self, lang: str) -> None:
        self._lang, self._stage, self._figures = lang, "", ""
        self._id: UUID | None = None
        self._lost = False

    def begin(self, stage: str) -> None:
        if stage in _PERCENT:
            self._stage = stage
            self._send()

    def show(self, figures: str) -> None:
        if figures != self._figures:
            self._figures = figures
            self._send()

    def _send(self) -> None:
        if self._lost or not self._stage:
            return
        text = words("artifacts.progress", self._lang, state=self._figures or stage_name(self._stage, self._lang))
        self._lost = True  # each call to a server that is down would hold the solver up for a minute of retries
        with _optional():
            if self._id is None:
                self._id = cast(UUID, create_progress_artifact(_PERCENT[self._stage], "solver-progress", text))
            else:
                update_progress_artifact(self._id, _PERCENT[self._stage], text)
            self._lost = False


@contextmanager
def _optional() -> Iterator[None]:
    """A plan is worth more than its picture in the UI."""
    try:
        yield
    except Exception as error:
        get_run_logger().warning("%s", say("artifacts.not_saved", cause=str(error)))
