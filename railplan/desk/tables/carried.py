"""The bans and quotas of earlier months that hold in a month though its own table lacks them."""

from typing import Any

from railplan.desk.listing import Listing
from railplan.desk.tables.table import CaseTable
from railplan.record.entries import Entry
from railplan.record.terms import marks_of
from railplan.runs.standing import Standing


def carried_into(table: CaseTable, listing: Listing) -> dict[str, dict[str, Any]]:
    """Each row by its mark, as a draft would find them. Nothing is known while the month cannot be planned."""
    if (own := table.review.dated.get(table.name)) is None:
        return {}
    turn = listing.months.get(table.start)
    standing = Standing(listing.timeline, table.start, turn.run if turn else None)
    standing.give(Entry(kind=""), {table.name: own})
    rows = standing.carried(table.name, table.spelling.ignored.get("carried", ()))
    return dict(zip(marks_of(rows), rows.iter_rows(named=True), strict=True))
