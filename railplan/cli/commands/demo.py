"""Make up an export and a request sheet for today, plan them and show the result, on the terminal or at the desk."""

import argparse
import subprocess
import sys
from contextlib import suppress
from datetime import date
from pathlib import Path

from railplan.cli.display import progress_display
from railplan.cli.messages import show
from railplan.model.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("railplan-demo"),
        metavar="FOLDER",
        help="where the case, the plan and their workspace go (default: %(default)s)",
    )
    parser.add_argument("--open", action="store_true", help="then open the desk in the browser, with more to look at")
    parser.add_argument("--port", type=int, metavar="N", help="of the desk (default: as for `railplan desk`)")


def run(args: argparse.Namespace) -> int:
    from railplan.record.desk.cases import uploaded_cases

    folder, lang = args.out.expanduser(), args.lang
    if not args.open:
        _write_case(folder, lang, with_a_past=False)
        return _plan(folder, lang)
    if not uploaded_cases(folder / "workspace"):  # a desk that has been used stays as it is
        from railplan.desk.seed import seed_desk

        _write_case(folder, lang, with_a_past=True)
        if failed := _plan(folder, lang):
            return failed
        seed_desk(folder / "workspace", folder / "case", lang)
    from railplan.cli.commands.desk import own_setup, serve_desk

    return serve_desk(own_setup(folder / "workspace", lang), args.port, open_browser=True)


def _write_case(folder: Path, lang: str, with_a_past: bool) -> None:
    """A case that is there already keeps its days, as its workspace has gone by them."""
    from railplan.runs.demo import REQUESTS, is_written, live_until, write_first_day
    from railplan.runs.publish import Destination

    destination, case = Destination(folder / "workspace", lang=lang), folder / "case"
    destination.ensure_usable()
    if not is_written(case):
        if with_a_past:
            show(say("terminal.demo_before"), lang)
            with progress_display(lang) as display:
                live_until(date.today(), case, destination, display)
        else:
            write_first_day(case, date.today(), lang)
    show(say("terminal.demo", requests=REQUESTS, folder=str(case)), lang)


def _plan(folder: Path, lang: str) -> int:
    """In a process of its own, as Prefect's temporary server lives as long as the process that started it."""
    from railplan.runs.demo import OPTIONS

    flags = {"out": folder / "plan", "workspace": folder / "workspace", "gap": OPTIONS.gap, "lang": lang}
    words = ["plan", "--track", *(f"--{name}={value}" for name, value in flags.items()), "--", str(folder / "case")]
    with subprocess.Popen([sys.executable, "-P", "-m", "railplan", *words]) as planning:
        while True:
            with suppress(KeyboardInterrupt):  # it has heard Ctrl-C too, and says so
                return planning.wait()
