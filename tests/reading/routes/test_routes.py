import itertools
import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan.cli.main import main
from railplan.reading.routes.distances import by_guide, over_sections

A, B, C = "010407", "768207", "864207"
FILES = {
    "stations": f"station,name\n{A},Ashford\n{B},Brook\n{C},Cliff\n",
    "sections": f"origin,destination,km\n{A},J,100\nJ,{B},100\n{B},{C},250\n{A},{C},900\n",
    "tariffs": "to_km,tariff\n200,5000\n400,8000\n,12000\n",
    "norms": "to_km,km_per_day\n300,100\n,200\n",
}
GUIDE = {
    "sections": None,
    "transit-points": f"station,transit_point,km\n{A},000015,10\n{A},000023,70\n{B},000023,5\n",
    "distances": f"origin,destination,km\n000015,000023,100\n000023,{C},100\n000015,{C},500\n",
}
ROUTES = {(A, B): (200, 4, 2, 5000), (B, C): (250, 5, 3, 8000), (A, C): (450, 5, 3, 12000)}


@pytest.fixture
def routes(tmp_path, capsys):
    """Runs the command. Gives (km, loaded days, empty days, tariff) by pair, or None, and what went to stderr."""

    def run(*flags, **files):
        arguments, out = [], tmp_path / "out" / "routes.parquet"
        for name, content in (FILES | files).items():
            if isinstance(content, pl.DataFrame):
                content.write_excel(tmp_path / f"{name}.xlsx")
                arguments += [f"--{name}", str(tmp_path / f"{name}.xlsx")]
            elif content is not None:
                (tmp_path / f"{name}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
                arguments += [f"--{name}", str(tmp_path / f"{name}.csv")]
        code = main(["routes", *arguments, "--out", str(out), *flags])
        assert code in (0, 2)
        if code:
            return None, capsys.readouterr().err
        rows = pl.read_parquet(out).rows()
        return {
            (o, d): (km, loaded, empty, tariff) for o, d, loaded, empty, tariff, km in rows
        }, capsys.readouterr().err

    return run


def both_ways(pairs):
    return pairs | {(second, first): terms for (first, second), terms in pairs.items()}


def test_sections_give_shortest_paths_through_junctions(routes):
    assert routes() == (both_ways(ROUTES), "")


def test_a_guide_gives_the_best_pair_of_transit_points_and_never_a_third(routes):
    found, _ = routes(**GUIDE)
    assert {pair: terms[0] for pair, terms in found.items()} == both_ways({(A, B): 75, (B, C): 105, (A, C): 170})
    found, _ = routes(**GUIDE | {"transit-points": f"station,transit_point,km\n{A},000015,10\n{B},000023,5\n"})
    assert found[A, C][0] == 510


def test_codes_that_lost_their_zeros_in_excel_match_those_that_kept_them(routes):
    in_excel = pl.DataFrame({"Станция": [10407, 10407, 768207], "Транзитный пункт": [15, 23, 23], "Км": [10, 70, 5]})
    assert routes(**GUIDE | {"transit-points": in_excel}) == routes(**GUIDE)


@pytest.mark.parametrize(
    "sections",
    [
        f"От;До;Расстояние, км\nASHFORD;Узел-1;99,5\nузел 1;Brook ({B});100,5\nBrook;{C};250\n".encode("cp1251"),
        "origin,destination,km\n01040,99999,100\n99999,76820,100\n76820,86420,250\n",
        FILES["sections"] + f"{C},{B},260\n{B},{C},270\n",
    ],
    ids=["names", "no check digits", "parallel tracks"],
)
def test_sections_as_people_write_them(routes, sections):
    assert routes(sections=sections) == (both_ways(ROUTES), "")


@pytest.mark.parametrize(
    "tariffs",
    [
        "from_km,tariff\n401,12000\n0,5000\n250,8000\n",
        "from_km,to_km,tariff\n1,200,5000\n201,400,8000\n401,450,12000\n",
        "Расстояние от, км;Расстояние до, км;Тариф, руб\n0;200;5 000\n200;400;8 000\n400;;12 000\n",
        "Расстояние, км;Тариф\nдо 200;5000\n201 – 400 км;8000\nсвыше 400;12000\n",
        "Тарифное расстояние, км;Тариф, руб\nдо 200 км включительно;5000\nсв. 200 до 400;8000\nот 401 и выше;12000\n",
        "Distance band (km),Tariff\nunder 250,5000\n250 to 449,8000\n450 km and above,12000\n",
        "Пояс дальности;Тариф\n200 и менее;5000\n201…449;8000\nот 450 до 1 000;12000\n1,001+;1\n",
        "От, км;До, км;Тариф\n0;200;5000\n201;400;8000\n401;и выше;12000\n",
    ],
)
def test_bands_by_start_by_end_or_in_one_cell_give_the_same_tariffs(routes, tariffs):
    assert routes(tariffs=tariffs) == (both_ways(ROUTES), "")


@pytest.mark.parametrize(
    "header",
    [
        "Расстояние перевозки, км;Норма суточного пробега, км",
        "Расстояние перевозки от - до (км);Норма, км/сут",
        "Расстояние перевозки, км;Повагонные отправки",
    ],
)
def test_norms_as_they_are_published(routes, header):
    found, told = routes(norms=f"{header}\nдо 249;50\nот 250 до 449;125\nот 450 и выше;450\n")
    assert ([found[pair][2] for pair in ROUTES], told) == ([4, 2, 1], "")


def test_a_band_that_is_not_understood_is_named(routes):
    assert 'row 3, column "Пояс": this is no band' in routes(norms="Пояс;Норма\nдо 249;50\nоколо 300;125\n")[1]


def test_a_tariff_a_kilometre_an_empty_norm_and_extra_days(routes):
    found, _ = routes(
        *("--loaded-extra-days", "4", "--empty-extra-days", "1"),
        tariffs="tariff,tariff_per_km\n1000,2.5\n",
        norms="km_per_day,empty_km_per_day\n100,225\n",
    )
    assert found[A, C] == (450, 5 + 4, 2 + 1, 1000 + 1125)


def test_a_run_of_no_length_takes_a_day(routes):
    found, _ = routes(sections=f"origin,destination,km\n{A},{B},0\n{B},{C},1\n")
    assert found[A, B] == (0, 2, 1, 5000)


def test_tariffs_with_vat_are_refused_until_the_settings_give_its_rate(routes, tmp_path):
    tariffs = "До, км;Тариф с НДС\n500;6100\n"
    assert "vat_percent" in routes(tariffs=tariffs)[1]
    (tmp_path / "case.toml").write_text("start = 2027-04-01\ndays = 30\nvat_percent = 22\n")
    assert routes("--settings", str(tmp_path / "case.toml"), tariffs=tariffs)[0][A, B][3] == 5000


def test_the_settings_can_name_a_header(routes, tmp_path):
    sections = FILES["sections"].replace("km", "Плечо")
    assert "--settings" in routes(sections=sections)[1]
    (tmp_path / "routes.toml").write_text('columns.sections.km = "Плечо"', encoding="utf-8")
    assert routes("--settings", str(tmp_path / "routes.toml"), sections=sections) == (both_ways(ROUTES), "")


def test_a_transit_point_with_no_distances_is_named(routes):
    _, said = routes(**GUIDE | {"transit-points": GUIDE["transit-points"] + f"{B},000032,1\n"})
    assert 'row 5, column "transit_point": "000032" has no distances in distances.csv' in said


def test_a_station_off_the_network_is_named(routes):
    found, said = routes(sections=f"origin,destination,km\n{A},{B},200\n{B},Clif,5\n")
    assert set(found) == {(A, B), (B, A)}
    assert f'no route to the main network (1): "{C}"' in said
    assert 'row 3, column "destination": "Clif" is no station and leads nowhere else. Did you mean "Cliff"?' in said


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"tariffs": "to_km,tariff\n400,1\n"},
            "tariffs.csv, row 2: the last band ends at 400 km, and the longest route is 450",
        ),
        ({"tariffs": "from_km,tariff\n300,1\n"}, "tariffs.csv, row 2: the first band starts at 300 km"),
        ({"tariffs": "from_km,to_km,tariff\n0,100,1\n150,900,2\n"}, 'row 3, column "from_km": no band covers'),
        ({"tariffs": "from_km,to_km,tariff\n0,100,1\n50,900,2\n"}, 'row 3, column "from_km": the band overlaps'),
        ({"tariffs": "from_km,to_km,tariff\n900,100,1\n"}, "ends before it starts"),
        ({"tariffs": "km,tariff\n100,1\n900,2\n"}, "head the column from_km or to_km"),
        ({"tariffs": "tariff,note\n1,a\n2,b\n"}, "same start"),
        ({"norms": "to_km,km_per_day\n"}, "norms.csv: has no rows"),
        ({"sections": "origin,destination,km\nX,Y,1\n"}, "joins no two stations"),
        ({"sections": "origin,destination,km\n"}, "joins no two stations"),
        (
            {"stations": f"station,name\n{A},J\n{B},J\n"},
            f'row 2, column "destination": "J" can mean J ({A}) or J ({B})',
        ),
        (GUIDE | {"distances": "origin,destination,km\n15,23,1\n000015,23,2\n"}, "row 2 gives 1 km for the same pair"),
        (GUIDE | {"distances": "origin,destination,km\n"}, "distances.csv: has no rows"),
        (GUIDE | {"distances": None}, "both --transit-points and --distances"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(routes, files, message):
    found, said = routes(**files)
    assert found is None
    assert message in said


def test_errors_in_all_files_come_at_once_and_the_old_table_stays(routes, tmp_path):
    routes()
    before = (tmp_path / "out" / "routes.parquet").read_bytes()
    _, said = routes(
        sections=f"origin,destination,km\n{A},{B},-1\n", tariffs="to_km,tariff\n9,x\n", norms="to_km,km_per_day\n9,0\n"
    )
    assert [line.split(",")[0] for line in said.splitlines()] == ["sections.csv", "tariffs.csv", "norms.csv"]
    assert (tmp_path / "out" / "routes.parquet").read_bytes() == before


def links(first, second):
    return st.dictionaries(st.tuples(first, second), st.integers(0, 20), max_size=10)


def frame(lengths):
    schema = {"origin": pl.Int64, "destination": pl.Int64, "km": pl.Float64}
    return pl.DataFrame([(*pair, km) for pair, km in lengths.items()], schema=schema, orient="row")


@settings(derandomize=True, deadline=None, max_examples=60)
@given(links(st.integers(0, 5), st.integers(0, 5)))
def test_distances_over_sections_equal_floyd_warshall(sections):
    km = np.where(np.eye(6), 0, np.inf)
    for (first, second), length in sections.items():
        km[first, second] = km[second, first] = min(km[first, second], length)
    for third in range(6):
        km = np.minimum(km, km[:, third, None] + km[third])
    np.testing.assert_array_equal(over_sections(frame(sections), 4, 6), km[:4, :4])


@settings(derandomize=True, deadline=None, max_examples=60)
@given(links(st.integers(0, 2), st.integers(3, 5)), links(st.integers(3, 5), st.integers(3, 5)))
def test_distances_by_guide_equal_trying_every_pair_of_transit_points(near, between):
    km = np.full((3, 3), np.inf)
    for (start, p), (end, q) in itertools.product(near, repeat=2):
        across = 0 if p == q else between.get((p, q), between.get((q, p), math.inf))
        km[start, end] = min(km[start, end], near[start, p] + across + near[end, q])
    np.testing.assert_array_equal(by_guide(frame(near), frame(between), 3), km)
