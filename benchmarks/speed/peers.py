"""Measures the peers on the published LP, each in a process of its own and under caps."""

import json
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.speed.command import CommandFailed
from benchmarks.speed.results import Record
from benchmarks.timing import ProcessRun, run_process

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class PeerBench:
    python: Path
    seconds: float
    megabytes: float
    scratch: Path

    def worth_running(self, earlier: list[Record], runs: int) -> bool:
        """A peer that did not finish is tried again only under wider caps."""
        if finished := sum(record["finished"] for record in earlier):
            return finished < runs
        return not any(r["cap_seconds"] >= self.seconds and r["cap_megabytes"] >= self.megabytes for r in earlier)

    def measure(self, peer: str, case: Path) -> Record:
        record = {"peer": peer, "case": case.name, "cap_seconds": self.seconds, "cap_megabytes": self.megabytes}
        file = self.scratch / f"{case.name}.npz"
        if not file.exists():
            writing = self._run(Path(sys.executable), "published_lp", case, file)
            if writing.out_of_memory:
                file.unlink(missing_ok=True)
                return record | {"finished": False, "status": "the LP alone is over the memory cap"}
            writing.or_exit()
        run = self._run(self.python, "peer_solvers", peer, file, self.seconds)
        record |= {"finished": False, "megabytes": run.peak()}
        if run.out_of_memory:
            return record | {"status": "over the memory cap"}
        if run.exit_code == -signal.SIGALRM:
            return record | {"status": "time limit", "seconds": self.seconds}
        if run.exit_code:
            raise CommandFailed(f"{peer} did not run (exit code {run.exit_code}): {run.output}")
        return record | printed_record(run)

    def _run(self, python: Path, module: str, *arguments: object) -> ProcessRun:
        return run_process([python, "-m", f"benchmarks.speed.{module}", *arguments], ROOT, None, self.megabytes)


def printed_record(run: ProcessRun) -> Record:
    """Solvers print lines of their own too."""
    return dict(json.loads(next(line for _, line in reversed(run.lines) if line.startswith("{"))))
