"""Bans, quotas, pins and delays."""

import re
from collections.abc import Callable, Iterable
from datetime import timedelta
from itertools import count

import polars as pl

from railplan.model.case import Settings
from railplan.model.lanes import lanes_by_request
from railplan.model.messages import say
from railplan.model.place_lists import places_in
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import BANS
from railplan.reading.clean.wagon_types import type_named, types_in
from railplan.reading.names import WordIndex, members
from railplan.reading.table import Table
from railplan.reading.words import did_you_mean, fold, is_wildcard, nearest, pattern, quoted, unaliased

_OF_A_LOAD = ("cargo", "client", "request_id")
_ACTION, _SHARE = pl.col("action"), pl.col("share")
_ROUNDING = 0.02  # by which shares may miss 1 without remark

# What a cell names among the case's own values, and what it names that is none of them.
Match = Callable[[str], tuple[list[str], list[str]]]


def warn_of_no_effect(table: Table, settings: Settings) -> None:
    last = settings.start + timedelta(settings.horizon - 1)
    outside = (pl.col("last_date") < settings.start) | (pl.col("first_date") > last)
    table.warn(outside, None, say(f"rows.idle_{table.source.spec.name}", first=settings.start, last=last))


def warn_of_lapsed_pins(pins: Table, settings: Settings) -> None:
    pins.warn(pl.col("until") <= settings.start, "until", say("rows.idle_pins", first=settings.start))


def narrow_bans(bans: Table, demand: list[Table], cargoes: Table | None, types: set[str], has_distances: bool) -> None:
    """Gives each ban one exact origin, destination, type, cargo, client and request.

    One that names several becomes several bans. Those of `cargoes` count too, since a quote may name them.
    """
    for column in filter(bans.has, ("wagon_type", *_OF_A_LOAD)):
        anything = [text for text in bans.distinct(column) if is_wildcard(text)]
        bans.change(pl.when(~pl.col(column).is_in(anything)).then(column))
        if column in _OF_A_LOAD:
            bans.error(
                (pl.col("kind") == "empty") & pl.col(column).is_not_null(), column, say("rows.empty_has_no_load")
            )
    if not has_distances:
        bans.error(pl.col("beyond_km").is_not_null(), "beyond_km", say("rows.no_distances"))
    for end in ("origin", "destination"):
        _one_each(bans, end, {text: places_in(text) for text in bans.distinct(end)})
    _expand(bans, "wagon_type", types, lambda text: types_in(text, types, bans.spelling))
    for column in filter(bans.distinct, _OF_A_LOAD if demand else ()):
        naming = [*demand, cargoes] if cargoes is not None and column == "cargo" else demand
        known = {text for table in naming for text in table.distinct(column)}
        lanes = [lanes_by_request(table.frame) for table in demand if column == "request_id"]
        _expand(bans, column, known, _with_lanes(_matcher(bans, column, known.union(*lanes)), lanes, known))


def _with_lanes(match: Match, lanes: list[dict[str, list[str]]], known: set[str]) -> Match:
    """A request that lists several stations stands for all its lanes."""

    def each_lane(text: str) -> tuple[list[str], list[str]]:
        meant, unknown = match(text)
        own = [name for name in meant if name in known]
        return own + [lane for name in meant for of_table in lanes for lane in of_table.get(name, ())], unknown

    return each_lane


def _matcher(table: Table, column: str, known: set[str]) -> Match:
    def plain(text: str) -> str:
        if column == "request_id":
            return fold(text) or text
        return unaliased(text, "cargoes", table.spelling) if column == "cargo" else text

    spellings: dict[str, set[str]] = {}
    for text in known:
        spellings.setdefault(plain(text), set()).add(text)
    index = WordIndex(() if column == "request_id" else spellings)

    def meant(part: str) -> list[str]:
        if column == "request_id":
            return [part] if part in known else sorted(spellings.get(plain(part), ()))
        found = index.narrower(plain(part))
        if column == "client":  # coal takes in hard coal, but a client does not take in another with a longer name
            found = found & index.wider(part) or found
        return sorted(text for name in found for text in spellings[name])

    def match(text: str) -> tuple[list[str], list[str]]:
        parts = [text] if meant(text) else members(text, lambda run: bool(meant(run)))
        return [name for part in parts for name in meant(part)], [part for part in parts if not meant(part)]

    return match


