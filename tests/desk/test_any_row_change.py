"""Whatever rows of whatever sheet are changed, the reader finds the other rows as they were."""

from datetime import date

import openpyxl
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font

from railplan.desk.tables.sheet import read_sheet
from railplan.desk.tables.workbook import RowChanges, SheetWriter
from railplan.model.tables.inputs import REQUESTS
from railplan.model.tables.spec import Spelling
from railplan.reading.table import read_table

ROWS = st.lists(
    st.fixed_dictionaries(
        {
            "origin": st.sampled_from(["own", "blank", "ditto", "merged"]),
            "is_struck": st.booleans(),
            "is_hidden": st.booleans(),
            "act": st.sampled_from(["keep", "keep", "delete", "move", "count"]),
        }
    ),
    min_size=1,
    max_size=7,
)


@settings(max_examples=40, deadline=None)
@given(rows=ROWS, added=st.integers(0, 2), text=st.sampled_from(["=1+1", "+7", "@A1", "007", "a\x07\uffffb"]))
def test_the_rows_that_are_not_changed_read_as_before(tmp_path_factory, rows, added, text):
    path, book = tmp_path_factory.mktemp("sheet") / "requests.xlsx", openpyxl.Workbook()
    page, expected, origin, merges = book.active, [], None, {}
    page.append(["Откуда", "Куда", "Вагонов", "Ставка"])
    for number, row in enumerate(rows, 2):
        is_own = origin is None or row["origin"] == "own"
        origin = f"0{number}0002" if is_own else origin
        page.append([origin if is_own else "то же" if row["origin"] == "ditto" else None, "864207", number, "1 000,5"])
        if is_own:
            merges[number] = number
        elif row["origin"] == "merged" and merges[max(merges)] == number - 1:
            merges[max(merges)] = number
        page.row_dimensions[number].hidden = row["is_hidden"]
        for cell in page[number][1:] if row["is_struck"] else ():
            cell.font = Font(strike=True)
        if row["act"] in ("move", "count") or (row["act"] == "keep" and not row["is_struck"]):
            expected.append(("768207" if row["act"] == "move" else origin, number + 50 * (row["act"] == "count"), None))
    page.append(["Итого", None, 99])
    page.merge_cells(f"A{page.max_row}:B{page.max_row}")
    for first, last in merges.items():
        page.merge_cells(f"A{first}:A{last}")
    book.save(path)

    acts = {number: row["act"] for number, row in enumerate(rows, 2)}
    changed = {number: {"origin": "768207"} for number, act in acts.items() if act == "move"}
    changed |= {number: {"wagons": number + 50} for number, act in acts.items() if act == "count"}
    new = {"origin": "010407", "destination": "864207", "wagons": 1, "rate": 1000.5, "client": text}
    writer = SheetWriter(read_sheet(path, None, REQUESTS, Spelling(), date(2027, 4, 1)), "ru", alone=False)
    writer.apply(RowChanges(changed, [new] * added, [number for number, act in acts.items() if act == "delete"]))
    path.write_bytes(writer.content())

    table = read_table(path, REQUESTS)
    expected += [("010407", 1, text.replace("\x07\uffff", ""))] * added
    assert (table.frame.select("origin", "wagons", "client").rows(), table.errors) == (expected, [])
    assert set(table.frame["rate"]) <= {1000.5}
