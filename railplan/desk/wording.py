"""How the pages put a message into words: with no key of the settings, no flag and no raw id.

A phrase that sends its reader to `case.toml` or to a command has a stand-in in `phrases/desk_advice.toml`. A value that
is a code is shown as what it stands for. Both happen as a message is shown, so they hold for stored messages too.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import polars as pl
from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from railplan.desk.history import ShownRun
from railplan.desk.titles import column_title, setting_title, table_title
from railplan.desk.viewer import Viewer
from railplan.model.case import day_of, lane_of
from railplan.model.messages import AS_WRITTEN, Message, Wording, phrases, render, say, worded_by, words
from railplan.model.problems import InputError
from railplan.record.desk.cases import SETTINGS, existing_case
from railplan.record.desk.pin_log import PinLog

_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]+")  # of a run, a job or a pin
_CODES = re.compile(r"\d{5,6}(-\d{5,6}(/\d\d\.\d\d)?(/\d+)?)?")  # a station's, or the id made for a request between two
_AS_TYPED = ("code", "text", "wagon", "wagons", "wagon_number", "quota", "client", "cargo", "who")
# What the files in each folder of the workspace hold.
_HOLDERS = {
    **dict.fromkeys(("entries", "decisions", "books", "arrivals", "actuals"), "record"),
    **{"snapshots": "tables", "runs": "plans", "desk/pins": "pins", "desk/jobs": "job"},
}


class InDeskWords:
    """Middleware. The API is for programs, which need the keys and the ids."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"].startswith("/api/"):
            return await self.app(scope, receive, send)
        with worded_by(DeskWording(Viewer(Request(scope)))):
            await self.app(scope, receive, send)


