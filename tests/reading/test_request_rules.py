"""Statuses, windows, rates by weight, weekdays and groups, as sales type them."""

from datetime import date

import pytest

from railplan.reading.clean.requests import weekdays_of
from tests.files import A, B, errors, read, warnings_of


def sheet(header, *cells, base="Вагонов;Ставка", values="10;500"):
    return "\n".join([f"Откуда;Куда;{base};{header}", *(f"{A};{B};{values};{cell}" for cell in cells)])


def test_window_in_one_column(tmp_path):
    windows = {
        (20, 20): [
            "20.04.2027",
            "20.04",
            "20 апреля",
            "2027-04-20 00:00:00",
            "46497",
            "Apr 20",
            "20th of April",
            "20-го апреля",
        ],
        (5, 10): [
            *(
                "05.04.2027-10.04.2027",
                "05.04 – 10.04",
                "5-10 апреля",
                "с 5 по 10 апреля 2027 г.",
                "5–10.04.27",
                "5-10",
            ),
            *("2027-04-05 - 2027-04-10", "2027-04-05/2027-04-10", "April 5-10", "from 5 Apr to 10 Apr", "5..10 April"),
        ],
        (13, 20): ["13/04/2027 - 20/04/2027"],
        (None, 15): ["до 15.04", "по 15 апреля включительно", "by 2027-04-15", "before 16 April"],
        (15, None): ["с 15.04.2027", "from 15 April", "после 14.04"],
        (11, 20): ["2 декада", "II декада апреля", "вторая декада"],
        (1, 20): ["1-2 декада", "I–II декады апреля"],
        (21, 30): ["3-я декада", "третья декада месяца"],
        (16, 30): ["вторая половина апреля", "2-я половина месяца", "second half of April"],
        (1, 30): ["апрель", "Апрель 2027", "2027-04", "04.2027"],
        (None, None): ["-", "в течение месяца", ""],
    }
    meant = {text: days for days, texts in windows.items() for text in texts}
    found = read(tmp_path, requests=sheet("Дата отгрузки", *meant)).requests["first_date", "last_date"].rows()
    assert dict(zip(meant, found, strict=True)) == {
        text: tuple(day and date(2027, 4, day) for day in days) for text, days in meant.items()
    }


def test_window_that_is_unclear_or_outside_the_month_names_its_cell(tmp_path):
    cells = ["скоро", "05/04/2027", "5, 12, 19", "30", "10-5 апреля", "май", "4 декада", "3 половина"]
    found = errors(tmp_path, requests=sheet("Период", *cells))
    assert [text.split(":")[0] for text in found] == [f'requests.csv, row {k}, column "Период"' for k in range(2, 10)]


def test_one_column_may_be_set_for_both_dates(tmp_path):
    settings = '[columns.requests]\nfirst_date = "Когда"\nlast_date = "Когда"'
    found = read(tmp_path, settings, requests=sheet("Когда", "20.04.2027")).requests
    assert found["first_date", "last_date"].row(0) == (date(2027, 4, 20),) * 2


def test_cancelled_requests_are_left_out_and_named(tmp_path):
    gone = ["Отменена", "отозвана клиентом", "АННУЛИРОВАНА", "отказ", "Cancelled", "withdrawn", "снята", "резерв"]
    gone += ["недействительна", "не актуальна", "отменена, не грузить", "отм."]
    kept = ["Согласована", "в работе", "confirmed", ""]
    case = read(tmp_path, '[aliases]\n"резерв" = "отменена"', requests=sheet("Статус", *gone, *kept))
    assert case.requests.height == len(kept)
    assert [w.code for w in case.warnings] == ["rows.cancelled"] * len(gone)
    assert read(tmp_path, requests=sheet("Отменена", "да", "", "нет")).requests.height == 2


def test_rate_and_volume_by_weight(tmp_path):
    def figures(settings="", **table):
        return read(tmp_path, settings, requests=sheet("Загрузка, т", "69", **table)).requests["wagons", "rate"].row(0)

    assert figures(base="Вагонов;Ставка, руб/т", values="2;640") == (2, 44160)
    assert figures(base="Объём, т;Ставка", values="140 т;500") == (3, 500)
    assert figures(base="Объём, т;Ставка;Ставка за тонну", values="140;;640") == (3, 44160)
    assert figures(base="Вагонов;Ставка;Ставка за тонну", values="2;500;640") == (2, 500)
    assert figures("vat_percent = 22", base="Вагонов;Цена за 1 т с НДС", values="2;1220") == (2, 69000)
    (tmp_path / "requests.csv").unlink()
    rows = [["Откуда", "Куда", "Вагонов", "Ставка", "Загрузка"], [None, None, "шт", "руб/т", "т"], [A, B, 2, 640, 69]]
    assert read(tmp_path, requests=rows).requests["rate"].to_list() == [44160]


