"""A client's notice tells facts from plans, and has nothing of anyone else's."""

from datetime import datetime
from zipfile import ZipFile

from hypothesis import given
from hypothesis import strategies as st

from railplan.outbox.clients import client_key, file_stem
from tests.exports import HALT, MINE, PLANT, PORT, ago, number
from tests.operators import free, loaded, on, returning
from tests.outbox.sender import MONTH_ALONE, requests, table


def notices(we):
    we.send()
    return {path.name.rpartition(" ")[0]: path for path in we.files("notices")}


def everything_in(path):
    with ZipFile(path) as archive:
        return path.name + "".join(name + archive.read(name).decode() for name in archive.namelist())


def test_each_wagon_has_its_stage_its_place_and_its_day(we):
    wagons = free(MINE), returning(-1), returning(-3) | ago(2), free(PORT), loaded(-3, km=200)
    we.plan(*wagons, requests=requests(("Oak", MINE, PORT, 5)), toml=MONTH_ALONE)
    columns = "Wagon", "Request", "Status", "Last seen at", "Km to your station"
    file = notices(we)["Oak"]
    assert sorted(table(file, *columns)) == [
        (number(0), "R1", "at the station", "Шуйская", None),
        (number(1), "R1", "on its way", HALT, 600),
        (number(2), "R1", "held up on its way", HALT, 600),
        (number(3), "R1", "ordered, not yet left", "Углеуральская", None),
        (number(4), "R1", "only planned", HALT, None),
    ]
    days = dict(table(file, "Wagon", "Expected at your station"))
    assert [days[number(k)] for k in (0, 1, 3)] == [None, datetime(2027, 4, 13), datetime(2027, 4, 15)]
    we.command("recall", number(3))
    assert number(3) not in everything_in(notices(we)["Oak"])


def test_a_wagon_under_another_clients_load_tells_nothing_of_it(we):
    theirs = loaded(-3, to=PLANT, km=123, cargo="Секретный груз", did="Подача Тайне") | {"Грузоотправитель": "Тайна"}
    wanted = requests(("Oak", MINE, PORT, 1, 77_713), ("Тайна", PLANT, MINE, 1, 55_519))
    we.plan(theirs, requests=wanted.replace("R2", "ЧУЖАЯ"), toml=MONTH_ALONE)
    files = notices(we)
    assert table(files["Oak"], "Wagon", "Status") == [(number(0), "only planned")]
    text = everything_in(files["Oak"])
    secrets = "Тайн", "Секрет", "ЧУЖАЯ", "77713", "55519", ">123<", PLANT, "Новокузнецк", we.in_force()
    assert [secret for secret in secrets if secret in text] == []
    assert "Oak" not in everything_in(files["Тайна"])


def test_two_spellings_share_a_notice_and_two_firms_never_do(we, capsys):
    names = 'ООО "Дуб"', "дуб ооо", "АО Дуб", "A/B", "A:B", "../../x", ""
    we.plan(*[free(MINE)] * 7, requests=requests(*((name,) for name in names)), toml=MONTH_ALONE)
    files = notices(we)
    assert sorted(sorted(table(path, "Request")) for path in files.values()) == [
        [("R1",), ("R2",)],
        *([(f"R{k}",)] for k in (3, 4, 5, 6)),
    ]
    assert {"ООО Дуб", "АО Дуб"} < files.keys()
    told = capsys.readouterr().err
    assert "1 planned load is in no notice" in told and 'separate notices: "АО Дуб", "ООО "Дуб""' in told


NAMES = st.text('aAб /:*+-.~"1ёе', min_size=1, max_size=4) | st.text(min_size=1)


@given(NAMES, NAMES)
def test_no_disk_takes_two_clients_files_for_one(one, other):
    assert client_key(one) == client_key(other) or file_stem(one).casefold() != file_stem(other).casefold()
    assert not set(file_stem(one)) & set('<>:"/\\|?*.\0') and len(file_stem(one).encode()) < 235


def test_only_the_latest_notices_are_in_the_folder_beside_peoples_own_files(we):
    we.plan(free(MINE), requests=requests(("Oak",), ("Elm", PLANT, PORT, 0)), toml=MONTH_ALONE)
    assert "No more wagons are planned" in everything_in(notices(we)["Elm"])
    (we.outbox / "notices" / "Mine 2027-04-10.xlsx").touch()
    we.morning(1, free(MINE), requests=requests(("Oak",)), toml=MONTH_ALONE)
    we.send()
    assert {path.name for path in we.files("notices")} == {"Oak 2027-04-11.xlsx", "Mine 2027-04-10.xlsx"}


def test_wagons_with_no_numbers_are_counted_and_only_planned(we):
    fleet = f"station,date,wagons\n{PORT},{on(0)},3\n"
    wanted = f"origin,destination,wagons,rate,client\n{MINE},{PORT},3,50000,Oak\n"
    we.plan(fleet=fleet, requests=wanted, toml=MONTH_ALONE)
    assert table(notices(we)["Oak"], "Request", "Wagon", "Wagons", "Status", "Expected at your station") == [
        (None, None, 3, "only planned", datetime(2027, 4, 15))
    ]
