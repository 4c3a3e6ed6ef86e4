"""Tables for a terminal. Every cell is plain text, whatever the user's files held."""

from collections.abc import Collection, Iterable, Sequence

from railplan.cli.display import printable


def text_table(headers: Sequence[str], rows: Iterable[Sequence[object]], right: Collection[int] = ()) -> str:
    """`right` numbers the columns that are aligned to the right. None shows as a blank."""
    cells = [["" if cell is None else printable(cell) for cell in row] for row in (headers, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])

    def line(row: list[str]) -> str:
        return "  ".join((cell.rjust if i in right else cell.ljust)(widths[i]) for i, cell in enumerate(row)).rstrip()

    return "\n".join(map(line, cells))
