"""The columns of a file that are not read: which are harmless, what the others may mean, and what to tell the user."""

import re
from collections.abc import Collection, Iterator
from fnmatch import fnmatchcase

from railplan.model.messages import Message, say
from railplan.model.problems import Problem
from railplan.model.tables.inputs import PINS
from railplan.model.tables.spec import Column, Spelling, TableSpec
from railplan.reading.formats.grid import column_letters
from railplan.reading.headers import Header, fit, headers_of
from railplan.reading.keywords import Keywords, keywords_of, main_keywords
from railplan.reading.source import Source, UnreadColumn
from railplan.reading.units import has_vat, unit_keywords, wrong_unit
from railplan.reading.words import did_you_mean, fold, listing, nearest, pattern, quoted, vocabulary

_NEAR_MISS = 85  # similarity, of 100, from which an unknown header is taken for a slip
_SHARED = 0.5  # of the keywords of two headers, from which they may mean the same
_NAMED = 20  # unknown columns in one warning
_COMMON = frozenset({"wagon", "station", "date", "time", "code", "name", "number", "count", "type", "по", "на"})
_OF_WHAT = frozenset({"origin", "destination", "client", "request", "cargo", "id", "current"})


def is_ignored(name: str, kind: str, spelling: Spelling) -> bool:
    """Whether `ignore` names this header of a table, or this file. A star stands for any text."""
    return any(
        (fold(name) or name) == (fold(entry) or entry) or fnmatchcase(name.casefold(), entry.casefold())
        for entry in spelling.ignored.get(kind, ())
    )


def note_columns(source: Source, header: Header, filled: Collection[int], row: int | None, spelling: Spelling) -> None:
    """Tells the source of each column that the file lacks, and of each one in `filled` that is not read."""
    spec = header.spec
    read = {fold(header.texts[k]) for k in header.used} if spec.wide else set()  # an export may repeat a column
    texts = [header.texts[k] or f"({column_letters(k)})" for k in sorted(set(filled) - header.used)]
    source.unread = [_unread(text, header, spelling) for text in dict.fromkeys(texts) if fold(text) not in read]
    lacking, told = _lacking(header, spelling)
    source.errors += [Problem(cause, source.file, row, column) for cause, column in lacking]
    doubtful = [column for column in source.unread if not column.harmless and column.header not in told]
    problems = [Problem(cause, source.file, row) for cause in _causes(doubtful, source)]
    (source.errors if spec.strict else source.warnings).extend(problems)


def _unread(text: str, header: Header, spelling: Spelling) -> UnreadColumn:
    spec = header.spec
    likely, weight = _likely(text, [column for column in spec.columns if column.name not in header.places], spec)
    found = [spec[name] for name in header.places]
    with_vat = has_vat(text) and any(column.kind == "money" and fit(text, column) for column in found)
    harmless = with_vat or is_ignored(text, spec.name, spelling) or _harmless_weight(text, spec) > weight
    rivals = [column for column in found if not spec.wide or fit(text, column)]
    if (same := _likely(text, rivals, spec))[1] > weight:
        likely = same[0]
    return UnreadColumn(text, None if harmless else likely, harmless)


def _likely(text: str, columns: list[Column], spec: TableSpec) -> tuple[str | None, float]:
    """The column that a header most resembles, and the weight of the likeness: about the keywords that they share."""
    weights = {column.name: _likeness(text, column, spec) for column in columns}
    best = max(weights, key=weights.__getitem__, default=None)
    return (best, weights[best]) if best and weights[best] else (None, 0)


def _likeness(text: str, column: Column, spec: TableSpec) -> float:
    said, known = keywords_of(text), headers_of(column)

    def shared(phrase: Keywords) -> float:
        common = phrase & said
        if common <= _COMMON and common != said:
            return 0
        if phrase <= said:
            return len(common)
        return 0 if spec.wide or len(common) < _SHARED * len((phrase | said) - {"wagon"}) else len(common) - 0.5

    is_slip = not fit(text, column) and nearest(fold(text), map(fold, known), cutoff=_NEAR_MISS)
    return max(len(said) if is_slip else 0, *(shared(keywords_of(phrase)) for phrase in known))


def _harmless_weight(text: str, spec: TableSpec) -> float:
    """The keywords of the longest harmless header that this one has. In a wide table it may have any others besides."""
    if "*" in spec.harmless or re.search(pattern("remarks"), text):
        return float("inf")
    said = main_keywords(text)
    anywhere = [keywords_of(phrase) for phrase in vocabulary("keywords")["harmless"]]
    telling = said - _COMMON - _OF_WHAT - unit_keywords().keys()
    fitting = [
        phrase
        for phrase in (*anywhere, *map(keywords_of, spec.harmless))
        if phrase == said or (phrase <= said and not phrase <= {"number", "id"} and (spec.wide or telling <= phrase))
    ]
    return max((len(phrase) + (phrase == said) for phrase in fitting), default=0)


def _lacking(header: Header, spelling: Spelling) -> tuple[list[tuple[Message, str | None]], set[str]]:
    """Each cause with its column, and the headers that the causes speak of."""
    spec, chosen, used = header.spec, spelling.columns.get(header.spec.name, {}), header.used
    unused = [text for k, text in enumerate(header.texts) if text and k not in used]
    causes: list[tuple[Message, str | None]] = []
    told = set()
    for name in chosen.keys() - header.places.keys():
        near = [*map(quoted, nearest(chosen[name], unused))]
        causes.append(
            (say("headers.not_as_set", header=quoted(chosen[name]), column=name, hint=did_you_mean(near)), None)
        )
    for column in (column for column in header.missing if column.name not in chosen):
        if unfit := [(text, why) for text in header.texts if (why := _misfit(text, column, spec))]:
            told.add(unfit[0][0])
            causes.append((say("headers.wrong_unit", cause=unfit[0][1]), None))
        else:
            near = sorted((t for t in unused if _likeness(t, column, spec)), key=lambda t: -_likeness(t, column, spec))
            told.update(near[:1])
            hint = did_you_mean([*map(quoted, near[:1])])
            causes.append((say("headers.missing", table=spec.name, column=column.name, hint=hint), column.name))
    return sorted(causes), told


def _misfit(text: str, column: Column, spec: TableSpec) -> Message | None:
    return wrong_unit(spec, column.name, text) if fit(text, column) else None


def _causes(columns: list[UnreadColumn], source: Source) -> Iterator[Message]:
    """A line for each column with a likely meaning, and one for all the others."""
    spec = source.spec
    stake = say("headers.may_narrow", table=spec.name) if spec.strict else ""
    if spec.name == "bans" and any(fit(column.header, PINS["wagon_number"]) for column in columns):
        stake = say("headers.one_wagon")
    for column in columns:
        if not column.likely:
            continue
        values = {"header": quoted(column.header), "table": spec.name, "column": column.likely, "stake": stake}
        if why := _misfit(column.header, spec[column.likely], spec):
            yield say("headers.wrong_unit", cause=why)
        elif column.likely in source.headers:
            yield say("headers.rival", read=quoted(source.headers[column.likely]), **values)
        else:
            yield say("headers.likely", **values)
    if others := [quoted(column.header) for column in columns if not column.likely]:
        names = listing(others, _NAMED)
        yield say("headers.unknown", count=len(others), headers=names, first=others[0], table=spec.name, stake=stake)
