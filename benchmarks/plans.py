"""Time, peak memory and proven gap of `railplan plan`, with its reports, and the time of a quote from that plan."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.command import NATIONAL, generated, planned, railplan
from benchmarks.markdown import print_table
from railplan import read_plan

# The flags of `generate` that make each national case, and the gap that it is planned to.
CASES = {"": 0.0001, "--rules": 0.0001, "--rules --field --groups": 0.02}
QUOTES = 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, nargs="*", help="case folders (default: three generated national cases)")
    parser.add_argument("--gap", type=float, default=0.0001, help="for the cases that are given")
    args = parser.parse_args()
    with TemporaryDirectory() as name:
        scratch = Path(name)
        cases = [(case.name, case, args.gap) for case in args.cases] or _national(scratch)
        rows = (_row(*case, scratch / f"run-{number}") for number, case in enumerate(cases))
        print_table(["case", "gap asked", "seconds", "peak MB", "proven gap", "a quote, seconds"], rows)


def _national(scratch: Path) -> Iterator[tuple[str, Path, float]]:
    for number, (flags, gap) in enumerate(CASES.items()):
        yield f"`{flags}`" if flags else "plain", generated(scratch / f"case-{number}", *NATIONAL, *flags.split()), gap


def _row(name: str, case: Path, gap: float, folder: Path) -> list[str]:
    usage = planned(case, folder, "--gap", gap)
    plan = read_plan(folder / "plan", only=["requests"])
    lanes = plan.requests["origin", "destination"].head(QUOTES).rows()
    quotes = [railplan("quote", folder / "plan", "--from", origin, "--to", end).seconds for origin, end in lanes]
    return [name, f"{100 * gap:g}%", *usage.cells(), f"{100 * plan.summary.gap:.2g}%", f"{median(quotes):.2f}"]


if __name__ == "__main__":
    main()