def _expand(bans: Table, column: str, known: set[str], match: Match) -> None:
    found = {text: match(text) for text in bans.distinct(column)}
    if not found:
        return

    def cause(row: dict[str, str]) -> str:
        text = found[row[column]][1][0]
        hint = did_you_mean([*map(quoted, nearest(text, known))])
        return say("rows.ban_fits_nothing", text=quoted(text), hint=hint)

    excepting = [
        text
        for text, (meant, _) in found.items()
        if re.search(pattern("narrowing"), text) and not re.search(pattern("narrowing"), " ".join(meant))
    ]
    bans.error(pl.col(column).is_in(excepting), column, say("rows.ban_with_exception"))
    if column != "request_id":  # the checks across tables name these
        bans.warn(pl.col(column).is_in([text for text, (_, unknown) in found.items() if unknown]), column, cause)
    names = {text: list(dict.fromkeys([*meant, *unknown])) or [text] for text, (meant, unknown) in found.items()}
    _one_each(bans, column, names)


def _one_each(bans: Table, column: str, names: dict[str, list[str]]) -> None:
    """Repeats each row for each name that its cell stands for."""
    if not names:
        return
    if sum(len(names.get(text, [text])) for text in bans.frame[column]) > limits.BANS:
        bans.errors.append(Problem(say("rows.too_many_bans", limit=limits.BANS), bans.file))
        return
    pairs = pl.DataFrame([(text, name) for text in names for name in names[text]], [column, "exact"], orient="row")
    joined = bans.frame.join(pairs, column, "left", maintain_order="left_right")
    exact = joined.with_columns(pl.col("exact").alias(column)).drop("exact")
    bans.frame = exact.filter(pl.struct(*BANS.schema).is_first_distinct())


def give_ids(table: Table, column: str, letter: str) -> None:
    """A row with no id is called after its row, as P7, so that the user finds it."""
    taken = set(table.distinct(column))
    rows = table.frame.filter(pl.col(column).is_null())["row"]
    made = {row: next(name for name in _names(f"{letter}{row}") if name not in taken) for row in rows}
    if made:
        table.change(pl.col(column).fill_null(pl.col("row").replace_strict(made, default=None)))


def _names(first: str) -> Iterable[str]:
    yield first
    yield from (f"{first}/{number}" for number in count(2))


def clean_pins(pins: Table, requests: Table | None, types: set[str]) -> None:
    """Whether a pin can be obeyed is for the plan to say. Here it need only say what it asks."""
    give_ids(pins, "pin_id", "P")
    lacks = {column.name: pl.lit(pins.is_empty(column.name)) for column in pins.source.spec.columns}
    is_hold = _ACTION == "hold"
    names_none = lacks["wagon_number"] & lacks["wagons"] & lacks["origin"] & (~is_hold | lacks["station"])
    pins.error((_ACTION != "forbid") & names_none, None, say("rows.pin_no_wagon"))
    pins.error(~is_hold & lacks["request_id"] & lacks["station"], None, say("rows.pin_no_goal"))
    pins.error(is_hold & lacks["until"], None, say("rows.pin_no_date"))
    pins.error(
        ~lacks["wagon_number"] & (pl.col("wagons") != 1),
        "wagons",
        lambda row: say("rows.one_wagon", wagons=row["wagons"]),
    )
    exact = {text: type_named(text, types, pins.spelling) or text for text in pins.distinct("wagon_type")}
    pins.change(pl.col("wagon_type").replace(exact))
    if requests is not None:
        match = _matcher(pins, "request_id", set(requests.distinct("request_id")))
        found = {text: match(text) for text in pins.distinct("request_id")}
        exact = {text: ids[0] for text, (ids, unknown) in found.items() if len(ids) == 1 and not unknown}
        pins.change(pl.col("request_id").replace(exact))


def clean_delays(delays: Table) -> None:
    """Shares may be in percent, or be counts of trips: those of one run are scaled to add up to 1."""
    total = _SHARE.sum().over("kind", "days")
    delays.change(total=total)
    first = pl.struct("kind", "days").is_first_distinct() & pl.col("days").is_not_null()
    delays.error(first & (total == 0) & _SHARE.is_not_null(), "share", say("rows.no_shares"))
    is_odd = (total > 0) & ((total - 1).abs() > _ROUNDING) & ((total / 100 - 1).abs() > _ROUNDING)
    delays.warn(first & is_odd, "share", lambda row: say("rows.shares_scaled", total=round(row["total"], 3)))
    delays.change(share=pl.when((total - 1).abs() > 1e-9).then(_SHARE / total).otherwise(_SHARE))
