"""`summary.json`: the plan's summary at the top level, the format, and what else belongs to the plan.

Warnings are stored with their codes and values, so that one stored today can be shown later in any language.
"""

from dataclasses import asdict, dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any, get_args, get_type_hints

from railplan.model.messages import AS_WRITTEN, LANGUAGES, Message, render, say, worded_by
from railplan.model.plan import Figures, Plan, Summary
from railplan.model.problems import Problem
from railplan.model.tables.inputs import TABLES
from railplan.model.tables.outputs import OUTPUTS
from railplan.record.case_folder import stored_tables
from railplan.record.files import FORMAT, as_json, damaged, read_versioned_json, record_from, write_bytes

SUMMARY = "summary.json"
IN_EVERY_PLAN = ("moves", "requests", "limits", "shortfalls", "values")
_FIGURES = [name for name, kind in get_type_hints(Summary).items() if Figures in (kind, *get_args(kind))]


@dataclass(frozen=True)
class PlanContents:
    """`tables` gives each plan table's columns, and `case_tables` the case's tables: so a lost file is noticed."""

    summary: Summary
    tables: dict[str, list[str]]
    case_tables: list[str]
    warnings: tuple[Problem, ...]


def write_summary(plan: Plan, folder: Path) -> None:
    contents = {
        "tables": {name: frame.columns for name, frame in plan.tables().items()},
        "case_tables": list(stored_tables(plan.case)),
        "warnings": [stored_problem(warning) for warning in plan.case.warnings],
    }
    write_bytes(folder / SUMMARY, as_json({"format": FORMAT, **asdict(plan.summary), **contents}))


def read_contents(folder: Path, with_warnings: bool = True) -> PlanContents:
    """The warnings are most of the work."""
    stored = read_versioned_json(folder / SUMMARY)
    try:
        tables = [name for name in OUTPUTS if name in stored["tables"] or name in IN_EVERY_PLAN]
        return PlanContents(
            summary=_summary(stored),
            tables={name: list(stored["tables"][name]) for name in tables},
            case_tables=[name for name in TABLES if name in stored["case_tables"]],
            warnings=tuple(map(problem_from, stored["warnings"] if with_warnings else ())),
        )
    except KeyError as key:
        raise damaged(folder / SUMMARY, say("store.no_key", key=str(key))) from None
    except (TypeError, ValueError, AttributeError):
        raise damaged(folder / SUMMARY) from None


def stored_problem(problem: Problem) -> dict[str, Any]:
    """`cause` is the English text, and `message` its code and values."""
    return {**vars(problem), "message": to_json(problem.cause)}


def problem_from(stored: dict[str, Any]) -> Problem:
    return record_from(Problem, {**stored, "cause": from_json(stored.get("message", stored["cause"]))})


def _summary(stored: dict[str, Any]) -> Summary:
    headline = {name: float(stored[name]) for name in ("profit", "bound", "gap", "gap_asked")}
    headline |= {name: stored[name] for name in ("status", "month", "lookahead")}
    figures = {name: _figures(stored[name]) for name in _FIGURES if stored.get(name) is not None}
    return record_from(Summary, {**stored, **headline, **figures})


def _figures(stored: dict[str, Any]) -> Figures:
    figures = record_from(Figures, {**stored, "profit": float(stored["profit"])})
    if not all(isinstance(value, int | float | None) for value in vars(figures).values()):
        raise ValueError
    return figures


def to_json(value: Any) -> Any:
    """A message, or any value of one."""
    if isinstance(value, Message):
        values = {name: to_json(item) for name, item in value.values.items()}
        return {"code": value.code, "values": values, "text": str(value)}
    if isinstance(value, date):
        return {"moment" if isinstance(value, datetime) else "date": value.isoformat()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return value if isinstance(value, str | int | float | None) else str(value)


def from_json(stored: Any) -> Any:
    """A message whose code or values this release no longer knows comes back as its English text."""
    if isinstance(stored, list):
        return [from_json(item) for item in stored]
    if not isinstance(stored, dict):
        return stored
    if "code" not in stored:
        return datetime.fromisoformat(stored["moment"]) if "moment" in stored else date.fromisoformat(stored["date"])
    values = {name: from_json(item) for name, item in stored["values"].items()}
    message = Message(stored["code"], values, stored["text"])
    try:
        with worded_by(AS_WRITTEN):
            for lang in LANGUAGES:
                render(message, lang)
    except (OSError, KeyError, TypeError, ValueError):
        return stored["text"]
    return message
