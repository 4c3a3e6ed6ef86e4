"""Start the planner's desk: the whole job in a browser."""

import argparse
import getpass
import sys
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Any

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import show
from railplan.desk.setup import UPLOAD_MEGABYTES, Setup
from railplan.model.messages import say, words
from railplan.model.problems import InputError
from railplan.model.tables.limits import MEGABYTE

DEFAULT_PORT = 8420
# -P keeps the current folder, with whatever Python files it holds, off the worker's path.
WORKER = (sys.executable, "-P", "-m", "railplan.cli.desk_worker")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_workspace_argument(parser)
    add = parser.add_argument
    add("--port", type=_port, metavar="N", help=f"0 takes any free port (default: {DEFAULT_PORT}, or else a free one)")
    add("--open", action="store_true", help="open the desk in the browser")
    size = "the largest upload (default: %(default)s)"
    add("--max-upload", type=_megabytes, default=UPLOAD_MEGABYTES, metavar="MEGABYTES", help=size)

    add = parser.add_argument_group("for a team").add_argument
    add("--host", default="127.0.0.1", metavar="ADDRESS", help="where to listen; any but the default needs users")
    add("--allow-host", action="append", default=[], metavar="NAME", help="a name by which people reach the desk")
    add("--certificate", type=Path, metavar="FILE", help="serve HTTPS with this PEM certificate")
    add("--key", type=Path, metavar="FILE", help="the certificate's private key, if it is in a file of its own")

    users = parser.add_argument_group("users (these do not start the desk)")
    add = users.add_mutually_exclusive_group().add_argument
    add("--add-user", metavar="NAME", help="add a user, or change their role and password; asks for the password")
    add("--remove-user", metavar="NAME")
    add("--list-users", action="store_true")
    add("--no-sign-in", action="store_true", help="once the last user is removed, open the desk without a password")
    users.add_argument("--role", choices=("planner", "dispatcher", "sales", "director"), help="with --add-user")


def run(args: argparse.Namespace) -> int:
    from railplan.record.workspace import Workspace, workspace_path

    workspace = Workspace(workspace_path(args.workspace)).path
    if args.add_user is not None or args.remove_user is not None or args.list_users or args.no_sign_in or args.role:
        return _manage_users(workspace, args)
    reach = {"host": args.host, "names": args.allow_host, "certificate": args.certificate, "key": args.key}
    return serve_desk(workspace, args.port, args.open, args.lang, upload_bytes=args.max_upload * MEGABYTE, **reach)


def serve_desk(
    workspace: Path, port: int | None = None, open_browser: bool = True, lang: str = "en", **more: Any
) -> int:
    """Serves until Ctrl-C. `more` are further fields of `Setup`."""
    from railplan.desk.server import serve

    def announce(url: str) -> None:
        show(say("desk_terminal.listening", url=url, workspace=str(workspace)), lang)
        if not setup.is_private and not setup.certificate:
            show(say("desk_terminal.unencrypted"), lang)
        sys.stdout.flush()
        if open_browser:
            webbrowser.open(url)

    setup = Setup(workspace=workspace.resolve(), worker=WORKER, lang=lang, **more)
    with suppress(KeyboardInterrupt):
        serve(setup, [DEFAULT_PORT, 0] if port is None else [port], announce)
    return 0


def _manage_users(workspace: Path, args: argparse.Namespace) -> int:
    from railplan.record.desk.users import Users

    users = Users(workspace)
    if (args.add_user is None) != (args.role is None):
        raise InputError(say("desk_terminal.user_and_role"))
    if args.add_user is not None:
        users.add(args.add_user, args.role, _password(args.lang))
    elif args.remove_user is not None:
        users.remove(args.remove_user)
    elif args.no_sign_in:
        users.drop_sign_in()
    for user in users.by_name().values():
        print(f"{user.role:<10}  {user.name}")
    if not users.by_name():
        show(say("desk_terminal.shut" if users.ask_for_sign_in() else "desk_terminal.no_users"), args.lang)
    return 0


def _password(lang: str) -> str:
    """Typed twice at a terminal. A script gives it on standard input, so it is in no list of processes."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password, again = (getpass.getpass(words(f"desk_terminal.{key}", lang)) for key in ("password", "password_again"))
    if password != again:
        raise InputError(say("desk_terminal.passwords_differ"))
    return password


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def _megabytes(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of megabytes above 0")
    return int(text)
