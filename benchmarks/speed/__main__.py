"""Time, peak memory and proven gap of `railplan plan`, by stage, beside other solvers and the floor.

With --results, what the file holds already is not measured again, so a run can be stopped and taken up later.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from benchmarks.speed.command import CommandFailed, measure_command
from benchmarks.speed.peer_solvers import PEERS
from benchmarks.speed.peers import ROOT, PeerBench, printed_record
from benchmarks.speed.results import Kind, Record, Results
from benchmarks.speed.rows import DEFAULT_ROWS, GENERATED, Row, generated_case, parse_row
from benchmarks.speed.tables import print_tables
from benchmarks.timing import run_process

PEER_CASES = ("s100", "s200")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", type=parse_row, metavar="CASE[:OPTION=VALUE]", help=f"default: {' '.join(DEFAULT_ROWS)}")
    add("--cases", type=Path, metavar="FOLDER", help=f"of case folders; without it, generates {', '.join(GENERATED)}")
    add("--runs", type=int, default=3, help="of each row in all (default: %(default)s); 0 only prints the tables")
    add("--results", type=Path, metavar="FILE", help="add to this JSON-lines file, and print all that it holds")
    add("--checker", type=Path, metavar="SCRIPT", help="run once a row as: python SCRIPT CASE PLAN --gap G")
    add("--peers", default=",".join(PEERS), metavar="NAMES", help="none, or some of %(default)s")
    add("--only-peers", action="store_true", help=f"on the cases named; otherwise peers run on {', '.join(PEER_CASES)}")
    add("--peer-seconds", type=float, default=120, help="each peer's time cap (default: %(default)s)")
    add("--peer-megabytes", type=float, default=8000, help="each peer's memory cap (default: %(default)s)")
    add("--peer-python", type=Path, default=Path(sys.executable), help="the Python that has the peers installed")
    args = parser.parse_args()
    args.rows = args.rows or [parse_row(text) for text in (PEER_CASES if args.only_peers else DEFAULT_ROWS)]
    args.peers = [] if args.peers == "none" else args.peers.split(",")
    cases = {row.case for row in args.rows}
    unknown = [case for case in cases if not ((args.cases / case).is_dir() if args.cases else case in GENERATED)]
    unknown += [peer for peer in args.peers if peer not in PEERS]
    unknown += [str(path) for path in (args.checker, args.peer_python) if path and not path.is_file()]
    if unknown:
        parser.error(f"not found: {', '.join(sorted(unknown))}")
    return args


class Bench:
    """Measures what the results still lack."""

    def __init__(self, args: argparse.Namespace, scratch: Path) -> None:
        self.args, self.scratch = args, scratch
        self.results = Results(args.results or scratch / "results.jsonl")
        self.peers = PeerBench(args.peer_python.absolute(), args.peer_seconds, args.peer_megabytes, scratch)
        self.failed: set[str] = set()
        self._warm = False

    def run(self) -> None:
        args = self.args
        cases = dict.fromkeys(row.case for row in args.rows if args.only_peers or row.case in PEER_CASES)
        for runs in range(1, args.runs + 1):
            for row in [] if args.only_peers else args.rows:
                if len(self.results.of("command", row=row.name)) < runs:
                    self._record("command", row.name, partial(self._command, row))
                if not self.results.of("floor", case=row.case):
                    self._record("floor", f"floor of {row.case}", partial(self._floor, row.case))
            for case, peer in ((case, peer) for case in cases for peer in args.peers):
                if self.peers.worth_running(self.results.of("peer", case=case, peer=peer), runs):
                    self._record("peer", f"{peer} on {case}", partial(self._peer, peer, case))

    def _record(self, kind: Kind, name: str, measure: Callable[[], Record]) -> None:
        """One failure does not lose the other rows."""
        if name in self.failed:
            return
        try:
            record = measure()
        except CommandFailed as failure:
            self.failed.add(name)
            print(failure, file=sys.stderr)
            return
        self.results.add(kind, record)
        seconds = f"{record['seconds']:.2f} s" if "seconds" in record else ""
        print(f"{name}: {seconds} {record.get('status', '')}", file=sys.stderr)
        if record.get("checker") == "FAILED":
            self.failed.add(f"checker on {name}")
            print(record["checker_output"], file=sys.stderr)

    def _command(self, row: Row) -> Record:
        if not self._warm:  # fills the caches of kernels and files
            measure_command(parse_row("tiny"), generated_case("tiny", self.scratch))
            self._warm = True
        checked = any("checker" in record for record in self.results.of("command", row=row.name))
        return measure_command(row, self._folder(row.case), None if checked else self.args.checker)

    def _floor(self, case: str) -> Record:
        run = run_process([sys.executable, "-m", "benchmarks.speed.floor", self._folder(case)], ROOT)
        if run.exit_code:
            raise CommandFailed(f"The floor of {case} failed:\n{run.output}")
        return {"case": case} | printed_record(run)

    def _peer(self, peer: str, case: str) -> Record:
        return self.peers.measure(peer, self._folder(case))

    def _folder(self, case: str) -> Path:
        return Path(self.args.cases, case).absolute() if self.args.cases else generated_case(case, self.scratch)


def main() -> int:
    args = parse_arguments()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args, Path(scratch))
        with suppress(KeyboardInterrupt):
            bench.run()
        print_tables(bench.results)
    if bench.failed:
        print(f"Failed: {', '.join(sorted(bench.failed))}", file=sys.stderr)
    return int(bool(bench.failed))


if __name__ == "__main__":
    sys.exit(main())
