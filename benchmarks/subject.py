"""What a benchmark works on: the case or plan that it is given, or else a generated one of national size."""

import argparse
from pathlib import Path

from railplan import Case, Plan, plan_case, read_case, read_plan
from railplan.analysis.generate.case import generate_case

NATIONAL = 1126, 1616  # stations and requests


def parser_for(about: str | None, subject: str = "a plan's or a case's folder") -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", help=f"{subject} (default: a generated national case)")
    return parser


def case_in(folder: Path | None) -> Case:
    return read_case(folder) if folder else generate_case(*NATIONAL, numbered=True)


def plan_in(folder: Path | None) -> Plan:
    return read_plan(folder) if folder and (folder / "summary.json").exists() else plan_case(case_in(folder))
