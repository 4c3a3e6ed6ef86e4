"""Closing a station: two bans on all runs, one from it and one to it."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from railplan.desk.tables.saving import Refused, save_rows
from railplan.desk.tables.table import USUAL, CaseTable
from railplan.desk.tables.workbook import RowChanges
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.reading.clean.declared import choice_in
from railplan.reading.table import EMPTY

_FIELDS = {
    **dict.fromkeys(("from.origin", "to.destination"), "station"),
    **dict.fromkeys(("from.last_date", "to.last_date"), "last_date"),
    "from.first_date": "first_date",
    "to.first_date": "stop_date",
}


@dataclass(frozen=True)
class Closure:
    """Nothing is sent to the station from `stop_date` on. With no `last_date` it is closed until that is lifted."""

    station: str
    first_date: date
    last_date: date | None
    stop_date: date
    rows: tuple[int, int]


def close_station(bans: CaseTable, typed: dict[str, str], who: str, revision: str) -> None:
    """`typed` has the `station`, the `first_date` and `last_date`, and perhaps an earlier `stop_date`."""
    speller, faults = bans.speller, dict[str, list[Problem]]()
    first, last, stop = (
        speller.cell(bans.spec["first_date"], typed[key]) for key in ("first_date", "last_date", "stop_date")
    )
    station = speller.station(typed["station"])
    if station is None:  # a ban would take a blank for every station, and a railway for all of its own
        faults["station"] = [Problem(speller.directory.cause(typed["station"]) if typed["station"] else EMPTY)]
    if isinstance(first, date) and isinstance(stop, date) and stop > first:
        faults["stop_date"] = [Problem(say("desk_tables.stop_too_late"))]
    if isinstance(first, date) and isinstance(last, date) and last < first:
        faults["last_date"] = [Problem(say("rows.backward", first=first, last=last))]
    if first is None:
        faults["first_date"] = [Problem(EMPTY)]
    if any((one.station, one.first_date, one.last_date) == (station, first, last) for one in closures_in(bans)):
        faults["station"] = [Problem(say("desk_tables.closed_already"))]
    if faults:
        raise Refused(faults)
    both = {"kind": speller.cell(bans.spec["kind"], "all"), "last_date": last}
    ends = [{"origin": station, "first_date": first}, {"destination": station, "first_date": stop or first}]
    changes = RowChanges(added=[both | end for end in ends])
    forms = {row: (name, USUAL["bans"]) for row, name in zip(changes.new_rows(bans.sheet), ("from", "to"), strict=True)}
    try:
        save_rows(bans, changes, who, revision, forms)
    except Refused as refusal:
        fields = {_FIELDS.get(name, name): problems for name, problems in refusal.fields.items()}
        raise Refused({name: one for name, one in fields.items() if typed.get(name, True)}, refusal.others) from None


def closures_in(bans: CaseTable) -> list[Closure]:
    """Any two bans that close one station, whether they were typed here or in Excel."""
    sheet, speller = bans.sheet, bans.speller
    if not all(map(sheet.has, ("kind", "origin", "destination", "first_date"))):
        return []
    narrowing = [pl.col(key).is_null() for key in sheet.header.places if key not in USUAL["bans"]]
    rows = sheet.typed.filter(pl.col("origin").is_null() != pl.col("destination").is_null(), *narrowing)
    leaving, entering = [], dict[tuple[str, date | None], list[tuple[date, int]]]()
    for ban in rows.drop_nulls(["kind", "first_date"]).iter_rows(named=True):
        station = speller.station(ban["origin"] or ban["destination"])
        if station and choice_in(ban["kind"], bans.spec["kind"], bans.spelling) == "all":
            if ban["origin"]:
                leaving.append((station, ban["first_date"], ban["last_date"], ban["row"]))
            else:
                entering.setdefault((station, ban["last_date"]), []).append((ban["first_date"], ban["row"]))
    found = []
    for station, first, last, row in leaving:
        if twin := max((one for one in entering.get((station, last), ()) if one[0] <= first), default=None):
            entering[station, last].remove(twin)
            found.append(Closure(station, first, last, twin[0], (row, twin[1])))
    return found
