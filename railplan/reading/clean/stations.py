"""The stations table: unique codes, with their zeros and check digits, and one spelling of each railway."""

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.reading.directory import Directory, is_valid_station_code
from railplan.reading.names import railway_key
from railplan.reading.table import Table
from railplan.reading.words import listing, quoted, unaliased

_CODE = pl.col("station")
_NAME_AND_CODE = r"^(.+?)\s*\((\d{5,6})\)$"
_NAMED_ONE_BY_ONE = 10
_VALID_SHARE = 0.9

_ENDS = ("origin", "destination")


def check_stations(table: Table) -> Directory:
    if not table.has("station"):
        return Directory(None)
    if not table.has("name"):
        code, name = (_CODE.str.extract(_NAME_AND_CODE, group) for group in (2, 1))
        table.frame = table.frame.with_columns(station=pl.coalesce(code, _CODE), name=name)
    _restore_zeros(table)
    table.refuse_repeats("station")
    _warn_of_check_digits(table)
    _unify_railways(table)
    if table.frame.is_empty():
        table.errors.append(Problem(say("stations.none"), table.file))
        return Directory(None)
    return Directory(table.frame, table.spelling)


def _unify_railways(table: Table) -> None:
    """The commonest spelling is kept, and of two as common, the one with small letters."""
    if "railway" not in table.frame.columns:
        return
    counts = table.frame.drop_nulls("railway").group_by("railway").len()
    first: dict[str, str] = {}
    spellings = {}
    for text in counts.sort("len", "railway", descending=True)["railway"]:
        plain = unaliased(text, "railways", table.spelling)
        spellings[text] = first.setdefault(railway_key(plain), plain)
    table.change(pl.col("railway").replace(spellings))
    changed = [(quoted(text), quoted(name)) for text, name in spellings.items() if text != name]
    table.source.notes += [say("stations.railway_read", text=text, name=name) for text, name in changed]


def _six_digit_codes(table: Table) -> list[str]:
    return table.frame.filter(_CODE.str.contains(r"^[0-9]{6}$"))["station"].to_list()


def _restore_zeros(table: Table) -> None:
    """Only in a list of real codes of which none has kept its zero, and where the check digit agrees."""
    full = _six_digit_codes(table)
    if not full or min(full).startswith("0") or sum(map(is_valid_station_code, full)) < _VALID_SHARE * len(full):
        return
    codes = table.frame["station"].drop_nulls()
    lost = [code for code in codes if len(code) in (4, 5) and is_valid_station_code(code.zfill(6))]
    if lost:
        restored = pl.when(_CODE.is_in(lost)).then(_CODE.str.pad_start(6, "0")).otherwise(_CODE)
        table.frame = table.frame.with_columns(station=restored)
        table.source.notes.append(say("stations.zeros", codes=listing([code.zfill(6) for code in lost])))


def _warn_of_check_digits(table: Table) -> None:
    wrong = [code for code in _six_digit_codes(table) if not is_valid_station_code(code)]
    if len(wrong) <= _NAMED_ONE_BY_ONE:
        table.warn(_CODE.is_in(wrong), "station", lambda row: say("rows.check_digit", code=row["station"]))
    else:
        cause = say("stations.check_digits", count=len(wrong), codes=listing(wrong))
        table.warnings.append(Problem(cause, table.file, column=table.source.headers["station"]))


def clean_routes(table: Table, directory: Directory) -> pl.DataFrame | None:
    """The routes, if they are sound enough to look lanes up in. Tells the directory which stations have any."""
    if all(map(table.has, _ENDS)):
        table.refuse_repeats(*_ENDS)
    directory.learn_routes(table.frame.select(_ENDS))
    return table.frame if directory.usable and not table.errors else None
