import polars as pl
import pytest

from railplan.model.tables.spec import Spelling
from railplan.reading.directory import Directory
from railplan.reading.names import railway_key, type_key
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


NUMBERED = {"760103": ("Пермь II", "Сверд (Р)"), "760207": ("Пермь-Сортировочная", "Сверд (Р)"), "B": ("Бета", None)}
NUMBERED |= {"100001": ("Лесная", "Окт (Р)"), "200002": ("Лесная", "Моск (Р)"), "030006": ("Вологда 1", "Сев (Р)")}


def test_numerals_short_words_railways_and_aliases():
    stations = pl.DataFrame(
        [(code, *rest) for code, rest in NUMBERED.items()], ["station", "name", "railway"], orient="row"
    )
    directory = Directory(stations, Spelling(aliases={"stations": {"нашзавод": "Пермь 2"}}))
    meant = {
        "760103": ["Пермь 2", "ПЕРМЬ-ІІ", "Пермь вторая", "Пермь II, СВР", "Наш завод", "Наш завод (999999)"],
        "760207": ["ПЕРМЬ-СОРТ.", "ст. Пермь Сорт. (Свердловская ж.д.)", "ПЕРМЬ-СОРТ (76020)"],
        "030006": ["Вологда I", "Вологда-I СЖД", "Вологда I (3000)"],
        "100001": ["Лесная (ОКТ)", "Лесная Окт. ж/д", "Лесная/Октябрьская"],
        "200002": ["ЛЕСНАЯ МСК", "Лесная, Московская железная дорога"],
        "B": ["Бета, КЗХ", "Бета (123456)", "Бета КЗХ"],
        None: [
            *("Пермь I", "Пермь", "Лесная", "Лесная, ЗСБ", "Пермь II (123456)", "Бета Северная", "Бета (эксп.)"),
            "Дальняя (30006)",
        ],
    }
    codes = {text: code for code, texts in meant.items() for text in texts}
    assert dict(zip(codes, directory.codes(pl.Series(list(codes))), strict=True)) == codes


def test_railways_and_types_have_one_spelling(tmp_path):
    stations = f"station,railway\n{A},Октябрьская\n{B},ОКТЯБРЬСКАЯ ж.д.\n{C},Окт.\n"
    types = ["Полувагон", "Полувагон", "ПВ", "полувагоны", "Крытый вагон", "люковый", "ПВ 25т"]
    fleet = "station,date,wagons,wagon_type\n" + "".join(f"{A},2027-04-01,1,{name}\n" for name in types)
    requests = f"origin,destination,wagons,rate,wagon_types\n{A},{B},1,1,п/в\n{A},{B},1,1,КР или полувагон 25 т\n"
    case = read(tmp_path, '[aliases.wagon_types]\n"люковый" = "ПВ"', stations=stations, fleet=fleet, requests=requests)
    assert case.stations["railway"].n_unique() == 1
    assert case.fleet["wagon_type"].to_list() == [*["Полувагон"] * 4, "Крытый вагон", "Полувагон", "ПВ 25т"]
    assert case.requests["wagon_types"].to_list() == ["Полувагон", "Крытый вагон|ПВ 25т"]


def test_a_railway_or_a_type_may_be_declined_or_cut_short():
    spellings = ["Октябрьской ж/д", "01 Окт", "Октябр.", "ОктЖД"]
    assert {railway_key(text) for text in spellings} == {"Октябрьская"} != {railway_key("Октябрьск")}
    assert [type_key(text) for text in ("Полув.", "ЦИС", "зерн.", "tank car")] == [
        "полувагон",
        "цистерна",
        "зерновоз",
        "цистерна",
    ]


def test_full_directory_is_cut_to_the_stations_in_use(tmp_path):
    stations = CLEAN["stations"] + "X,Шуйская,Моск\n" + "".join(f"S{k},Пост {k},Заб\n" for k in range(15_000))
    bans = "kind,destination,first_date,last_date\nall,Заб,2027-04-01,2027-04-02\n"
    case = read(tmp_path, stations=stations, bans=bans, requests=CLEAN["requests"].replace(A, "Шуйская"))
    assert case.stations["station"].to_list() == [A, B, C, "S0"]
    assert f'the only one with routes is taken: "Шуйская" = {A}' in warnings_of(case)[0]
