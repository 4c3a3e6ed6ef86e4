from datetime import date, datetime

import polars as pl
import pytest

from railplan.model.tables.spec import Spelling
from railplan.reading.cells import parse_columns


def parse(kind, *cells, origin="semicolons", **spelling):
    parsed = parse_columns(pl.DataFrame({"x": cells}), {"x": kind}, origin, Spelling(**spelling))["x"]
    causes = [None] * len(cells) if parsed.causes is None else parsed.causes
    return [cause or value for value, cause in zip(parsed.values, causes, strict=True)]


@pytest.mark.parametrize(
    "text",
    ["1234.5", "1234,5", "1 234,5", "1\xa0234,50", "1\u202f234.5", "1,234.5", "1.234,5", "1'234.5", "1,2345E+03"],
)
def test_number_spellings(text):
    assert parse("number", text, f"{text} руб.", f"−{text}", f"({text})") == [1234.5, 1234.5, -1234.5, -1234.5]


@pytest.mark.parametrize("text", ["NaN", "inf", "10 20", "1,23,4", "около 5", "5-7", "1e999", "50 тыс", "20%"])
@pytest.mark.parametrize("origin", ["plain", "sheet"])
def test_what_is_not_a_number_is_never_read_as_one(text, origin):
    assert parse("number", text, origin=origin) == ["not_a_number"]


def test_doubtful_mark_follows_the_other_cells_or_the_setting():
    assert parse("number", "1,234", "12,5") == [1.234, 12.5]
    assert parse("number", "1,234", "5,000.5") == [1234, 5000.5]
    assert parse("number", "1.234", "5.000,5") == [1234, 5000.5]
    assert parse("number", "1,234", decimal_mark=".") == [1234]
    assert parse("number", "1.234", origin="plain") == [1.234]
    assert "doubtful_mark" in parse("number", "1,234")[0]
    assert "doubtful_mark" in parse("number", "1.234", "12,5")[0]


def test_real_number_in_a_sheet_is_not_taken_for_thousands():
    assert parse("number", "1.125", "2,5", origin="sheet", decimal_mark=",") == [1.125, 2.5]
    assert "doubtful_mark" in parse("number", "50.000", "2.5", origin="sheet")[0]


def test_counts_are_whole():
    assert parse("whole", "12.0", "2,5", "1e30") == [12, "not_whole", "too_large"]
    assert parse("whole", 3.0, float("nan")) == [3, "not_a_number"]


def test_flag_spellings():
    yes = ["true", "TRUE", "Да", "да.", "Yes", "1", "1.0", "+", "x", "Х", "✔️", "ИСТИНА", "требуется"]
    no = ["false", "Нет", "no", "0", "0,0", "-", "ЛОЖЬ", "Не требуется"]
    assert parse("flag", *yes, *no, None, " ") == [True] * len(yes) + [False] * len(no) + [None, None]
    assert parse("flag", True, False) == parse("flag", 1, 0) == [True, False]


def test_what_is_neither_yes_nor_no_is_refused():
    assert parse("flag", "maybe", "2", "1.5", "0.5", ".", "#N/A") == ["not_a_flag"] * 5 + ["sheet_error"]


def test_date_spellings():
    texts = ["2027-04-05", "05.04.2027", "5.4.27", "05.04.2027 13:20", "2027/04/05", "20270405", "46482", "46482,55"]
    texts += ["5 апреля 2027 г.", "05-Apr-27", "April 5, 2027", "2027-04-05T00:30:00+03:00"]
    assert parse("date", *texts) == [date(2027, 4, 5)] * len(texts)
    assert parse("moment", "46482.5", "5.4.27 1:20 PM") == [datetime(2027, 4, 5, 12), datetime(2027, 4, 5, 13, 20)]


def test_slashed_date_follows_the_other_dates_or_the_setting():
    assert parse("date", "05/04/2027", "25/04/2027")[0] == date(2027, 4, 5)
    assert parse("date", "05/04/2027", "04/25/2027")[0] == date(2027, 5, 4)
    assert parse("date", "05/04/2027", date_order="dmy") == [date(2027, 4, 5)]
    assert "doubtful_order" in parse("date", "05/04/2027")[0]


def test_impossible_dates_are_refused():
    assert all("not_a_date" in cause for cause in parse("date", "31.04.2027", "12", "10407", "1899-12-31", "завтра"))


def test_text_loses_what_cannot_be_seen():
    assert parse("text", " a\nb\x00", "\x1b[31mred\x1b[0m", "и\u0306", "\u200b") == ["a b", "red", "й", None]


def test_code_loses_the_point_of_a_number_but_a_numbering_keeps_it():
    assert parse("code", "52266772.0", '="010407"') == ["52266772", "010407"]
    assert parse("code", "1.0", "1.1") == ["1.0", "1.1"]
