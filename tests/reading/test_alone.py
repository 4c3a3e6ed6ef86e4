"""A fleet or a list of waybills that comes alone, read against a case that is valid already."""

from datetime import date

from railplan.reading.case import review, validate
from railplan.reading.ingest import ingest_alone
from tests.files import A, B, read


def alone(folder, table, text, *layers):
    case = read(folder, fleet=f"station,date,wagons,wagon_type\n{B},2027-04-01,4,Хоппер\n{B},2027-04-01,1,Крытый\n")
    (path := folder / "morning.txt").write_text(text, encoding="utf-8")
    return case, ingest_alone(table, path, case, *layers)


def test_a_fleet_takes_the_stations_and_the_types_of_its_case(tmp_path):
    old, snapshot = alone(tmp_path, "fleet", "Станция;Дата;Вагонов;Тип вагона\nШуйская;05.04.2027;2;хопперы\n")
    case, day = validate(snapshot), date(2027, 4, 5)
    assert case.fleet["station", "date", "wagons", "wagon_type"].rows() == [
        (A, day, 2, "Хоппер"),
        (A, day, 0, "Крытый"),
    ]
    assert case.requests.equals(old.requests) and case.settings == old.settings and not case.warnings


def test_a_fault_names_the_file_that_came(tmp_path):
    _, snapshot = alone(tmp_path, "fleet", "station,date,wagons\nНигде,2027-04-05,2\n")
    found = review(snapshot)
    assert [(error.file, error.row, error.column) for error in found.errors] == [("morning.txt", 2, "station")]
    assert found.case is None and not found.is_sound("fleet")


def test_each_layer_of_settings_adds_to_what_is_ignored(tmp_path):
    text = f"station,date,wagons,wagon_type,один,два\n{A},2027-04-05,2,Хоппер,x,x\n"
    _, snapshot = alone(tmp_path, "fleet", text, {"ignore": {"fleet": ["один"]}}, {"ignore.fleet": "два"})
    assert not validate(snapshot).warnings and snapshot.settings["ignore.fleet"] == ["один", "два"]


def test_waybills_are_held_against_the_requests_of_the_case(tmp_path):
    text = f"wagon_number,date,origin,destination,request_id\n50000009,2027-04-02,{A},{B},R9\n"
    old, snapshot = alone(tmp_path, "waybills", text)
    case = validate(snapshot)
    assert case.waybills.height == 1 and case.fleet.equals(old.fleet)
    assert [(warning.code, warning.row) for warning in case.warnings] == [("across.no_request", 2)]
