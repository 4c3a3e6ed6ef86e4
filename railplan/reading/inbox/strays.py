"""Files in an inbox that a run does not take. None is passed over in silence, except an older snapshot of a table."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables.inputs import SHAPES
from railplan.model.tables.model import Spelling
from railplan.reading.case_files import is_table_file, likely_table, unread_file
from railplan.reading.inbox.deliveries import Delivery
from railplan.reading.inbox.month import Month
from railplan.reading.inbox.unfinished import without_partial_suffix
from railplan.reading.table import read_table

_KNOWN_BY_HEADER = ("fleet", "requests")  # these come from other systems, under names such as "report (3).xlsx"


def stray_warnings(strays: Sequence[Delivery]) -> list[Problem]:
    return [warning for stray in strays if (warning := unread_file(stray.path.name))]


def newer_lookalikes(
    strays: Sequence[Delivery],
    found: Sequence[Delivery],
    taken: Mapping[str, Delivery],
    tables: Collection[str],
    month: Month,
    spelling: Spelling,
) -> Iterator[tuple[Problem, Delivery]]:
    """An error for each stray that seems meant to replace the file that was taken. A mere copy is harmless."""
    for stray in (stray for stray in strays if unread_file(stray.path.name)):
        table = likely_table(without_partial_suffix(stray.path).stem) or _by_header(stray, taken, spelling)
        if table is None or table not in tables or not replace(stray, table=table).is_for(month):
            continue
        rival = taken.get(table)
        if (rival is None or _is_newer(stray, rival)) and not any(stray.doubles(other) for other in found):
            fault = "misnamed" if is_table_file(without_partial_suffix(stray.path)) else "bad_format"
            newer = say("inbox.newer_than", file=rival.name) if rival else ""
            yield Problem(say(f"inbox.{fault}", table=table, newer=newer), stray.name), stray


def _by_header(stray: Delivery, taken: Mapping[str, Delivery], spelling: Spelling) -> str | None:
    for table in _KNOWN_BY_HEADER:
        if table in taken and is_table_file(stray.path) and _is_newer(stray, taken[table]):
            sources = (read_table(stray.path, spec, spelling).source for spec in SHAPES[table])
            if any(source.headers and not source.missing for source in sources):
                return table
    return None


def _is_newer(one: Delivery, other: Delivery) -> bool:
    if isinstance(one.period, date) and isinstance(other.period, date):
        return (one.period, one.modified) > (other.period, other.modified)
    return one.modified > other.modified


def rival_warnings(found: Sequence[Delivery], taken: Mapping[str, Delivery], month: Month) -> Iterator[Problem]:
    """For files that a person may believe to be the one in use."""
    for other in found:
        used = taken.get(other.table or "")
        if used is None or other == used or not other.is_for(month):
            continue
        if other.age == used.age and not other.partial and not other.doubles(used):
            yield Problem(say("inbox.doubled", file=used.name), other.name)
        elif used.month and not other.month and other.modified > used.modified and not other.doubles(used):
            yield Problem(say("inbox.not_the_months", file=used.name), other.name)
