"""What a plan's reasons, workbook, report and quotes cost, and the workbook's writer beside XlsxWriter alone."""

import io
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.markdown import print_table
from benchmarks.subject import parser_for, plan_in
from benchmarks.timing import side_by_side
from railplan.analysis.quotes import enquiry_for, price_sheet, quote
from railplan.planning.reasons.requests import with_advice
from railplan.report.files import write_reports
from railplan.report.sheets import excel_bytes
from railplan.report.tables import ReportTables
from railplan.report.workbook import sheet_tables

ROUNDS = 3


def main() -> None:
    plan = plan_in(parser_for(__doc__).parse_args().folder)
    tables, lane = sheet_tables(plan, ReportTables(plan, "en"), "en"), plan.requests["origin", "destination"].row(0)
    with tempfile.TemporaryDirectory() as name:
        works: dict[str, Callable[[], object]] = {
            "reasons and bottlenecks": lambda: with_advice(plan),
            "a marginal quote, every type": lambda: quote(plan, enquiry_for(plan, *lane)),
            "the price sheet": lambda: price_sheet(plan),
            "workbook and report": lambda: write_reports(plan, Path(name)),
            "the tables, by our writer": lambda: excel_bytes(tables, "en"),
            "the tables, by XlsxWriter alone": lambda: [table.write_excel(io.BytesIO()) for table in tables.values()],
        }
        taken = side_by_side(works, ROUNDS)
        sizes = {file.name: file.stat().st_size for file in sorted(Path(name).iterdir())}
    print(f"{plan.moves.height:,} moves, {sum(table.height for table in tables.values()):,} rows in the workbook")
    print_table(["", "CPU seconds"], ([label, f"{seconds.cpu:.2f}"] for label, seconds in taken.items()))
    print_table(["file", "MB"], ([label, f"{size / 1e6:.2f}"] for label, size in sizes.items()))


if __name__ == "__main__":
    main()
