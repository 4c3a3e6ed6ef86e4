"""Lives many mornings through `railplan serve`, with random faults: python -m tests.soak

Each day must end with one new checked plan in force or with one notification, and `railplan verify` must pass at the
end. The exit code is 1 if either does not hold.
"""

import argparse
import random
import subprocess
import sys
import tempfile
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from benchmarks.markdown import print_table
from tests.soak.mornings import FAULTS, Morning, Soak
from tests.soak.served import serving

FIRST_DAY = date(2024, 4, 1)  # in the past, so that each run is due at once


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mornings", type=int, default=90)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--folder", type=Path, help="a new folder in which to keep the workspace and the logs")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (args.folder or Path(scratch)).resolve()
        mornings = live(folder, random_faults(args.mornings, args.seed), args.seed)
        verify = [sys.executable, "-m", "railplan", "verify", "--workspace", str(folder / "workspace")]
        verified = subprocess.run(verify).returncode == 0
    print_summary(mornings)
    print(f"Mornings lived: {len(mornings)} of {args.mornings}. railplan verify: {'passed' if verified else 'FAILED'}")
    return 0 if verified and sum(morning.as_it_should_be for morning in mornings) == args.mornings else 1


def random_faults(mornings: int, seed: int) -> list[str]:
    """Every fault in equal shares, and a third of the mornings with none."""
    deck = [*FAULTS, *["none"] * (len(FAULTS) // 2 - 1)]
    faults = [deck[turn % len(deck)] for turn in range(mornings)]
    random.Random(seed).shuffle(faults)
    return faults


def live(folder: Path, faults: list[str], seed: int) -> list[Morning]:
    """After Ctrl-C, the mornings lived so far."""
    mornings = []
    with suppress(KeyboardInterrupt), serving(folder, "--cron", "off", "--replan-cron", "off", "--no-desk") as served:
        soak = Soak(served, folder, seed)
        soak.begin(FIRST_DAY)
        for number, fault in enumerate(faults):
            mornings.append(morning := soak.live(FIRST_DAY + timedelta(number), fault))
            verdict = "" if morning.as_it_should_be else f"  WRONG: {morning}"
            print(f"{morning.day}  {fault}: {', '.join(morning.endings)}{verdict}", file=sys.stderr, flush=True)
    return mornings


def print_summary(mornings: list[Morning]) -> None:
    rows = []
    for fault in FAULTS:
        if days := [morning for morning in mornings if morning.fault == fault]:
            ends = [(morning.plans, morning.notifications) for morning in days]
            wrong = sum(not morning.as_it_should_be for morning in days)
            cut = sum(morning.was_cut_short for morning in days)
            rows.append([fault, len(days), cut, ends.count((1, 0)), ends.count((0, 1)), wrong])
    print_table(["fault", "mornings", "runs cut short", "one plan", "one notification", "wrong"], rows)


if __name__ == "__main__":
    sys.exit(main())
