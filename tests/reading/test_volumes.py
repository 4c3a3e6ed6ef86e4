import pytest

from tests.files import A, B, errors, read, warnings_of

VOLUMES = "№ ГУ-12;Грузоотправитель;Согласовано вагонов\n0031234567;Ромашка;100\nport;Ромашка;40\n"


def asking(*cells, header="ГУ-12"):
    rows = "".join(f"R{k};{A};{B};10;500;{cell}\n" for k, cell in enumerate(cells))
    return f"Номер заявки;Откуда;Куда;Вагонов;Ставка;{header}\n{rows}"


@pytest.mark.parametrize("header", ["volume_ids", "ГУ-12", "№ заявки ГУ-12", "Номер ГУ12", "Shared volume"])
def test_requests_name_known_volumes_once_each(tmp_path, header):
    cells = ("31234567", "ГУ-12 № 0031234567 от 25.03, Port", "port|port", "port / 31234567", "нет", "")
    case = read(tmp_path, requests=asking(*cells, header=header), forecast=asking("PORT"), volumes=VOLUMES)
    assert case.requests["volume_ids"].to_list() == [
        "0031234567",
        "0031234567|port",
        "port",
        "port|0031234567",
        None,
        None,
    ]
    assert case.forecast["volume_ids"].to_list() == ["port"]
    assert (case.volumes.rows(), warnings_of(case)) == ([("0031234567", 100), ("port", 40)], [])


def test_applications_with_no_table_limit_nothing_and_that_is_told(tmp_path):
    case = read(tmp_path, requests=asking("0031234567", "подана"))
    [warning] = warnings_of(case)
    assert case.requests["volume_ids"].count() == 0
    assert warning.startswith('requests.csv: requests name shared volumes ("0031234567", "подана"), but')


def test_with_a_table_an_unknown_volume_is_an_error_and_an_unused_one_is_told(tmp_path):
    assert errors(tmp_path, requests=asking("port", "port, 0031234568"), volumes=VOLUMES) == [
        'requests.csv, row 3, column "ГУ-12": no shared volume "0031234568" in volumes.csv. Did you mean "0031234567"?'
    ]
    assert warnings_of(read(tmp_path, requests=asking("port"))) == [
        'volumes.csv: no request names these shared volumes, so they limit nothing: "0031234567".'
    ]
