"""Time, peak memory and proven gap of whole commands, by stage, beside their targets, other solvers and the floor.

With --results, what the file holds already is not measured again, so a run can be stopped and taken up later.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from benchmarks.speed.cases import Cases
from benchmarks.speed.command import CommandFailed, Commands
from benchmarks.speed.peer_solvers import PEERS
from benchmarks.speed.peers import ROOT, PeerBench, printed_record
from benchmarks.speed.results import Kind, Record, Results
from benchmarks.speed.rows import Row, parse_row
from benchmarks.speed.tables import print_tables
from benchmarks.speed.targets import PEER_CASE, REFERENCE, rows_for_targets
from benchmarks.timing import run_process


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", type=parse_row, metavar="CASE[:OPTION=VALUE]", help="default: all that the targets need")
    add("--list", action="store_true", help="print the rows, one a line, and measure nothing")
    add("--cases", type=Path, metavar="FOLDER", help="of case folders; without it, cases are generated")
    add("--earlier", type=Path, metavar="COMMAND", help="another `railplan`, for the rows with :release=earlier")
    add("--runs", type=int, default=1, help="of each row in all (default: %(default)s); 0 only prints the tables")
    add("--results", type=Path, metavar="FILE", help="add to this JSON-lines file, and print all that it holds")
    add("--checker", type=Path, metavar="SCRIPT", help="run once a row as: python SCRIPT CASE PLAN --gap G")
    add(
        "--peers",
        default="highs-ipx",
        metavar="NAMES",
        help=f"none, or some of {','.join(PEERS)} (default: %(default)s)",
    )
    add("--only-peers", action="store_true", help=f"on the cases named; otherwise peers run with the row {PEER_CASE}")
    add("--peer-seconds", type=float, default=120, help="each peer's time cap (default: %(default)s)")
    add("--peer-megabytes", type=float, default=8000, help="each peer's memory cap (default: %(default)s)")
    add("--peer-python", type=Path, default=Path(sys.executable), help="the Python that has the peers installed")
    args = parser.parse_args()
    if not args.earlier and any(row.is_earlier for row in args.rows):
        parser.error(":release=earlier needs --earlier")
    usual = map(parse_row, [PEER_CASE] if args.only_peers else rows_for_targets())
    args.rows = args.rows or [row for row in usual if args.earlier or not row.is_earlier]
    args.peers = [] if args.peers == "none" else args.peers.split(",")
    unknown = [case for case in {row.case for row in args.rows} if not Cases(args.cases, Path()).has(case)]
    unknown += [peer for peer in args.peers if peer not in PEERS]
    unknown += [str(path) for path in (args.checker, args.peer_python, args.earlier) if path and not path.is_file()]
    if unknown:
        parser.error(f"not found: {', '.join(sorted(unknown))}")
    return args


class Bench:
    """Measures what the results still lack."""

    def __init__(self, args: argparse.Namespace, scratch: Path) -> None:
        self.args, self.cases = args, Cases(args.cases, scratch / "cases")
        self.results = Results(args.results or scratch / "results.jsonl")
        self.commands = Commands(self.cases, args.earlier and args.earlier.absolute(), scratch)
        self.peers = PeerBench(args.peer_python.absolute(), args.peer_seconds, args.peer_megabytes, scratch)
        self.failed: set[str] = set()

    def run(self) -> None:
        for runs in range(1, self.args.runs + 1):
            for row in self.args.rows:
                if not self.args.only_peers:
                    self._ours(row, runs)
                for peer in self.args.peers if self.args.only_peers or row.name == PEER_CASE else []:
                    if self.peers.worth_running(self.results.of("peer", case=row.case, peer=peer), runs):
                        self._record("peer", f"{peer} on {row.case}", partial(self._peer, peer, row.case))

    def _ours(self, row: Row, runs: int) -> None:
        if len(self.results.of("command", row=row.name)) < runs:
            self._record("command", row.name, partial(self._command, row))
        if row.name in (REFERENCE, PEER_CASE) and not self.results.of("floor", case=row.case):
            self._record("floor", f"floor of {row.case}", partial(self._floor, row.case))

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
        checked = any("checker" in record for record in self.results.of("command", row=row.name))
        return self.commands.measure(row, None if checked else self.args.checker)

    def _floor(self, case: str) -> Record:
        run = run_process([sys.executable, "-m", "benchmarks.speed.floor", self.cases.folder(case)], ROOT)
        if run.exit_code:
            raise CommandFailed(f"The floor of {case} failed:\n{run.output}")
        return {"case": case} | printed_record(run)

    def _peer(self, peer: str, case: str) -> Record:
        return self.peers.measure(peer, self.cases.folder(case))


def main() -> int:
    args = parse_arguments()
    if args.list:
        print(*(row.name for row in args.rows), sep="\n")
        return 0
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
