"""Checks a plan's folder, whoever wrote it. It needs only the moves, the requests' prices and the summary."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from railplan.check.claim import Claim
from railplan.check.verdict import Verdict, check_claim
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.record.files import NewerFormat, damaged, read_bytes, read_table, read_versioned_json
from railplan.record.summary_file import SUMMARY

_NEEDED = (SUMMARY, "moves.parquet", "requests.parquet")


def ensure_plan_folder(folder: Path) -> None:
    if not any((folder / name).is_file() for name in _NEEDED[:2]):
        raise InputError([Problem(say("check.no_plan", files=_NEEDED), str(folder))])


def check_folder(case: Case, folder: Path) -> Verdict:
    """A lost or unreadable file is a fault of the plan."""
    try:
        claim = _read_claim(folder)
    except NewerFormat:
        raise
    except InputError as error:
        return Verdict(math.nan, math.nan, math.nan, tuple(map(_as_fault, error.problems)))
    verdict = check_claim(case, claim)
    if verdict.faults and claim.summary.get("replan"):
        return replace(verdict, faults=(*verdict.faults, say("check.replanned")))
    if verdict.faults and case.locations is not None and (folder / "case").is_dir():
        return replace(verdict, faults=(*verdict.faults, say("check.learnt")))
    return verdict


def _as_fault(problem: Problem) -> str:
    return say("check.in_table", table=problem.file, cause=problem.cause) if problem.file else problem.cause


def _read_claim(folder: Path) -> Claim:
    summary = _read_summary(folder / SUMMARY)
    names = ["moves", "requests"]
    if (folder / "limits.parquet").exists():
        names.append("limits")
    # Another program's plan may have an orders.parquet that means something else.
    if isinstance(listed := summary.get("tables"), dict):
        names += [name for name in ("orders", "pin_costs", "pinned_wagons") if name in listed]
    return Claim({name: read_table(folder / f"{name}.parquet") for name in names}, summary)


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(read_bytes(path))
    except (ValueError, RecursionError):
        raise damaged(path, say("check.not_json")) from None
    if not isinstance(summary, dict):
        raise damaged(path, say("check.no_json_object"))
    return read_versioned_json(path) if {"format", "tables"} <= summary.keys() else summary
