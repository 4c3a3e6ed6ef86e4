"""Turns a template into a response, inside the frame that every page shares."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import polars as pl
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from railplan.desk import months
from railplan.desk.grid import NUMBERS, DataGrid, GridView, formatted, heading, word
from railplan.desk.history import ShownRun
from railplan.desk.pins import requests_to_pick
from railplan.desk.tables.saving import Refused
from railplan.desk.tables.table import CaseTable, links_to_tables
from railplan.desk.titles import column_title
from railplan.desk.unplanned import changed_case, unplanned
from railplan.desk.viewer import Right, Viewer, address
from railplan.model.messages import render, say, shown_as, words
from railplan.model.problems import Problem, digest
from railplan.reading.directory import name_and_code
from railplan.record.desk.folder import NotFound
from railplan.report.charts import chart_words
from railplan.report.sheets import excel_bytes

EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@dataclass(frozen=True)
class MenuEntry:
    """An entry of the menu. Its name is also its path."""

    name: str
    right: Right | None = None
    follows_run: bool = True


MENU = {
    "dispatch": (
        *(MenuEntry("today"), MenuEntry("outbox", follows_run=False)),
        *(MenuEntry("orders"), MenuEntry("wagon"), MenuEntry("pins")),
    ),
    "sales": (MenuEntry("requests", "rates"), MenuEntry("quote", "rates"), MenuEntry("prices", "rates")),
    "results": (
        MenuEntry("month", "rates"),
        MenuEntry("map", "rates"),
        MenuEntry("months", "rates", False),
        MenuEntry("size", "rates"),
    ),
    "planning": (
        MenuEntry("cases", "rates", False),
        MenuEntry("runs", follows_run=False),
        MenuEntry("record", follows_run=False),
    ),
}


def show(
    viewer: Viewer, template: str, grids: Sequence[DataGrid] = (), status: int = 200, /, **context: Any
) -> Response:
    """The page, or one of its grids as an Excel file if the address asks for that."""
    views = {grid.key: GridView(grid, viewer) for grid in grids}
    if status == 200 and (key := viewer.asked("export")):
        return _excel(viewer, views, key, context.get("run"), context.get("caveat"))
    lang, session = viewer.lang, viewer.request.scope.get("session", {})
    shared = {
        "viewer": viewer,
        "user": getattr(viewer.request.state, "user", None),
        "lang": lang,
        "t": viewer.words,
        "said": partial(render, lang=lang),
        "formatted": partial(formatted, lang=lang),
        "word": partial(word, lang=lang),
        "heading": partial(heading, lang=lang),
        "column_title": partial(column_title, lang=lang),
        "shown_as": partial(shown_as, lang=lang),
        "open_jobs": viewer.desk.launcher.open_jobs(),
        "done": session.pop("done") if "done" in session else None,
        "grids": views,
        "chart_words": partial(chart_words, lang),
        "run": None,
        "damage": lambda run: [*dict.fromkeys(digest(viewer.damage(run), lang))],
        "once": secrets.token_urlsafe(9),
    }
    response = HTMLResponse(_templates().get_template(f"{template}.html").render(shared | context), status)
    if viewer.asked("lang") == lang:
        response.set_cookie("lang", lang, max_age=365 * 86_400, samesite="lax")
    return response


def go_to(viewer: Viewer, page: str, done: str | None = None, **values: Any) -> Response:
    """Ends a change. The next page tells what was `done`, and reloading it does nothing again."""
    if done:
        viewer.request.session["done"] = viewer.words(f"done_{done}", **values)
    if viewer.request.headers.get("accept") == "application/json":  # the page's script sent the form
        return JSONResponse({"next": page})
    return RedirectResponse(page, 303)


def attachment(file: str, content: bytes) -> Response:
    """A download whose name may be any text."""
    headers = {"content-disposition": f"attachment; filename*=UTF-8''{quote(file, safe='')}"}
    kind = EXCEL if file.endswith(".xlsx") else "application/octet-stream"
    return Response(content, media_type=kind, headers=headers)


def refuse_form(viewer: Viewer, refusal: Refused) -> Response:
    """The page's script puts each fault under its field. Without the script, they are listed on a page of their own."""
    if viewer.request.headers.get("accept") != "application/json":
        raise refusal
    lang, count = viewer.lang, len(refusal.fields)
    fields = {
        name: " ".join(sentence(one, lang, True) for one in problems) for name, problems in refusal.fields.items()
    }
    lines = [viewer.words("desk_tables.mend_fields", count=count)] if count else []
    return JSONResponse({"problems": [*lines, *digest(refusal.others, lang)], "fields": fields}, 422)


def sentence(problem: Problem, lang: str, in_field: bool = False) -> str:
    """Its cause, for a place that says by itself which row it is about."""
    if problem.code == "cells.empty" and not in_field and problem.column:
        return words("desk_tables.empty_column", lang, text=problem.column)
    cause = render(say("desk_tables.needed") if problem.code == "cells.empty" else problem.cause, lang)
    return cause[:1].upper() + cause[1:]


def _excel(viewer: Viewer, views: dict[str, GridView], key: str, run: ShownRun | None, caveat: str | None) -> Response:
    """A file is passed on without its page, so a second sheet says which plan it is from, and on what conditions."""
    if key not in views:
        raise NotFound(say("desk_faults.no_page"))
    title = viewer.words(f"grid_{key}")
    name = " ".join(filter(None, (title, viewer.asked("date")[:10])))
    sheets = {title: views[key].for_excel()}
    if run:
        standing = (
            None
            if viewer.desk.history.is_in_force(run) or not viewer.asked("run")
            else viewer.words("sheet_not_in_force")
        )
        lines = (viewer.title(run.run), standing, caveat and render(caveat, viewer.lang))
        sheets[viewer.words("sheet_about")] = pl.DataFrame({heading("title", viewer.lang): [*filter(None, lines)]})
    return attachment(f"{name}.xlsx", excel_bytes(sheets, viewer.lang))


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.globals.update(menu=MENU, numbers=NUMBERS, address=address, requests_to_pick=requests_to_pick)
    templates.globals.update(case_table=CaseTable, links_to_tables=links_to_tables, unplanned=unplanned)
    templates.globals.update(title_of_month=months.title_of, changed_case=changed_case)
    templates.filters["zip"] = zip
    templates.filters["station"] = name_and_code
    templates.filters["told"] = sentence
    return templates
