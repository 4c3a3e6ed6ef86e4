"""`summary.json`: the plan's summary at the top level, the format, and what else belongs to the plan."""

from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from railplan.case.problems import Problem
from railplan.plan.model import Figures, Plan, Summary
from railplan.store.case_folder import stored_tables
from railplan.store.files import FORMAT, damaged, read_versioned_json, write_json
from railplan.tables.inputs import TABLES

SUMMARY = "summary.json"
PLAN_TABLES = ("moves", "requests", "limits", "shortfalls", "values", "orders", "changes")
OPTIONAL_TABLES = ("orders", "changes")
_FIGURES = ("month", "lookahead", "greedy_month", "greedy_lookahead")


@dataclass(frozen=True)
class Contents:
    """`tables` gives each plan table's columns, and `case_tables` the case's tables: so a lost file is noticed."""

    summary: Summary
    tables: dict[str, list[str]]
    case_tables: list[str]
    warnings: tuple[Problem, ...]


def plan_tables(plan: Plan) -> dict[str, Any]:
    return {name: frame for name in PLAN_TABLES if (frame := getattr(plan, name)) is not None}


def write_summary(plan: Plan, folder: Path) -> None:
    contents = {
        "tables": {name: frame.columns for name, frame in plan_tables(plan).items()},
        "case_tables": list(stored_tables(plan.case)),
        "warnings": [asdict(warning) | {"cause": str(warning.cause)} for warning in plan.case.warnings],
    }
    write_json(folder / SUMMARY, {"format": FORMAT, **asdict(plan.summary), **contents})


def read_contents(folder: Path) -> Contents:
    stored = read_versioned_json(folder / SUMMARY)
    try:
        return Contents(
            summary=_summary(stored),
            tables={
                name: list(stored["tables"][name])
                for name in PLAN_TABLES
                if name in stored["tables"] or name not in OPTIONAL_TABLES
            },
            case_tables=[name for name in TABLES if name in stored["case_tables"]],
            warnings=tuple(Problem(**warning) for warning in stored["warnings"]),
        )
    except KeyError as missing:
        raise damaged(folder / SUMMARY, f"it has no {missing}") from None
    except (TypeError, ValueError, AttributeError):
        raise damaged(folder / SUMMARY, "it does not hold the summary that Railplan wrote") from None


def _summary(stored: dict[str, Any]) -> Summary:
    numbers = {name: float(stored[name]) for name in ("profit", "bound", "gap", "gap_asked")}
    figures = {name: _figures(stored[name]) for name in _FIGURES}
    return Summary(**{**_known(Summary, stored), **numbers, **figures})


def _figures(stored: dict[str, Any]) -> Figures:
    known = _known(Figures, stored)
    if not all(isinstance(value, int | float | None) for value in known.values()):
        raise ValueError
    return Figures(**known)


def _known(kind: type, stored: dict[str, Any]) -> dict[str, Any]:
    """Unknown keys are passed over: a later version may add some within the same format."""
    return {field.name: stored[field.name] for field in fields(kind) if field.name in stored}
