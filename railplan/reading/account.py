"""Tells a person how their case was read."""

from collections.abc import Iterator

from railplan.reading.review import Review
from railplan.reading.snapshot import Snapshot
from railplan.reading.source import listing


def account(snapshot: Snapshot, found: Review) -> Iterator[str]:
    if settings := snapshot.given.settings:
        period = f"{_count(settings.days, 'day')} from {settings.start}, and {settings.lookahead_days} of look-ahead"
        yield f"settings: {snapshot.given.file}, {period}"
    for name, table in found.tables.items():
        yield f"{name}: {table.file}, {_count(table.frame.height, 'row')}"
        yield from (f"    {note}" for note in table.source.notes)
    if snapshot.unread:
        yield f"not read: {listing(snapshot.unread)}"
    yield ""
    yield from (f"warning: {warning}" for warning in found.warnings)


def verdict(found: Review) -> str:
    warnings = _count(len(found.warnings), "warning")
    if found.case is None:
        return f"The case cannot be planned: {_count(len(found.errors), 'error')}, {warnings}."
    case = found.case
    sizes = {"station": case.stations.height, "request": case.requests.height, "wagon": int(case.fleet["wagons"].sum())}
    return f"The case is valid: {', '.join(_count(size, noun) for noun, size in sizes.items())}; {warnings}."


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
