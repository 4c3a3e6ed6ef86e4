"""Gives a demo's desk what only people's work would: uploaded files, a pin, and drafts to decide on."""

import shutil
from datetime import timedelta
from pathlib import Path
from typing import Any

from railplan.desk.history import History, ShownRun
from railplan.desk.what_if import WhatIf
from railplan.desk.worker import request_of
from railplan.model.messages import words
from railplan.model.observer import Observer
from railplan.record.desk.cases import CaseFolder, new_case, uploaded_cases
from railplan.record.desk.jobs import Jobs, Kind
from railplan.record.desk.pin_log import PinLog
from railplan.record.files import staging
from railplan.runs.run import run

_WHO = "demo"
_HELD_DAYS = 3


def seed_desk(workspace: Path, case_folder: Path, lang: str = "en") -> None:
    """The workspace has a plan in force, made from `case_folder`. A desk that has been used is left alone."""
    if uploaded_cases(workspace):
        return
    current = History(workspace).current()
    with staging(workspace) as work, new_case(workspace, f"{current.month:%Y-%m}").change(_WHO, None) as case:
        case.copy_from(CaseFolder(shutil.copytree(case_folder, work / "case")))  # people edit the demo's own in place
    what_if = WhatIf.model_validate({"label": words("desk.demo_what_if", lang), "fleet": 10})
    _do(workspace, "what_if", what_if.label, {"base": current.run_id, "what_if": what_if.model_dump(), "lang": lang})
    if _hold_a_wagon(workspace, current, lang):
        _do(workspace, "morning", None, {"base": current.run_id, "as_of": None, "lang": lang})


def _hold_a_wagon(workspace: Path, current: ShownRun, lang: str) -> bool:
    """The first that is to be loaded, so that holding it changes something."""
    loads = current.table("orders").drop_nulls("wagon_number").filter(kind="loaded").sort("depart_date", "wagon_number")
    for order in loads.head(1).iter_rows(named=True):
        pin = {
            "action": "hold",
            "wagon_number": order["wagon_number"],
            "until": order["depart_date"] + timedelta(_HELD_DAYS),
        }
        PinLog(workspace).place(pin | {"month": current.month, "note": words("desk.demo_note", lang)}, _WHO, set())
    return not loads.is_empty()


def _do(workspace: Path, kind: Kind, label: str | None, terms: dict[str, Any]) -> None:
    job = Jobs(workspace).add(kind, _WHO, label, terms, lambda folder: None)
    job.report(status="done", run_id=run(request_of(job), Observer()).run_id)
