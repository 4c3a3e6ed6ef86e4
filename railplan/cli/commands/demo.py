"""Generate a small case, plan it and show the result."""

import argparse
from pathlib import Path

from railplan.case.problems import InputError, Problem
from railplan.cli.arguments import add_language_argument
from railplan.cli.pipeline import run_pipeline
from railplan.options import Options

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
    add_language_argument(parser)


def run(args: argparse.Namespace) -> int:
    folder = args.out.expanduser()

    from railplan.actions.stages import Assignment

    _write_demo_case(folder / "case")
    print(f"Planning a made-up month of {STATIONS} stations and {REQUESTS} requests, in {folder / 'case'}.")
    places = {"out": folder / "plan", "workspace": folder / "workspace"}
    return run_pipeline(
        argparse.Namespace(**places, lang=args.lang, no_reports=False), Assignment(folder / "case", OPTIONS)
    )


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
                cause = "this is not the demo's own file. Plan this case with `railplan plan`, or choose another --out."
                raise InputError([Problem(cause, str(file))])
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in ours.items():
        (folder / name).write_bytes(content)
