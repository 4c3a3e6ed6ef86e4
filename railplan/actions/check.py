"""Checks a plan's folder, whoever wrote it. It needs only the moves, the requests' prices and the summary."""

import json
import math
from pathlib import Path
from typing import Any

from railplan.case.model import Case
from railplan.case.problems import InputError, Problem
from railplan.check.claim import Claim
from railplan.check.verdict import Verdict, check_claim
from railplan.store.files import NewerFormat, damaged, read_bytes, read_table, read_versioned_json
from railplan.store.summary_file import SUMMARY

_NEEDED = (SUMMARY, "moves.parquet", "requests.parquet")
_REPLANNED = "This is a replan, made for what was left of the month. Check it against the `case` folder inside it."


def ensure_plan_folder(folder: Path) -> None:
    if not any((folder / name).is_file() for name in _NEEDED[:2]):
        cause = f"no plan here. A plan is a folder with {', '.join(_NEEDED)}; give the case first, then the plan."
        raise InputError([Problem(cause, str(folder))])


def check_folder(case: Case, folder: Path) -> Verdict:
    """A lost or unreadable file is a fault of the plan."""
    try:
        claim = _read_claim(folder)
    except NewerFormat:
        raise
    except InputError as error:
        return Verdict(math.nan, math.nan, math.nan, tuple(map(str, error.problems)))
    verdict = check_claim(case, claim)
    if verdict.faults and claim.summary.get("replan"):
        return Verdict(verdict.profit, verdict.bound, verdict.gap, (*verdict.faults, _REPLANNED))
    return verdict


def _read_claim(folder: Path) -> Claim:
    summary = _read_summary(folder / SUMMARY)
    names = ["moves", "requests"]
    if (folder / "limits.parquet").exists():
        names.append("limits")
    # Another program's plan may have an orders.parquet that means something else.
    if isinstance(listed := summary.get("tables"), dict) and "orders" in listed:
        names.append("orders")
    return Claim({name: read_table(folder / f"{name}.parquet") for name in names}, summary)


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(read_bytes(path))
    except (ValueError, RecursionError):
        raise damaged(path, "it cannot be read as JSON") from None
    if not isinstance(summary, dict):
        raise damaged(path, "it holds no JSON object")
    return read_versioned_json(path) if {"format", "tables"} <= summary.keys() else summary
