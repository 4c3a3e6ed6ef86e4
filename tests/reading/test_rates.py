import pytest

from railplan.reading.case import read_case
from railplan.record.case_folder import write_case as store_case
from tests.files import A, B, C, errors, read, warnings_of

ASKED = "request_id,origin,destination,wagons,cargo,client,first_date,last_date\n"
LISTED = "origin,destination,cargo,client,first_date,last_date,rate\n"


def tables(asked, listed):
    """Each row is of the lane from A to B."""
    requests = "".join(f"R{k},{A},{B},1,{row}\n" for k, row in enumerate(asked))
    return {"requests": ASKED + requests, "rates": LISTED + "".join(f"{A},{B},{row}\n" for row in listed)}


def rates(case):
    return case.requests.sort("request_id")["rate"].to_list()


def test_the_most_particular_row_wins(tmp_path):
    listed = ["все,,,,1", "уголь,,,,2", "уголь каменный,,,,3", ",ООО «Разрез»,,,4", "уголь,Разрез,,,5"]
    asked = [",,,", "щебень,Карьер,,", "Уголь бурый,Карьер,,", "Уголь каменный,,,", "лес,Разрез,,", "уголь,Разрез,,"]
    assert rates(read(tmp_path, **tables([*asked, "лес,Разрез Южный,,"], listed))) == [1, 1, 2, 3, 4, 5, 1]


def test_a_rate_that_began_later_holds_until_its_end(tmp_path):
    listed = [",,,,1", ",,10.04.2027,до отмены,2", ",,15.04.2027,20.04.2027,3"]
    asked = [f",,{day}.04.2027,{day}.04.2027" for day in ("09", "10", "20", "21")]
    assert rates(read(tmp_path, **tables(asked, listed))) == [1, 2, 3, 2]


def test_a_request_that_names_no_cargo_takes_the_only_rate_of_its_lane(tmp_path):
    assert rates(read(tmp_path, **tables([",,,"], ["уголь,Разрез,,,7"]))) == [7]


@pytest.mark.parametrize(
    ("asked", "listed", "told"),
    [
        (",,,", ["уголь,,,,1", "лес,,15.03.2027,,2"], "several rates fit Шуйская → Углеуральская equally well"),
        ("уголь,Разрез,,", ["уголь,,,,1", ",Разрез,,,2"], "equally well in the table of rates (its rows 2, 3)"),
        (",,,", [",,,,1", ",,,,2"], "equally well"),
        (",,,", [",,,,1", ",,16.04.2027,,2"], "changes within this request's days"),
        (",,,", [",,,15.04.2027,1"], "Шуйская → Углеуральская has no rate on 2027-04-16"),
        ("лес,,,", ["уголь,,,,1"], 'Шуйская → Углеуральская, "лес" has no rate on 2027-04-01'),
    ],
)
def test_a_rate_in_doubt_is_one_error_for_its_lane(tmp_path, asked, listed, told):
    [error] = errors(tmp_path, **tables([asked] * 3, listed))
    assert error.startswith("requests.csv, row 2: ")
    assert told in error


def test_a_requests_own_rate_stands_and_a_lane_with_none_is_named_once(tmp_path):
    asked, listed = (
        f"origin,destination,wagons,rate\n{A},{B},1,5\n{A},{B},2,\n",
        f"origin,destination,rate\n{A},{B},9\n",
    )
    assert dict(read(tmp_path, requests=asked, rates=listed).requests["wagons", "rate"].rows()) == {1: 5, 2: 9}
    assert errors(tmp_path, requests=asked + f"{B},{C},1,\n" * 30, rates=listed) == [
        "requests.csv, row 4: Углеуральская → Новокузнецк-Северный has no rate. Add the lane to the table of rates."
    ]


def test_vat_comes_off_a_rate_per_tonne_and_a_requests_own_load_comes_first(tmp_path):
    listed = f'origin,destination,"Ставка, руб/т с НДС 22%","Загрузка, т"\n{A},{B},1220,70\n'
    asked = f"request_id,origin,destination,wagons,load_tonnes\nR1,{A},{B},1,\nR2,{A},{B},1,60\n"
    case = read(tmp_path, "vat_percent = 22\n", requests=asked, rates=listed)
    assert (rates(case), warnings_of(case)) == ([70000, 60000], [])
    assert "vat_percent" in errors(tmp_path, requests=asked, rates=listed)[0]
    [error] = errors(tmp_path, "vat_percent = 22\n", requests=asked, rates=listed.replace(",70", ","))
    assert "is per tonne, so it needs the tonnes in one wagon" in error


def test_a_column_that_says_vat_is_included_is_not_passed_over(tmp_path):
    asked, listed = tables([",,,"], [])["requests"], f"origin,destination,rate,НДС\n{A},{B},122,включён\n"
    assert "VAT is included" in errors(tmp_path, requests=asked, rates=listed)[0]
    assert rates(read(tmp_path, requests=asked, rates=listed.replace("включён", "не включён"))) == [122]


@pytest.mark.parametrize("cell", ["договорная", ""])
def test_a_fault_of_the_rates_is_not_echoed_by_the_requests(tmp_path, cell):
    [error] = errors(tmp_path, **tables([",,,"], [f",,,,{cell}"]))
    assert error.startswith('rates.csv, row 2, column "rate"')


def test_a_file_of_rates_that_cannot_be_read_is_the_only_error(tmp_path):
    assert errors(tmp_path, **tables([",,,"], []) | {"rates": ""}) == ["rates.csv: the file is empty."]


def test_too_many_rates_for_too_many_requests_are_refused(tmp_path):
    [error] = errors(tmp_path, **tables([f",C{k},," for k in range(600)], [f",C{k},,,1" for k in range(600)]))
    assert "more than 10,000,000" in error


def test_a_lane_that_the_case_lacks_is_only_a_warning(tmp_path):
    both = tables([",,,"], [",,,,1"])
    case = read(tmp_path, **both | {"rates": both["rates"] + f"{A},Находка,,,,,2\n"})
    assert (rates(case), [warning.code for warning in case.warnings]) == ([1], ["stations.unknown"])
    store_case(case, tmp_path / "saved")
    assert read_case(tmp_path / "saved").rates.equals(case.rates)


def test_a_plan_with_no_rates_anywhere_asks_for_them_once(tmp_path):
    [error] = errors(tmp_path, requests=f"Дата,origin,destination,wagons\n01.04,{A},{B},1\n02.04,{A},{B},1\n")
    assert "Add a table «Ставки» (rates)" in error


def test_a_forecast_takes_the_rates_of_its_own_days(tmp_path):
    both = tables([",,,"], [",,,30.04.2027,1", ",,01.05.2027,,2"])
    case = read(tmp_path, forecast=both["requests"], **both)
    assert (rates(case), case.forecast["rate"].to_list()) == ([1], [2])
