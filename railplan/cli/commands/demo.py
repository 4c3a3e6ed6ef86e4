"""Generate a small case, plan it and show the result."""

import argparse
import subprocess
import sys
from pathlib import Path

from railplan.case.problems import InputError, Problem
from railplan.cli.messages import show
from railplan.options import Options
from railplan.text.catalogue import say

STATIONS, REQUESTS = 40, 60

# Whole wagons cost a small fleet more of its profit than they cost a national one.
OPTIONS = Options(gap=1e-3)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("railplan-demo"),
        metavar="FOLDER",
        help="where the case, the plan and their workspace go (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    folder = args.out.expanduser()
    _write_demo_case(folder / "case")
    show(say("terminal.demo", stations=STATIONS, requests=REQUESTS, folder=str(folder / "case")), args.lang)
    return _plan(folder, args.lang)


def _plan(folder: Path, lang: str) -> int:
    """In a process of its own, as Prefect's temporary server lives as long as the process that started it."""
    flags = {"out": folder / "plan", "workspace": folder / "workspace", "gap": OPTIONS.gap, "lang": lang}
    words = ["plan", "--track", *(f"--{name}={value}" for name, value in flags.items()), "--", str(folder / "case")]
    with subprocess.Popen([sys.executable, "-P", "-m", "railplan", *words]) as planning:
        try:
            return planning.wait()
        except KeyboardInterrupt:  # it has heard Ctrl-C too, and says so
            return planning.wait()


def _write_demo_case(folder: Path) -> None:
    """People try things out in the demo's case, so one that differs from ours is not written over."""
    import tempfile

    from railplan.case.generate import generate_case
    from railplan.store.case_folder import write_case

    with tempfile.TemporaryDirectory() as fresh:
        write_case(generate_case(STATIONS, REQUESTS, rules=True, numbered=True), fresh, format="csv")
        ours = {file.name: file.read_bytes() for file in Path(fresh).iterdir()}
        for file in folder.glob("[!.]*"):
            if file.is_dir() or ours.get(file.name) != file.read_bytes():
                raise InputError([Problem(say("terminal.not_the_demos"), str(file))])
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in ours.items():
        (folder / name).write_bytes(content)
