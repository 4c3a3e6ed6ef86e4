"""Check a case without solving it: every error, how each file was read, and the warnings."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show, tell, warning_lines, worded
from railplan.model.messages import say

if TYPE_CHECKING:
    from railplan.reading.account import Account, TableAccount


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a case folder or workbook")
    parser.add_argument("--all", action="store_true", help="list each warning, in place of one line for each cause")
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.reading.account import account_of
    from railplan.record.shown import shown_in
    from railplan.record.workspace import Workspace, workspace_path

    account = account_of(args.case, shown=lambda: shown_in(Workspace(workspace_path(args.workspace)).timeline()))
    for error in account.errors:
        tell(error, args.lang)
    for line in _how_it_was_read(account, args.lang):
        print(line)
    groups = [[warning] for warning in account.warnings] if args.all else [list(account.warnings)]
    for line in (line for group in groups for line in warning_lines(group, args.lang)):
        print(line)
    (show if account.case else tell)(_verdict(account), args.lang)
    return 0 if account.case else 2


def _how_it_was_read(account: "Account", lang: str) -> Iterator[str]:
    if settings := account.settings:
        period = {"days": settings.days, "start": settings.start, "lookahead": settings.lookahead_days}
        yield worded(say("account.settings", file=account.settings_file, **period), lang)
    for table in account.tables:
        yield worded(say("account.table", name=table.name, file=table.file, rows=table.rows), lang)
        yield from (f"    {worded(note, lang)}" for note in (*table.notes, *_unread(table)))
    if account.tables:
        yield ""


def _unread(table: "TableAccount") -> Iterator[str]:
    for code, harmless in (("account.unread_columns", False), ("account.harmless_columns", True)):
        if headers := [f'"{column.header}"' for column in table.unread if column.harmless == harmless]:
            yield say(code, headers=headers)


def _verdict(account: "Account") -> str:
    warnings = say("account.warnings", count=sum(warning.count for warning in account.warnings))
    if (case := account.case) is None:
        return say("account.invalid", errors=sum(error.count for error in account.errors), warnings=warnings)
    wagons = int(case.fleet["wagons"].sum())
    sizes = say("account.sizes", stations=case.stations.height, requests=case.requests.height, wagons=wagons)
    is_absurd = any(warning.grave for warning in account.warnings)
    return say("account.absurd" if is_absurd else "account.valid", sizes=sizes, warnings=warnings)
