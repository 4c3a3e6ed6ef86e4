import io

import polars as pl
import pytest
import xlwt

from railplan.reading.inbox.unfinished import is_cut_short

TABLE = pl.DataFrame({"station": ["Юг, парк А", "B", "C"], "date": ["2027-04-01"] * 3, "wagons": [1, 2, 3]})


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def old_workbook(buffer):
    book = xlwt.Workbook()
    book.add_sheet("fleet").write(0, 0, "station")
    book.save(buffer)


FILES = {
    "parquet": written(TABLE.write_parquet),
    "xlsx": written(TABLE.write_excel),
    "xls": written(old_workbook),
    "csv": TABLE.write_csv().encode(),
    "cp1251": TABLE.write_csv(separator=";", line_terminator="\r\n").encode("cp1251"),
    "utf-16": TABLE.write_csv(separator="\t").encode("utf-16"),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_cut_file_is_told_from_a_whole_one(tmp_path, kind):
    file = tmp_path / "fleet"
    for length, cut in [(len(FILES[kind]), False), (len(FILES[kind]) - 8, True), (0, True)]:
        file.write_bytes(FILES[kind][:length])
        assert is_cut_short(file) == cut, length


@pytest.mark.parametrize("text", ["a,b,c\n1,2,3", "a,b,c\n1,2\n1,2,3\n1,2", "Title\na;b\n1,5;2", "station\nA\nB"])
def test_a_typed_file_needs_no_last_line_end(tmp_path, text):
    (tmp_path / "fleet.csv").write_text(text)
    assert not is_cut_short(tmp_path / "fleet.csv")
