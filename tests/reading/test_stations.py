import polars as pl
import pytest

from railplan.reading.directory import Directory
from tests.files import CLEAN, A, B, C, read, warnings_of

NAMES = {A: "Шуйская", B: "Углеуральская", C: "Новокузнецк-Северный", "104075": "Озёрная", "200001": "Озерная"}
NAMES |= {"020304": "Пост 4", "4": "Орёл"}
DIRECTORY = Directory(pl.DataFrame({"station": list(NAMES), "name": list(NAMES.values()), "railway": None}))


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("УГЛЕУРАЛЬСКАЯ (768207)", B),
        ("768207 Углеуральская", B),
        ("768207.0", B),
        ("76820", B),
        ("20304", "020304"),
        ("Шуйская (10407)", A),
        ("НОВОКУЗНЕЦК – СЕВЕРНЫЙ", C),
        ("ОРЕЛ", "4"),
        ("пост 4", "020304"),
        ("Пост 5", None),
        ("76.820", None),
    ],
)
def test_spellings_of_a_station(text, code):
    assert DIRECTORY.codes(pl.Series([text])).to_list() == [code]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("10407", "can mean Шуйская (010407) or Озёрная (104075)"),
        ("Озерная", "can mean Озёрная (104075) or Озерная (200001)"),
        ("Шуйская (768207)", "can mean Шуйская (010407) or Углеуральская (768207)"),
        ("Кузнецк-Север", "Did you mean Новокузнецк-Северный (864207)?"),
    ],
)
def test_doubt_lists_the_candidates(text, cause):
    assert DIRECTORY.codes(pl.Series([text])).to_list() == [None]
    assert cause in DIRECTORY.cause(text)


def test_stations_sheet_gets_its_zeros_back(tmp_path):
    rows = [["Станция", "Код станции"], ["Шуйская", 10407], ["Углеуральская", 768207], ["Новокузнецк", 864207]]
    assert read(tmp_path, stations=rows).stations["station", "name"].row(0) == (A, "Шуйская")


def test_code_with_and_without_a_zero_are_two_stations(tmp_path):
    case = read(tmp_path, stations=CLEAN["stations"] + "10407\n", fleet=CLEAN["fleet"] + "10407,2027-04-01,1\n")
    assert case.fleet["station"].to_list() == [A, "10407"]


def test_wrong_check_digit_is_only_a_warning(tmp_path):
    case = read(tmp_path, stations=CLEAN["stations"] + "010408\n")
    assert warnings_of(case) == ['stations.csv, row 5, column "station": 010408 has a wrong check digit.']
