"""A simulation's figures and charts, for the terminal and as a web page."""

from datetime import timedelta

import numpy as np
import polars as pl

from railplan.analysis.simulate.chance import Upsets
from railplan.analysis.simulate.comparison import Lives, by_policy
from railplan.model.case import Case
from railplan.model.messages import render, say, words, written
from railplan.report.charts import Chart, bar_chart
from railplan.report.headline import notices
from railplan.report.page import Section, render_page

_FIGURES = {
    **dict.fromkeys(["profit", "lowest", "highest"], "money"),
    "gain_share": "+.1%",
    **dict.fromkeys(["booked", "placed"], "money"),
    **dict.fromkeys(["promised", "delivered"], ",.0f"),
    **dict.fromkeys(["missed_share", "chance_share"], ".1%"),
    "orders_changed": ",.0f",
    "changed_share": ".1%",
}
_COLOURS = {"railplan": "#1f5fa8", "blind": "#7fa8d6", "assignment": "#d98324"}
_MARGIN = {"l": 10, "r": 20, "t": 10, "b": 30}


def terms_of(case: Case, months: int, seeds: int, upsets: Upsets) -> str:
    days, start = months * case.settings.days, case.settings.start
    return say("simulate.terms", days=days, start=start, seeds=seeds, cancelled=upsets.cancelled, broken=upsets.broken)


def figures_grid(lives: Lives, lang: str) -> list[list[str]]:
    """A column for each way of dispatching, with the headers first. A figure that none of them has is left out."""
    table = by_policy(lives)
    rows = [
        [
            words(f"simulate.{name}", lang),
            *("" if value is None else written(value, lang, spec) for value in table[name]),
        ]
        for name, spec in _FIGURES.items()
        if table[name].count()
    ]
    return [["", *(_name(policy, lang) for policy in table["policy"])], *rows]


def simulation_page(case: Case, lives: Lives, terms: str, lang: str) -> str:
    sections = [
        Section(words("simulate.range", lang), chart=_range_chart(lives, lang)),
        Section(words("simulate.figures", lang), words("simulate.how_to_read", lang), grid=figures_grid(lives, lang)),
        Section(words("simulate.by_day", lang), words("simulate.by_day_note", lang), _days_chart(case, lives, lang)),
    ]
    title, told = words("simulate.title", lang), notices(case.warnings, lang)
    return render_page(title, sections, lang, verdict=[render(terms, lang)], notices=told)


def _range_chart(lives: Lives, lang: str) -> Chart:
    table = by_policy(lives)
    above, below = table["highest"] - table["profit"], table["profit"] - table["lowest"]
    names = pl.Series([_name(policy, lang) for policy in table["policy"]])
    chart = bar_chart(names, table["profit"], lang, ends=table["highest"])
    chart["data"][0] |= {
        "error_x": {"array": above.to_list(), "arrayminus": below.to_list(), "color": "#1c2430"},
        "marker": {"color": [_COLOURS[policy] for policy in table["policy"]]},
    }
    return chart


def _days_chart(case: Case, lives: Lives, lang: str) -> Chart:
    lines, named = [], set()
    for (policy, _), life in lives.items():
        days = [str(case.settings.start + timedelta(day)) for day in range(len(life.profit_by_day))]
        look = {"name": _name(policy, lang), "legendgroup": policy, "line": {"color": _COLOURS[policy], "width": 1.5}}
        so_far = np.cumsum(life.profit_by_day).round(2).tolist()
        lines.append(
            {"type": "scatter", "mode": "lines", "x": days, "y": so_far, "showlegend": policy not in named} | look
        )
        named.add(policy)
    axes = {"xaxis": _axis(tickformat="%d.%m"), "yaxis": _axis(tickformat=",")}
    return {"data": lines, "layout": {"height": 380, "margin": _MARGIN, "legend": {"orientation": "h"}, **axes}}


def _axis(**more: object) -> dict[str, object]:
    return {"automargin": True, "fixedrange": True, **more}


def _name(policy: str, lang: str) -> str:
    return words(f"simulate.policy_{policy}", lang)
