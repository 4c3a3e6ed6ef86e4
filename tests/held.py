"""Railplan with gates, so that a test can hold a run in a stage however quick the solver is.

A stage waits, silently, for as long as the gates' folder has a file of its name. So do `reports`, within the stage
publish, and `export`, after the run is stored. The desk's workers have the same gates.
"""

import runpy
import sys
import time
from pathlib import Path

from tests.processes import start_railplan, wait_for


class Gates:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(exist_ok=True)

    def start(self, *arguments, **named):
        return start_railplan(*arguments, program=self.program("railplan"), **named)

    def program(self, module):
        root = str(Path(__file__).parents[1])
        begin = f"import runpy, sys; sys.path.append({root!r}); runpy.run_module('tests.held', run_name='__main__')"
        return sys.executable, "-c", begin, str(self.folder), module

    def close(self, *names):
        for name in names:
            (self.folder / name).touch()

    def open(self, name):
        (self.folder / name).unlink()

    def wait_at(self, name):
        wait_for((self.folder / f"{name}.reached").exists)

    def solver_had_enough(self):
        return (self.folder / "round.enough").exists()

    def held(self, name, work, has_enough=lambda: False):
        def after_the_gate(*arguments):
            (self.folder / f"{name}.reached").touch()
            while (self.folder / name).exists():
                time.sleep(0.02)
            if has_enough():
                (self.folder / f"{name}.enough").touch()
            return work(*arguments)

        return after_the_gate


def main(folder, module, *arguments):
    from railplan.cli.commands import desk
    from railplan.report import files
    from railplan.runs import publish
    from railplan.runs.interruption import Interruptible

    gates, stage = Gates(Path(folder)), Interruptible.stage
    Interruptible.stage = lambda self, name, work: stage(self, name, gates.held(name, work, self.has_enough))
    files.write_reports = gates.held("reports", files.write_reports)
    publish.export_run = gates.held("export", publish.export_run)
    desk.WORKER = gates.program("railplan.cli.desk_worker")
    sys.argv = [module, *arguments]
    runpy.run_module(module, run_name="__main__")


if __name__ == "__main__":
    main(*sys.argv[1:])
