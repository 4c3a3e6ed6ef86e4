"""Generate a small case, plan it and show the result, on the terminal or at the desk."""

import argparse
import subprocess
import sys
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
        _write_case(folder, lang)
        return _plan(folder, lang)
    if not uploaded_cases(folder / "workspace") and (failed := _fill_desk(folder, lang)):  # a used desk stays as it is
        return failed
    from railplan.cli.commands.desk import own_setup, serve_desk

    return serve_desk(own_setup(folder / "workspace", lang), args.port, open_browser=True)


def _write_case(folder: Path, lang: str) -> None:
    from railplan.runs.demo import REQUESTS, STATIONS, write_demo_case

    write_demo_case(folder / "case")
    show(say("terminal.demo", stations=STATIONS, requests=REQUESTS, folder=str(folder / "case")), lang)


def _plan(folder: Path, lang: str) -> int:
    """In a process of its own, as Prefect's temporary server lives as long as the process that started it."""
    from railplan.runs.demo import OPTIONS

    flags = {"out": folder / "plan", "workspace": folder / "workspace", "gap": OPTIONS.gap, "lang": lang}
    words = ["plan", "--track", *(f"--{name}={value}" for name, value in flags.items()), "--", str(folder / "case")]
    with subprocess.Popen([sys.executable, "-P", "-m", "railplan", *words]) as planning:
        try:
            return planning.wait()
        except KeyboardInterrupt:  # it has heard Ctrl-C too, and says so
            return planning.wait()


def _fill_desk(folder: Path, lang: str) -> int:
    from railplan.desk.seed import seed_desk
    from railplan.runs.demo import MORNING, plan_month_before, replan_a_morning
    from railplan.runs.publish import Destination

    destination = Destination(folder / "workspace", lang=lang)
    destination.ensure_usable()
    _write_case(folder, lang)
    show(say("terminal.demo_before"), lang)
    with progress_display(lang) as display:
        plan_month_before(destination, display)
    if failed := _plan(folder, lang):
        return failed
    show(say("terminal.demo_desk", day=MORNING), lang)
    with progress_display(lang) as display:
        replan_a_morning(folder / "plan", folder / f"fleet_{MORNING}.csv", destination, display)
    seed_desk(folder / "workspace", folder / "case", lang)
    return 0