class DeskWording(Wording):
    """Stations and pins are looked up in `run`, or else in the month or the plan that the address is about."""

    def __init__(self, viewer: Viewer, run: ShownRun | None = None) -> None:
        self.viewer, self._given = viewer, run
        self._meanings: dict[str, Callable[[str], str]] = {
            **dict.fromkeys(("origin", "destination", "station", "at"), self._places),
            **dict.fromkeys(("request", "request_id", "requests", "gone", "added", "ids"), self._request),
            **dict.fromkeys(("run", "draft"), self._plan),
            **dict.fromkeys(("pin", "pins"), self._pin),
            **dict.fromkeys(("table", "shape"), table_title),
            "request_on_lane": partial(self._request, phrase="no_number"),
            "file": self._file,
        }

    def code(self, code: str) -> str:
        key = code.replace(".", "_")
        return f"desk_advice.{key}" if key in phrases("desk_advice") else code

    def term(self, kind: str, name: str, lang: str) -> str:
        """A stand-in may name a `{rule.max_pace}`, a column's `{head.loaded_days}`, and `{place.lists}`."""
        if kind == "place":
            is_here = self.viewer.request.url.path == f"/cases/{self._in_address('name')}"
            return words("desk_names.below" if is_here else "desk_names.on_months_page", lang)
        if kind == "head":
            return column_title(name, lang)
        if kind == "rule":
            return setting_title(name, lang)
        if f"option_{name}" in phrases("desk_names"):
            return words(f"desk_names.option_{name}", lang)
        return super().term(kind, name, lang)

    def value(self, name: str, values: Mapping[str, Any], lang: str) -> Any:
        value, table = values[name], values.get("table")
        if isinstance(value, list | tuple):
            return [self.value(name, {name: item, "table": table}, lang) for item in value]
        if name == "codes":  # the message is about the codes themselves
            with worded_by(AS_WRITTEN):
                return render(value, lang)
        if not isinstance(value, str) or isinstance(value, Message) or name in _AS_TYPED:
            return value
        if name in ("column", "columns", "changed") or (name == "header" and (table or "_" in value)):
            return column_title(value, lang, table)
        if name in ("key", "keys"):
            return setting_title(value, lang)
        return self._meanings.get(name, self._by_its_look)(value)

    def _by_its_look(self, text: str) -> str:
        """For a value whose name does not say what it is."""
        if _CODES.fullmatch(text):
            return self._request(text) if "-" in text else self._places(text)
        if _ID.fullmatch(text):
            return self._plan(text)
        return self._file(text) if self._within_workspace(text) is not None else text

    def _places(self, listed: str) -> str:
        return ", ".join(self._stations.get(code.strip('"'), code) for code in listed.split("|"))

    def _request(self, request_id: str, phrase: str = "lane") -> str:
        """One that came with no number goes by its lane, and by its place there unless it is the first."""
        bare = request_id.strip('"')
        whole, _, ends = bare.rpartition("/")
        if whole and (lane := lane_of(ends, self._stations)):  # one lane of a request that lists several
            title = say("desk_names.lane", origin=lane[0], destination=lane[1])
            return say("desk_names.lane_of", whole=whole, title=title) if phrase == "lane" else whole
        if "-" not in bare or not (lane := lane_of(bare, self._stations)):
            return request_id
        day = day_of(bare)
        title = say(f"desk_names.{phrase}{'_on' if day else ''}", origin=lane[0], destination=lane[1], day=day)
        return title if lane[2] == 1 else say("desk_names.again", title=title, place=lane[2])

    def _plan(self, run_id: str) -> str:
        run = self.viewer.desk.history.listing().runs.get(run_id)
        return say("desk_names.plan", title=self.viewer.title(run)) if run else say("desk_names.lost")

    def _pin(self, pin_id: str) -> str:
        """It goes by what it says."""
        if (pin := self._pins.get(pin_id)) is None or f"action_{pin['action']}" not in phrases("pins"):
            return say("desk_names.lost") if _ID.fullmatch(pin_id) else pin_id
        told = ("wagon_number" if pin["wagon_number"] else "wagons", "origin", "request_id", "station", "until")
        parts = [say(f"desk_names.pin_{name}", **{name: pin[name]}) for name in told if pin[name]]
        return say("desk_names.pin", action=say(f"pins.action_{pin['action']}"), parts=parts)

    def _file(self, file: str) -> str:
        """People's own files keep their names. The desk's go by what they hold."""
        if (parts := self._within_workspace(file)) is not None:
            if not (parts[:2] == ("desk", "cases") and parts[3:]) and "input" not in parts[3:4]:
                return self._stored_file(parts)
            file = parts[-1] if parts[-1] != "input" else "files"
        elif Path(file).is_absolute():
            file = Path(file).name
        return say("desk_names.settings") if file == SETTINGS else table_title(file)

    def _stored_file(self, parts: tuple[str, ...]) -> str:
        if parts[:1] == ("runs",) and parts[1:] and parts[1] in self.viewer.desk.history.listing().runs:
            return say("desk_names.file_of_plan", run=parts[1])
        holder = _HOLDERS.get("/".join(parts[:2])) or _HOLDERS.get("/".join(parts[:1]), "workspace")
        return say(f"desk_names.file_of_{holder}")

    def _within_workspace(self, text: str) -> tuple[str, ...] | None:
        if "/" not in text and "\\" not in text:
            return None
        path, top = Path(text), self.viewer.workspace
        return next((path.relative_to(to).parts for to in (top, top.absolute()) if path.is_relative_to(to)), None)

    def _in_address(self, name: str) -> str:
        return str(self.viewer.request.path_params.get(name, ""))

    @cached_property
    def _job_terms(self) -> dict[str, Any]:
        with suppress(InputError):
            return self.viewer.desk.launcher.jobs.get(self._in_address("job_id")).terms
        return {}

    @cached_property
    def _run(self) -> ShownRun | None:
        named = self._in_address("run_id") or self._job_terms.get("base")
        with suppress(InputError):
            return self._given or (self.viewer.desk.history.get(named) if named else self.viewer.run())
        return None

    @cached_property
    def _stations(self) -> dict[str, str]:
        """Each code with its name, or with itself if it has none. Namesakes have both."""
        stations: list[tuple[str, str | None]] = []
        is_case = self.viewer.request.url.path.startswith("/cases/")
        with suppress(InputError, OSError):
            if name := self._in_address("name") if is_case else self._job_terms.get("case"):
                case = existing_case(self.viewer.workspace, name)
                review = self.viewer.desk.reviews.of(case, case.revision())
                stations += review.account.stations if review else ()
        with suppress(InputError):
            if self._run and not (is_case and stations):
                stations += self._run.plan.case.stations.select("station", "name").rows()
        names = {code: code for code, _ in stations} | {code: name for code, name in stations if name}
        uses = Counter(names.values())
        return {code: name if uses[name] == 1 else f"{name} ({code})" for code, name in names.items()}

    @cached_property
    def _pins(self) -> dict[str, dict[str, Any]]:
        pins = [PinLog(self.viewer.workspace).events().filter(event="placed")]
        with suppress(InputError):
            pins += [self._run.plan.case.pins] if self._run else []
        return {pin["pin_id"]: pin for pin in pl.concat(pins, how="diagonal_relaxed").iter_rows(named=True)}
