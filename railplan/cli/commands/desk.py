"""Start the planner's desk: the whole job in a browser."""

import argparse
import getpass
import sys
import webbrowser
from contextlib import suppress
from dataclasses import replace
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from railplan.cli.arguments import add_workspace_argument
from railplan.cli.messages import flag, show, tell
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
    add_team_arguments(parser, "--host")

    users = parser.add_argument_group("users (these do not start the desk)")
    add = users.add_mutually_exclusive_group().add_argument
    add("--add-user", metavar="NAME", help="add a user, or change their role and password; asks for the password")
    add("--remove-user", metavar="NAME")
    add("--list-users", action="store_true")
    add("--no-sign-in", action="store_true", help="once the last user is removed, open the desk without a password")
    users.add_argument("--role", choices=("planner", "dispatcher", "sales", "director"), help="with --add-user")


def add_team_arguments(parser: argparse.ArgumentParser, host_flag: str) -> None:
    """`serve` has them too, for the desk that it starts."""
    add = parser.add_argument_group("the desk for a team").add_argument
    where = "where the desk listens; any but the default needs users"
    add(host_flag, dest="host", default="127.0.0.1", metavar="ADDRESS", help=where)
    named = "a name by which people reach the desk"
    add("--allow-host", type=_host_name, action="append", default=[], metavar="NAME", help=named)
    add("--certificate", type=_file, metavar="FILE", help="serve the desk over HTTPS with this PEM certificate")
    add("--key", type=_file, metavar="FILE", help="the certificate's private key, if it is in a file of its own")
    size = "the largest upload (default: %(default)s)"
    add("--max-upload", type=_megabytes, default=UPLOAD_MEGABYTES, metavar="MEGABYTES", help=size)


def team_flags(args: argparse.Namespace) -> list[str]:
    """Those arguments again, for a desk in another process."""
    given = [(name, getattr(args, name)) for name in ("host", "certificate", "key", "max_upload")]
    given += [("allow_host", name) for name in args.allow_host]
    return [f"{flag(name)}={value}" for name, value in given if value is not None]


def team_setup(args: argparse.Namespace, workspace: Path) -> Setup:
    reach = {"host": args.host, "names": args.allow_host, "certificate": args.certificate, "key": args.key}
    return replace(own_setup(workspace, args.lang), upload_bytes=args.max_upload * MEGABYTE, **reach)


def own_setup(workspace: Path, lang: str) -> Setup:
    """Of a desk for this machine alone."""
    return Setup(workspace=workspace.resolve(), worker=WORKER, lang=lang)


def run(args: argparse.Namespace) -> int:
    from railplan.record.workspace import Workspace, workspace_path

    workspace = Workspace(workspace_path(args.workspace)).path
    if args.add_user is not None or args.remove_user is not None or args.list_users or args.no_sign_in or args.role:
        return _manage_users(workspace, args)
    return serve_desk(team_setup(args, workspace), args.port, args.open)


def serve_desk(setup: Setup, port: int | None, open_browser: bool) -> int:
    """Serves until Ctrl-C."""
    from railplan.desk.server import serve

    def announce(url: str) -> None:
        show(say("desk_terminal.listening", url=url, workspace=str(setup.workspace)), setup.lang)
        if setup.is_in_the_clear:
            show(say("desk_terminal.unencrypted"), setup.lang)
        sys.stdout.flush()
        if open_browser:
            webbrowser.open(url)

    with suppress(KeyboardInterrupt):
        serve(setup, [DEFAULT_PORT, 0] if port is None else [port], announce)
    return 0


def _manage_users(workspace: Path, args: argparse.Namespace) -> int:
    from railplan.record.desk.users import Users
    from railplan.record.privacy import owner_below_root

    users = Users(workspace)
    if (args.add_user is None) != (args.role is None):
        raise InputError(say("desk_terminal.user_and_role"))
    if not args.list_users and (owner := owner_below_root(workspace)):
        raise InputError(say("desk_terminal.not_as_root", owner=owner))
    if args.add_user is not None:
        users.add(args.add_user, args.role, _password(args.lang))
    elif args.remove_user is not None:
        users.remove(args.remove_user)
    elif args.no_sign_in:
        users.drop_sign_in()
    if not args.list_users:
        tell(say("desk_terminal.users_of", workspace=str(workspace.resolve())), args.lang)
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


def _host_name(text: str) -> str:
    """People paste a whole address, and a request's `Host` is judged by its name alone."""
    with suppress(ValueError):
        return str(ip_address(text))
    with suppress(ValueError):
        if name := urlsplit(text if "//" in text else f"//{text}").hostname:
            return name
    raise argparse.ArgumentTypeError(f"{text!r} is not a host's name")


def _file(text: str) -> Path:
    return Path(text).expanduser().absolute()  # `serve` starts the desk in another folder


def _megabytes(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of megabytes above 0")
    return int(text)
