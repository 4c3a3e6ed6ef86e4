"""What a run leaves in Prefect's UI."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast
from uuid import UUID

import httpx
import polars as pl
from prefect import get_run_logger
from prefect.artifacts import (
    create_markdown_artifact,
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)
from railplan.flows.runtime import is_watched

from railplan.case.problems import Problem
from railplan.options import Progress
from railplan.plan.model import Plan
from railplan.progress import figures_text, first_problems

TOP_DECLINED, MOST_ROWS = 20, 200

# How full the bar is when a stage begins. The time that a solve needs is not known ahead.
_PERCENT = {"build": 5.0, "solve": 15.0, "round": 65.0, "check": 100.0}

_MARKUP = re.compile(r"[*`~<\[\\\n]|(?<!\w)_|&#?\w+;|^\W*[#>+-] |://|www\.")


def show_plan(plan: Plan, lang: str) -> None:
    if not is_watched():
        return
    from railplan.plan.summary_text import summary_text

    with _optional():
        headline = f"```\n{summary_text(plan.summary)}\n```"
        create_markdown_artifact(headline, "headline-figures", f"Plan from {plan.case.settings.start}")
        if declined := top_declined(plan, lang):
            _show_table(declined, "top-declined-requests", "The month's largest revenue left behind")
        if plan.changes is not None and plan.changes.height:
            first = plan.changes.sort("depart_date", maintain_order=True).head(MOST_ROWS)
            rows = first.cast({pl.Date: pl.String}).to_dicts()
            _show_table(rows, "changed-orders", f"The earliest {first.height} of {plan.changes.height} changes")


def top_declined(plan: Plan, lang: str) -> list[dict[str, Any]]:
    from railplan.explain.wording import reason_text

    left = pl.col("wagons") - pl.col("served")
    declined = plan.requests.filter(pl.col("period") == 0, left > 0).with_columns(revenue_left=left * pl.col("rate"))
    top = declined.sort("revenue_left", "request_id", descending=[True, False]).head(TOP_DECLINED)
    shown = ("request_id", "client", "origin", "destination", "wagons", "served", "rate", "break_even_rate")
    return [{name: row[name] for name in shown} | {"reason": reason_text(row, lang)} for row in top.to_dicts()]


def show_errors(problems: Sequence[Problem]) -> None:
    _show_problems(problems, "validation-errors", "Errors in the input")


def show_warnings(problems: Sequence[Problem]) -> None:
    _show_problems(problems, "validation-warnings", "Warnings about the input")


def _show_problems(problems: Sequence[Problem], key: str, title: str) -> None:
    if problems and is_watched():
        shown = first_problems(problems, MOST_ROWS)
        rows = [{"file": one.file, "row": one.row, "column": one.column, "cause": one.cause} for one in shown]
        with _optional():
            _show_table(rows, key, f"{title}: {len(shown)} of {len(problems)}")


def _show_table(rows: list[dict[str, Any]], key: str, description: str) -> None:
    create_table_artifact([{name: as_text(cell) for name, cell in row.items()} for row in rows], key, description)


def as_text(cell: object) -> object:
    """Prefect's older UI reads a cell as Markdown, so users' text that looks like some goes into a code span."""
    if not (isinstance(cell, str) and _MARKUP.search(cell)):
        return cell
    fence = "`" * (1 + max(map(len, re.findall("`+", cell)), default=0))
    return f"{fence} {' '.join(cell.split())} {fence}"


class ProgressBar:
    """One artifact that follows a solve."""

    def __init__(self) -> None:
        self._id: UUID | None = None
        self._stage = ""

    def show(self, progress: Progress, news: bool) -> None:
        if not is_watched() or progress.stage not in _PERCENT or (progress.stage == self._stage and not news):
            return
        self._stage = progress.stage
        percent, text = _PERCENT[progress.stage], f"Solver: {figures_text(progress) or progress.stage}"
        with _optional():
            if self._id is None:
                self._id = cast(UUID, create_progress_artifact(percent, "solver-progress", text))
            else:
                update_progress_artifact(self._id, percent, text)


@contextmanager
def _optional() -> Iterator[None]:
    """A plan is worth more than its picture in the UI."""
    try:
        yield
    except httpx.HTTPError as error:
        get_run_logger().warning("An artifact could not be saved: %s", error)
