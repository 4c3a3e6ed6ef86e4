"""Write the workbook that sets the waybills' columns and consignees, or take it back once it is changed."""

import argparse
import shlex
from pathlib import Path

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show, warn
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    default = Path("waybill-template.xlsx")
    parser.add_argument("file", type=Path, nargs="?", default=default, metavar="FILE", help="default: %(default)s")
    parser.add_argument("--set", action="store_true", help="check FILE, and keep it for all later waybills")
    add_workspace_argument(parser)


def run(args: argparse.Namespace) -> int:
    from railplan.desk.history import History
    from railplan.desk.outbox import case_in_force
    from railplan.outbox.template import stored_template
    from railplan.outbox.template_file import set_template, template_workbook
    from railplan.record.files import write_files
    from railplan.record.workspace import workspace_path

    workspace, file = workspace_path(args.workspace), args.file
    case = case_in_force(History(workspace))
    if args.set:
        warn(set_template(workspace, file, case), args.lang)
        show(say("outbox.saved"), args.lang)
        return 0
    if file.suffix.lower() != ".xlsx":
        raise InputError([Problem(say("template.not_xlsx"), str(file))])
    if file.exists():
        raise InputError([Problem(say("sending.exists"), str(file))])
    write_files(file.parent, {file.name: template_workbook(stored_template(workspace), case, args.lang)})
    show(say("sending.template_written", file=str(file), quoted=shlex.quote(str(file))), args.lang)
    return 0
