"""Time, peak memory and proven gap of `railplan plan` with its defaults, and the time of a quote from that plan."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.command import NATIONAL, generated, planned, railplan
from benchmarks.markdown import print_table
from railplan import read_plan
from railplan.model.earnings import earnings_of

# The flags of `generate` that make each national case.
CASES = "", "--rules", "--rules --field --groups", "--rules --field --groups --delays 0.3"
QUOTES = 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, nargs="*", help="folders, the base first (default: four national cases)")
    given = parser.parse_args().cases
    with TemporaryDirectory() as name:
        scratch = Path(name)
        cases = [(case.name, case) for case in given] or _national(scratch)
        print_table(["case", "seconds", "peak MB", "times the first", "gap", "a quote, seconds"], _rows(cases, scratch))


def _national(scratch: Path) -> Iterator[tuple[str, Path]]:
    for number, flags in enumerate(CASES):
        yield f"`{flags}`" if flags else "plain", generated(scratch / f"case-{number}", *NATIONAL, *flags.split())


def _rows(cases: Iterable[tuple[str, Path]], scratch: Path) -> Iterator[list[str]]:
    """Under delays, the gap is that of the expected profit."""
    base = 0.0
    for number, (name, case) in enumerate(cases):
        usage = planned(case, folder := scratch / f"run-{number}")
        plan, base = read_plan(folder / "plan", only=["requests"]), base or usage.seconds
        gap, lanes = earnings_of(plan.summary).gap, plan.requests["origin", "destination"].head(QUOTES).rows()
        assert gap is not None  # only a plan of an earlier release has none
        quotes = [railplan("quote", folder / "plan", "--from", origin, "--to", end).seconds for origin, end in lanes]
        yield [name, *usage.cells(), f"{usage.seconds / base:.1f}", f"{100 * gap:.2g}%", f"{median(quotes):.2f}"]


if __name__ == "__main__":
    main()
