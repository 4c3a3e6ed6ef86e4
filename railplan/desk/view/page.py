"""Turns a template into a response, inside the frame that every page shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import polars as pl
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from railplan.desk.shelf import ShownRun
from railplan.desk.view.cells import NUMBERS, heading, shown, word
from railplan.desk.view.grid import Grid, GridView
from railplan.desk.visit import Right, Visit, address
from railplan.model.messages import render, say
from railplan.record.desk.folder import NotFound
from railplan.report.sheets import excel_bytes

EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@dataclass(frozen=True)
class Entry:
    """An entry of the menu. Its name is also its path."""

    name: str
    right: Right | None = None
    follows_run: bool = True


MENU = {
    "dispatch": (Entry("today"), Entry("orders"), Entry("wagon"), Entry("pins")),
    "sales": (Entry("requests", "rates"), Entry("quote", "rates"), Entry("prices", "rates")),
    "results": (Entry("month", "rates"), Entry("map", "rates"), Entry("months", "rates", False)),
    "planning": (Entry("cases", "rates", False), Entry("runs", follows_run=False)),
}


def show(visit: Visit, template: str, grids: Sequence[Grid] = (), status: int = 200, /, **context: Any) -> Response:
    """The page, or one of its grids as an Excel file if the address asks for that."""
    views = {grid.key: GridView(grid, visit) for grid in grids}
    if status == 200 and (key := visit.asked("export")):
        return _excel(visit, views, key, context.get("run"), context.get("caveat"))
    lang, session = visit.lang, visit.request.scope.get("session", {})
    shared = {
        "visit": visit,
        "user": getattr(visit.request.state, "user", None),
        "lang": lang,
        "t": visit.words,
        "said": partial(render, lang=lang),
        "shown": partial(shown, lang=lang),
        "word": partial(word, lang=lang),
        "heading": partial(heading, lang=lang),
        "open_jobs": visit.desk.launcher.open_jobs(),
        "done": session.pop("done") if "done" in session else None,
        "grids": views,
        "run": None,
    }
    response = HTMLResponse(_templates().get_template(f"{template}.html").render(shared | context), status)
    if visit.asked("lang") == lang:
        response.set_cookie("lang", lang, max_age=365 * 86_400, samesite="lax")
    return response


def go_to(visit: Visit, page: str, done: str | None = None, **values: Any) -> Response:
    """Ends a change. The next page tells what was `done`, and reloading it does nothing again."""
    if done:
        visit.request.session["done"] = visit.words(f"done_{done}", **values)
    if visit.request.headers.get("accept") == "application/json":  # the page's script sent the form
        return JSONResponse({"next": page})
    return RedirectResponse(page, 303)


def _excel(visit: Visit, views: dict[str, GridView], key: str, run: ShownRun | None, caveat: str | None) -> Response:
    """A file is passed on without its page, so a second sheet says which plan it is from, and on what conditions."""
    if key not in views:
        raise NotFound(say("desk_faults.no_page"))
    title = visit.words(f"grid_{key}")
    name = quote(" ".join(filter(None, (title, visit.asked("date")[:10]))) + ".xlsx", safe="")
    sheets = {title: views[key].for_excel()}
    if run:
        standing = None if visit.desk.shelf.is_in_force(run) else visit.words("sheet_not_in_force")
        lines = (run.title(visit.lang), run.run_id, standing, caveat and render(caveat, visit.lang))
        sheets[visit.words("sheet_about")] = pl.DataFrame({heading("title", visit.lang): [*filter(None, lines)]})
    content = excel_bytes(sheets, visit.lang)
    return Response(content, media_type=EXCEL, headers={"content-disposition": f"attachment; filename*=UTF-8''{name}"})


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(Path(__file__).parent.parent / "templates")
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.globals.update(menu=MENU, numbers=NUMBERS, address=address)
    templates.filters["zip"] = zip
    return templates
