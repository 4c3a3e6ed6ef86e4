"""The tariff guide as it is published, and a directory of every station."""

import polars as pl
import pytest

from railplan.cli.main import main
from tests.files import write_xlsx

A, B, C = "010407", "768207", "864207"
STATIONS = f"station,name\n{A},Альфа\n{B},Бета\n{C},Гамма\n"
LIST = f"""АЛФАВИТНЫЙ СПИСОК СТАНЦИЙ,,,,
№ п/п,Наименование пункта,Дорога,Транзитные пункты и расстояния до них,Код станции
1.,Альфа,01 Окт (Р),"100005 Узел-Северный - 10км, 200009 Разъезд 5 км (рзд) -",{A}
,,,   500км,
2.,Бета,76 Сверд (Р),200009 Разъезд 5 км (рзд) - 20км,{B}
3.,Гамма,83 З-Сиб (Р),ТП,{C}
4.,Гамма,17 Моск (Р),ТП,300002
5.,Разъезд 5 км (рзд),76 Сверд (Р),ТП,200009
6.,Узел-Северный,01 Окт (Р),ТП,100005
________,,,,
"""
TOP = "ТАРИФНЫЕ РАССТОЯНИЯ,,,\n,,Конечный пункт маршрута,\n"
PARTS = [
    TOP + ",,Гамма (17 Моск),Гамма (83 З-Сиб)\n№ п/п,Начальный пункт маршрута,1,2\n1,Гамма (83 З-Сиб),1,0\n"
    "2,Разъезд 5 км (рзд) (76,7,100\n,Сверд),,\n3,Узел-Северный (01 Окт),8,900\n",
    TOP + ",,Разъезд 5 км (рзд) (76 Сверд),Узел-Северный (01 Окт)\n№ п/п,Начальный пункт маршрута,3,4\n"
    "1,Разъезд 5 км (рзд) (76,0,300\n,Сверд),,\n2,Узел-Северный (01 Окт),,0\n",
]
KM = {(A, B): 330, (A, C): 600, (B, C): 120}


@pytest.fixture
def routes(tmp_path, capsys):
    """Runs the command. Gives the distance of each pair, or None, and what went to stderr."""

    def saved(name, content):
        if isinstance(content, str):
            (tmp_path / name).write_text(content, "cp1251")
        return str(tmp_path / name if isinstance(content, str) else content)

    def run(points, *matrices, stations=STATIONS, flags=()):
        files = {"stations": stations, "transit-points": points, "tariffs": "tariff\n1\n", "norms": "km_per_day\n100\n"}
        given = [word for name, text in files.items() for word in (f"--{name}", saved(f"{name}.csv", text))]
        given += ["--distances", *(saved(f"matrix{k}.csv", text) for k, text in enumerate(matrices))]
        if main(["routes", *given, "--out", str(tmp_path / "out.parquet"), *map(str, flags)]):
            return None, capsys.readouterr().err
        found = pl.read_parquet(tmp_path / "out.parquet").filter(pl.col("origin") < pl.col("destination"))
        return {(row[0], row[1]): row[-1] for row in found.rows()}, capsys.readouterr().err

    return run


def test_the_printed_guide_with_wrapped_cells_namesakes_and_a_matrix_in_parts(routes):
    assert routes(LIST, *PARTS) == (KM, "")


def test_the_parts_of_the_matrix_may_be_sheets(routes, tmp_path):
    sheets = {
        f"Часть {k}": [[cell or None for cell in line.split(",")] for line in part.splitlines()]
        for k, part in enumerate(PARTS)
    }
    found, said = routes(LIST, write_xlsx(tmp_path / "book.xlsx", Введение=[["Текст"]], **sheets))
    assert found == KM and 'sheet "Введение": the sheet is not read' in said


@pytest.mark.parametrize(
    "cell",
    [
        "Север - 10км, Юг - 500км",
        "Север – 10 км; Юг – 500 км",
        "Север (10), Юг (500)",
        "Север: 10,0 km\nЮг: 1 500 km",
        "СЕВЕР-10км,юг-500км",
    ],
)
@pytest.mark.parametrize("matrix", ["Пункт,Север,Юг\nСевер,0,300\nЮг,300,0\n", ";Север;Юг\nСевер;-;\nЮг;300;x\n"])
def test_cells_of_several_points_and_plain_matrices(routes, cell, matrix):
    assert routes(f'Станция,Транзитные пункты\nАльфа,"{cell}"\nБета,Юг - 20км\n', matrix)[0] == {(A, B): 330}


def test_a_matrix_by_codes(routes):
    points = f"station,transit_point,km\n{A},100005,10\n{B},200009,20\n"
    assert routes(points, "code,100005,200009\n100005,0,300\n200009,300,0\n")[0] == {(A, B): 330}


def test_faulty_cells_are_named(routes):
    found, said = routes(LIST.replace("- 20км", "далеко"), PARTS[0].replace("900", "много"))
    assert found is None
    assert 'row 5, column "Транзитные пункты и расстояния до них": "200009 Разъезд 5 км (рзд) далеко" is not' in said
    assert 'row 8, column "Гамма (83 З-Сиб)": "много" is not a number' in said


def test_namesakes_that_nothing_tells_apart_are_left_out_and_named(routes):
    _, said = routes(LIST, PARTS[1], ",Гамма,Море\nГамма,0,5\nМоре,5,0\n")
    assert 'the distances of "Гамма" are left out' in said


def test_a_full_directory_is_cut_to_the_stations_in_use(routes, tmp_path):
    directory = STATIONS + "".join(f"X{k},Станция {k}\n" for k in range(15_000))
    found, said = routes(LIST, *PARTS, stations=directory)
    assert found == KM and "of its 15,003 stations, routes join the 3 that the network names" in said
    (tmp_path / "requests.csv").write_text("origin,destination,wagons,rate\nАльфа,Бета,1,1\n", "utf-8")
    assert routes(LIST, *PARTS, stations=directory)[0] == {(A, B): 330}
    (tmp_path / "ours.csv").write_text(f"station\n{B}\n{C}\n")
    assert routes(LIST, *PARTS, flags=["--used-in", tmp_path / "ours.csv"])[0] == {(B, C): 120}


def test_a_path_may_name_one_sheet_of_a_workbook(routes, tmp_path):
    rows = [["origin", "destination", "km"], [100005, 200009, 300], [100005, C, 900], [200009, C, 100]]
    write_xlsx(tmp_path / "km.xlsx", Old=[rows[0], [100005, 200009, 1]], New=rows)
    assert 'Name one after the file, as in "km.xlsx#Old"' in routes(LIST, tmp_path / "km.xlsx")[1]
    assert routes(LIST, tmp_path / "km.xlsx#New")[0] == KM
