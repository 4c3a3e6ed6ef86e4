"""What the workbook and the HTML report cost, beside Polars' own `write_excel` on the same tables.

python -m benchmarks.reports PLAN
"""

import argparse
import io
import tempfile
from collections.abc import Callable
from pathlib import Path

from railplan.report.words import Words

from benchmarks.markdown import print_table
from benchmarks.timing import side_by_side
from railplan import read_plan
from railplan.plan.orders import wagon_orders
from railplan.report import month_tables
from railplan.report.files import write_reports
from railplan.report.workbook import plan_tables

ROUNDS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan", type=Path, help="a saved plan's folder")
    plan = read_plan(parser.parse_args().plan)
    tables = plan_tables(plan, month_tables.requests(plan, Words()), Words()).values()
    with tempfile.TemporaryDirectory() as name:
        works: dict[str, Callable[[], object]] = {
            "orders by wagon": lambda: wagon_orders(plan.case, plan.moves),
            "workbook and report": lambda: write_reports(plan, Path(name)),
            "write_excel, tables only": lambda: [table.write_excel(io.BytesIO()) for table in tables],
        }
        taken = side_by_side(works, ROUNDS)
        sizes = {file.name: file.stat().st_size for file in sorted(Path(name).iterdir())}
    print(f"{plan.moves.height:,} moves, {sum(table.height for table in tables):,} rows in the workbook")
    print_table(["", "CPU seconds"], ([label, f"{seconds.cpu:.2f}"] for label, seconds in taken.items()))
    print_table(["file", "MB"], ([label, f"{size / 1e6:.2f}"] for label, size in sizes.items()))


if __name__ == "__main__":
    main()
