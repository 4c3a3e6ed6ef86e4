"""The user's own columns and consignees."""

from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan.model.messages import LANGUAGES, phrases
from railplan.model.problems import InputError
from railplan.outbox.template import FIELDS, stored_template
from railplan.outbox.template_file import set_template
from railplan.reading.words import fold
from tests.exports import MINE, PLANT, PORT, number
from tests.operators import at, free
from tests.outbox.sender import MONTH_ALONE, requests, table

GROUPS = [
    ["№", "client", "Вагоны", "Кол-во", "Куда", "Код", "Плательщик", "Примечание", "Примечание"],
    [
        *("{Номер строки}", "{грузополучатель}", "{Номера вагонов}", "{Количество вагонов}"),
        *("{Станция назначения} ({Код станции назначения})", "{Код станции назначения}", "0012", None),
        "{Цель} с {Дата}",
    ],
]


def test_own_headers_constants_and_groups_last_into_the_next_month(we):
    we.set_template(Лист1=GROUPS)
    we.plan(free(PORT), free(PORT), free(PLANT), requests=requests(("=1+1", MINE, PORT, 3)))
    file = we.send()["waybills"]
    rest = "Шуйская (010407)", "010407", "0012", None, "под погрузку с 10.04.2027"
    assert table(file) == [
        tuple(GROUPS[0]),
        (1, "=1+1", number(2), 1, *rest),
        (2, "=1+1", f"{number(0)}, {number(1)}", 2, *rest),
    ]
    assert openpyxl.load_workbook(file).active["B2"].data_type == "s"
    may = {"toml": "start = 2027-05-01\ndays = 31\n", "now": at(21), "flags": ["--force"]}
    we.plan(free(PLANT, 21), requests=requests(("Elm",)), **may)
    assert table(we.send()["waybills"], "client") == [("Elm",)]


def test_the_row_with_the_most_conditions_names_the_consignee(we, capsys):
    we.plan(
        free(PORT), free(PORT), requests=requests(('ООО "Дуб"',), ("Elm", PLANT, PORT, 1, 90_000)), toml=MONTH_ALONE
    )
    consignees = [
        ["Клиент", "Станция", "Грузополучатель", "Код грузополучателя"],
        ["дуб, ооо", None, "Дуб, контора", None],
        ["Дуб ООО", 10407, "Дуб, рудник", "00123456"],
        ["Elms", None, "Another", None],
    ]
    we.set_template(Sheet=consignees)
    assert 'row 4, column "Клиент": the plan in force has no client "Elms"' in capsys.readouterr().err
    rows = table(we.send()["waybills"], "To code", "Consignee", "Consignee code")
    assert sorted(rows) == [(MINE, "Дуб, рудник", "00123456"), (PLANT, "Elm", None)]


@pytest.mark.parametrize("lang", LANGUAGES)
def test_the_template_that_is_written_reads_back_as_it_was(we, lang):
    we.plan(free(PORT), services=f"station,kind,days\n{PLANT},repair,1\n")
    we.set_template(A=GROUPS, B=[["Purpose", "Station", "Consignee"], ["storage", MINE, "Siding"]])
    before, file = stored_template(we.workspace.path), we.path("mine.xlsx")
    we.command("waybill-template", file, "--lang", lang)
    we.command("waybill-template", file, exits=2)
    listed = openpyxl.load_workbook(file).worksheets[1]
    assert [cell.value for cell in listed["B"][1:]] == [f"Шуйская ({MINE})", f"Новокузнецк-Северный ({PLANT})"]
    we.command("waybill-template", "--set", file)
    assert stored_template(we.workspace.path) == before


def test_every_fault_is_told_at_once_and_the_old_template_stays(we, capsys):
    we.plan(free(PORT))
    we.set_template(Sheet=GROUPS)
    before = stored_template(we.workspace.path)
    columns = [["A", "B", "C", None], ["{Wagon numbrs}", "To code", "{Date", "{Date}"]]
    consignees = [
        ["Purpose", "Station", "Consignee", "Phone"],
        ["fun", "Шуйскя", "X", "1"],
        ["repair", None, "Y"],
        ["В ремонт", None, "Z"],
    ]
    we.set_template(exits=2, One=columns, Two=consignees, Three=[["notes"]])
    told = capsys.readouterr().err
    for part in (
        'sheet "One", row 1, column "D": this column has no header',
        'row 2, column "A": there is no field "Wagon numbrs". Did you mean {Wagon numbers}',
        'column "B": every row would have the words "To code". For the field, write {To code}',
        'column "C": "{Date" has a brace with no pair',
        'sheet "Two", row 1, column "Phone": the consignees may have',
        'row 2, column "Purpose": "fun" is not a purpose',
        "Did you mean Шуйская (010407)",
        "row 4: row 3 is for the same wagons",
        'sheet "Three": this is neither',
    ):
        assert part in told
    we.set_template(exits=2, Sheet=[["A"], ["{Date}"]])
    assert "no column has {To code} or {To station}" in capsys.readouterr().err
    assert stored_template(we.workspace.path) == before


def test_no_two_fields_share_a_name():
    names = [(fold(text), name) for name in FIELDS for text in (name, *phrases("waybill_fields")[name].values())]
    assert len(dict(names)) == len(set(names))


CELLS = st.sampled_from(["{Wagon}", "{To code}", "Consignee", "Station", "Purpose", "Pool", "{", "{}", "", "010407"])


@settings(max_examples=60)
@given(st.lists(st.lists(CELLS | st.text(max_size=5), max_size=4), max_size=4))
def test_any_sheet_is_taken_or_refused_with_a_message(tmp_path_factory, rows):
    folder = tmp_path_factory.mktemp("any")
    (file := folder / "template.csv").write_text("\n".join(map(";".join, rows)), encoding="utf-8")
    with suppress(InputError):
        set_template(folder / "workspace", file, None)
        assert (folder / "workspace/desk/outbox/template.json").exists()
