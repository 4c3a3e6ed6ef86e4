"""Query every plan in the workspace, and its input, in DuckDB's SQL.

QUERY is SQL, a .sql file, or the name of a view. Ready-made views: profit_by_client, declined_lanes,
empty_share_by_railway, plan_vs_actual. "SHOW TABLES" lists all views, and "DESCRIBE moves" the columns of one.
"""

import argparse
from pathlib import Path

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show, tell
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", metavar="QUERY")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--csv", action="store_true", help="print every row as CSV, in place of a table")
    output.add_argument("--out", type=Path, metavar="FILE", help="write every row to a .csv or .parquet file")
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.cli import query_output
    from railplan.record.query import query
    from railplan.record.workspace import Workspace, workspace_path

    workspace = Workspace(workspace_path(args.workspace))
    if not workspace.exists():
        workspace.ensure_has_runs()
    if args.out:
        query_output.ensure_writable(args.out, workspace.path)
    with query(workspace.path, _text(args.query)) as result:
        if result is None:
            if args.out or args.csv:
                raise InputError(say("history.no_rows"))
        elif args.out:
            query_output.write_file(result, args.out)
            show(say("history.wrote", file=str(args.out)), args.lang)
        elif args.csv:
            query_output.print_csv(result)
        else:
            query_output.print_table(result, args.lang)
    for problem in (damage := workspace.damage()):
        tell(problem, args.lang)
    if damage and (
        lost := {one.name for one in workspace.run_folders()} - {one.run_id for one in workspace.whole_plans()}
    ):
        tell(say("store.left_out", count=len(lost), runs=sorted(lost)), args.lang)
    return 1 if damage else 0


def _text(given: str) -> str:
    is_file = given.lower().endswith(".sql") and "\n" not in given
    try:
        text = Path(given).read_text(encoding="utf-8-sig") if is_file else given.encode().decode()
    except FileNotFoundError:
        raise InputError([Problem(say("history.no_file"), given)]) from None
    except UnicodeError:
        raise InputError([Problem(say("history.not_utf8"), given if is_file else None)]) from None
    if not text.strip():
        raise InputError(say("history.empty_query"))
    return text