def test_rate_per_tonne_is_never_taken_for_a_rate_per_wagon(tmp_path):
    per_tonne = {"base": "Вагонов;Ставка, руб/т", "values": "2;640"}
    assert "the tonnes in one wagon are needed" in errors(tmp_path, requests=sheet("Груз", "лес", **per_tonne))[0]
    found = errors(tmp_path, requests=sheet("Загрузка", "69", "", "69000", **per_tonne))
    assert [text.split(",")[1] for text in found] == [" row 3", " row 4"]


@pytest.mark.parametrize(
    ("days", "texts"),
    [
        (
            "1|2|3|4|5",
            ["пн-пт", "Пн – Пт", "с понедельника по пятницу", "будни", "рабочие дни", "Mon-Fri", "1-5", "12345"],
        ),
        ("1|3|5", ["пн, ср, пт", "Mon/Wed/Fri", "1|3|5", "1,3,5", "по понедельникам, средам и пятницам"]),
        ("1|2|3|4|5|6", ["кроме вс", "ежедневно, кроме воскресенья", "except Sunday", "пн-сб"]),
        ("1|5|6|7", ["пт-пн", "выходные, пн и пт"]),
        ("1|2|3|4|5", ["5/2", "кроме выходных", "M-F"]),
        ("1|2|3|4|5|6|7", ["без выходных", "ежедневно, без выходных", "24/7", "7/7"]),
        ("6|7", ["weekends", "сб., вс."]),
        (
            None,
            [
                "0",
                "8",
                "5-10",
                "иногда",
                "пн-",
                "кроме",
                "кроме всех",
                "по четным",
                "по согласованию",
                "5 дней",
                "5 days",
                "2/2",
                "monthly",
            ],
        ),
    ],
)
def test_weekdays(days, texts):
    assert {text: weekdays_of(text) for text in texts} == dict.fromkeys(texts, days)


def test_a_lone_digit_may_be_a_number_of_days_so_it_is_pointed_out(tmp_path):
    case = read(tmp_path, requests=sheet("Дни погрузки", "3", "ср"))
    assert case.requests["weekdays"].to_list() == ["3", "3"]
    assert [(warning.code, warning.row) for warning in case.warnings] == [("rows.lone_weekday", 2)]
    assert not read(tmp_path, requests=sheet("weekdays", "3")).warnings


def test_default_group_fills_empty_cells_and_shuts_no_request_out(tmp_path):
    case = read(tmp_path, "min_group = 5", requests=sheet("Мин. партия;Макс. в сутки", ";", ";3", "2;", "20;"))
    assert case.requests["min_group"].to_list() == [5, 3, 2, 20]
    assert warnings_of(case)[0].startswith('requests.csv, row 5, column "Мин. партия": the request can never load')


def test_cargoes_mark_requests_that_do_not_say_for_themselves(tmp_path):
    cargoes = "Груз;Нужен чистый вагон;Загрязняет вагон\nзерно;да;\nруда;;+\nруда в мешках;;нет\n"
    cells = ["Зерно фуражное;", "зерно;нет", "РУДЫ железные;", "руда в мешках;", "лес;", "зермо;"]
    case = read(tmp_path, cargoes=cargoes, requests=sheet("Груз;Чистый", *cells))
    flags = case.requests["needs_clean", "leaves_dirty"].fill_null(False).rows()
    assert flags == [(True, False), (False, False), (False, True), *[(False, False)] * 3]
    assert 'Did you mean "зерно"?' in warnings_of(case)[0]


def test_absurd_requests_are_grave(tmp_path):
    def grave(text):
        return [warning.code for warning in read(tmp_path, requests=text).warnings if warning.grave]

    assert grave(sheet("Статус")) == grave(sheet("Статус", "отменена")) == ["absurd.no_requests"]
    assert grave(sheet("Груз", "лес", values="10;0")) == ["absurd.no_rates"]
