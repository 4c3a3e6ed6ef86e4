"""The settings of a case, in words. They are checked by the reader's own rules before they are saved."""

from dataclasses import replace
from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Depends, Request
from fastapi.responses import Response

from railplan.desk.case_places import stated_in
from railplan.desk.forms import Typed
from railplan.desk.rendering import go_to, refuse_form, show
from railplan.desk.tables.fields import Field, figure, typed_value
from railplan.desk.tables.saving import Refused
from railplan.desk.titles import setting_title
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import phrases
from railplan.model.problems import Problem, digest
from railplan.model.tables.inputs import SETTINGS
from railplan.model.tables.inputs.columns import each
from railplan.model.tables.spec import Spelling
from railplan.reading.settings import SettingEntry, StatedSettings, check_settings, setting_named
from railplan.reading.source import Source
from railplan.reading.table import Table
from railplan.record.desk.cases import UploadedCase, existing_case

router = APIRouter(prefix="/cases/{name}/settings", dependencies=[needs("rates")])

_GROUPS = {
    "month": each("lookahead_days"),
    "loading": each("max_pace; min_group"),
    "money": each("empty_run_fee; redirect_fee; idle_cost_per_day; overflow_cost_per_day; vat_percent"),
    "times": each("unloading_days; loaded_extra_days; empty_extra_days; km_per_day; spread"),
    "repairs": each("repair_notice_days; repair_notice_km"),
}
_KEYS = [key for key in SETTINGS.schema if key not in ("start", "days")]  # those two are on the month's own page
_GROUPS["files"] = tuple(key for key in _KEYS if all(key not in keys for keys in _GROUPS.values()))
_CHOICES = {"decimal_mark": {",": "comma", ".": "point"}, "date_order": {"dmy": "day_first", "mdy": "month_first"}}


async def _sent(request: Request) -> dict[str, str]:
    return {name: text.strip() for name, text in (await request.form()).items() if isinstance(text, str)}


@router.get("")
def settings_page(viewer: CurrentViewer, name: str) -> Response:
    case = existing_case(viewer.workspace, name)
    revision, given = case.revision(), stated_in(case)
    fields, review = _fields(viewer, given), viewer.desk.reviews.wait_for(case)
    groups = {group: [fields[key] for key in keys] for group, keys in _GROUPS.items()}
    faults = digest(
        (error for error in review.account.errors if (error.code or "").startswith("settings.")), viewer.lang
    )
    return show(viewer, "settings", case=case, revision=revision, review=review, groups=groups, faults=faults)


@router.post("", dependencies=[needs("plan")])
def save(
    viewer: CurrentViewer, name: str, revision: Typed, sent: Annotated[dict[str, str], Depends(_sent)]
) -> Response:
    """Only what was changed is written, so the rest of the file stays as its owner wrote it."""
    case = existing_case(viewer.workspace, name)
    case.ensure_unchanged(revision)
    given = stated_in(case)
    changed = {
        key: _as_setting(
            typed_value(SETTINGS[key], sent[key], Spelling()) if key not in _CHOICES else sent[key] or None
        )
        for key, field in _fields(viewer, given).items()
        if sent.get(key, field.value) != field.value
    }
    if faults := _faults(given, changed):
        return refuse_form(viewer, Refused(faults))
    case.edit_settings(_edits(case, given, changed), viewer.user.name, revision)
    return go_to(viewer, f"/cases/{name}/settings", "saved" if changed else "same")


def _fields(viewer: Viewer, given: StatedSettings) -> dict[str, Field]:
    """A value that the reader refuses is shown as it was typed."""
    typed = {setting_named(entry.key): str(entry.value) for entry in given.entries if entry.value is not None}
    read = vars(given.spelling) | (vars(given.settings) if given.settings else {})
    read |= {key: value for key, value in vars(given.defaults).items() if value is not None}
    faulty = {error.values.get("key") for error in given.errors}
    fields = {}
    for key in _KEYS:
        value = read.get(key) if key in given.stated and key not in faulty else None
        text = figure(value, viewer.lang) if isinstance(value, int | float) else str(value or typed.get(key, ""))
        hint = viewer.words(f"desk_settings.{key}") if key in phrases("desk_settings") else None
        field = Field(key, setting_title(key, viewer.lang), "number", text, hint)
        if key in _CHOICES:
            options = {value: viewer.words(f"desk_settings.{word}") for value, word in _CHOICES[key].items()}
            field = replace(field, control="choice", options=[*(({text: text} if text else {}) | options).items()])
        fields[key] = field
    return fields


def _as_setting(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _faults(given: StatedSettings, changed: dict[str, Any]) -> dict[str, list[Problem]]:
    """Of every field, whether it was changed or not. The file's other faults are told on the month's page."""
    entries = [entry for entry in given.entries if setting_named(entry.key) not in changed]
    entries += [SettingEntry(key, value) for key, value in changed.items()]
    faults: dict[str, list[Problem]] = {}
    for error in check_settings(entries, given.file).errors:
        key = "lookahead_days" if "settings.long_horizon" in error.kind else error.values.get("key")
        if error.code == "settings.fault" and key in _KEYS:
            faults[key] = [Problem(error.values["cause"])]
    # In the settings' file the point of 1.500 is a decimal one. In a form it leaves doubt.
    for key in (key for key, value in changed.items() if isinstance(value, str) and key not in {*faults, *_CHOICES}):
        cell = Table(Source("", SETTINGS, "sheet", {key: key}), pl.DataFrame({"row": [1], key: [changed[key]]}))
        faults |= {key: cell.errors} if cell.errors else {}
    return faults


def _edits(case: UploadedCase, given: StatedSettings, changed: dict[str, Any]) -> dict[tuple[str, ...], Any]:
    """The file may have a setting under another spelling. One that a workbook's sheet has is unset by a blank."""
    edits: dict[tuple[str, ...], Any] = {(key,): None for key in case.settings() if setting_named(key) in changed}
    has_sheet = any(entry.file for entry in given.entries)
    return edits | {(key,): "" if value is None and has_sheet else value for key, value in changed.items()}
