"""A replan's changes, as dispatchers read them: the commitments in full, and the outlook as a count."""

from typing import Any

import polars as pl

from railplan.cli.messages import worded
from railplan.cli.text_table import text_table
from railplan.model.messages import say, words, written
from railplan.model.plan import Plan, first_day, last_firm_day

MOST_CHANGES = 20


def changes_text(plan: Plan, lang: str = "en") -> str:
    """Empty for a plan that is no replan."""
    facts, changes = plan.summary.replan, plan.changes
    if facts is None or changes is None:
        return ""
    lines = [worded(message, lang) for message in _counts(plan, facts)]
    by_wagon = plan.more.get("wagon_changes")
    name, table = ("changes", changes) if by_wagon is None else ("wagon_changes", by_wagon)
    firm = table.filter("firm")
    if firm.height:
        show = _run_table if by_wagon is None else _wagon_table
        lines += ["", words("replan.for_dispatchers", lang), show(firm.head(MOST_CHANGES), lang)]
    if firm.height > MOST_CHANGES:
        lines.append(words("replan.more_changes", lang, count=firm.height - MOST_CHANGES, file=f"{name}.parquet"))
    return "\n".join(lines)


def _counts(plan: Plan, facts: dict[str, Any]) -> list[str]:
    withdrawn, added, last = facts["firm_withdrawn"], facts["firm_added"], last_firm_day(plan)
    terms = {"frozen": facts["freeze_days"], "firm": facts["firm_days"], "cost": facts["change_cost"]}
    lines: list[str] = [say("replan.terms", as_of=first_day(plan), **terms)]
    if not (facts["orders_withdrawn"] or facts["orders_added"] or facts["wagons_changed"]):
        return [*lines, say("replan.no_changes")]
    if facts["firm_days"]:
        lines.append(say("replan.firm_changes", last=last, withdrawn=withdrawn, added=added))
    later = {"withdrawn": facts["orders_withdrawn"] - withdrawn, "added": facts["orders_added"] - added}
    if any(later.values()):
        lines.append(say("replan.outlook_changes", **later))
    if facts["wagons_changed"]:
        lines.append(say("replan.wagons_changed", count=facts["wagons_changed"], firm=facts["firm_wagons_changed"]))
    return lines


def _run_table(changes: pl.DataFrame, lang: str) -> str:
    rows = [
        (_order(row, "", lang), row["wagon_type"], row["wagons_before"], row["wagons_after"], _cause(row, lang))
        for row in changes.iter_rows(named=True)
    ]
    headers = _headers(lang, "run", "type", "before", "after", "cause")
    if changes["wagon_type"].is_null().all():
        return text_table([headers[0], *headers[2:]], [(row[0], *row[2:]) for row in rows], right=(1, 2))
    return text_table(headers, rows, right=(2, 3))


def _wagon_table(changes: pl.DataFrame, lang: str) -> str:
    rows = [
        (row["wagon_number"], _order(row, "old_", lang), _order(row, "new_", lang), _cause(row, lang))
        for row in changes.iter_rows(named=True)
    ]
    return text_table(_headers(lang, "wagon", "old", "new", "cause"), rows)


def _order(row: dict[str, Any], side: str, lang: str) -> str:
    if (kind := row[f"{side}kind"]) is None:
        return words("replan.order_none", lang)
    parts = {name: row[side + name] for name in ("origin", "destination", "request_id")}
    return f"{written(row[side + 'depart_date'], lang)} {words(f'replan.order_{kind}', lang, **parts)}"


def _cause(row: dict[str, Any], lang: str) -> str:
    return words(f"causes.{row['cause']}", lang)


def _headers(lang: str, *names: str) -> list[str]:
    return [words(f"replan.header_{name}", lang) for name in names]
