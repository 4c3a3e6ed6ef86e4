"""Time and peak memory of `railplan validate` on a location export of 100,000 wagons and 126 columns."""

import argparse
import io
import random
import tempfile
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from benchmarks.command import railplan
from benchmarks.markdown import print_table

COLUMNS, STATIONS, PHRASES = 126, 200, 5_000
HEADERS = ["Номер вагона", "Род вагона", "Станция операции", "Дата и время операции", "Станция назначения"]
HEADERS += ["Расстояние оставшееся (км)", "Нормативный срок доставки", "Вес груза (кг)", "Номер вагона"]
SHEET, STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
XMLNS = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'


class SheetXml:
    """Writes a sheet's XML as Excel does, with shared strings. XlsxWriter would take minutes for 12 million cells."""

    def __init__(self) -> None:
        self.strings: dict[str, int] = {}
        self.letters = [xl_col_to_name(k) for k in range(COLUMNS)]

    def cells(self, values: list[str | int], first: int = 0) -> str:
        """With @ in place of the row number."""
        return "".join(self._cell(self.letters[k], value) for k, value in enumerate(values, first))

    def _cell(self, letter: str, value: str | int) -> str:
        if isinstance(value, str):
            return f'<c r="{letter}@" t="s"><v>{self.strings.setdefault(value, len(self.strings))}</v></c>'
        return f'<c r="{letter}@"><v>{value}</v></c>'


def row_xml(number: int, cells: str) -> bytes:
    return f'<row r="@">{cells}</row>'.replace("@", str(number)).encode()


def wagon(k: int, rng: random.Random) -> list[str | int]:
    here, there = (f"СТАНЦИЯ {s} ({100000 + s})" for s in rng.sample(range(STATIONS), 2))
    seen = f"{rng.randint(25, 31)}.03.2027 {rng.randrange(24):02}:{rng.randrange(60):02}"
    load = [rng.randrange(4000), f"{rng.randint(1, 20):02}.04.2027", rng.choice([0, 69000])]
    return [50_000_000 + k, "Полувагоны (60)", here, seen, there, *load, 50_000_000 + k]  # type: ignore[list-item]


def write_export(path: Path, wagons: int) -> None:
    """Every cell is filled; two thirds of those that are not read hold text."""
    rng, sheet, rest = random.Random(1), SheetXml(), range(len(HEADERS), COLUMNS)
    tails = [
        sheet.cells(
            [f"Сведения о вагоне {rng.randrange(PHRASES)}" if k % 3 else rng.randrange(10**6) for k in rest], rest[0]
        )
        for _ in range(1_000)
    ]
    with xlsxwriter.Workbook(frame := io.BytesIO(), {"in_memory": True}) as book:
        book.add_worksheet().write("A1", "text")
    with ZipFile(frame) as blank, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name in set(blank.namelist()) - {SHEET, STRINGS}:
            archive.writestr(name, blank.read(name))
        with archive.open(SHEET, "w") as stream:
            stream.write(f'<worksheet {XMLNS}><dimension ref="A2:DV{wagons + 4}"/><sheetData>'.encode())
            stream.write(row_xml(2, sheet.cells(["31.03.2027 23:59"])))
            stream.write(row_xml(4, sheet.cells([*HEADERS, *(f"Поле {k}" for k in rest)])))
            for k in range(wagons):
                stream.write(row_xml(k + 5, sheet.cells(wagon(k, rng)) + rng.choice(tails)))
            stream.write(b"</sheetData></worksheet>")
        archive.writestr(STRINGS, f"<sst {XMLNS}>{''.join(f'<si><t>{text}</t></si>' for text in sheet.strings)}</sst>")


def write_case(folder: Path, wagons: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "stations.csv").write_text("station\n" + "\n".join(str(100000 + s) for s in range(STATIONS)))
    (folder / "routes.csv").write_text("origin,destination,loaded_days,empty_days,empty_tariff\n")
    (folder / "requests.csv").write_text("origin,destination,wagons,rate\n")
    write_export(folder / "fleet.xlsx", wagons)
    (folder / "case.toml").write_text("start = 2027-04-01\ndays = 30\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wagons", type=int, default=100_000, help="default: %(default)s")
    wagons = parser.parse_args().wagons
    with tempfile.TemporaryDirectory() as scratch:
        write_case(Path(scratch), wagons)
        usage = railplan("validate", scratch)
    print_table(["wagons", "columns", "seconds", "peak MB"], [[f"{wagons:,}", COLUMNS, *usage.cells()]])


if __name__ == "__main__":
    main()
