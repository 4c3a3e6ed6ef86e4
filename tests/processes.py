"""Runs Railplan as its users do: as a command, in a process of its own."""

import os
import subprocess
import sys

from tests.soak.served import PATIENCE, free_port, is_gone, wait_for

__all__ = ["PATIENCE", "finish", "free_port", "is_gone", "run_railplan", "start_railplan", "wait_for"]

RAILPLAN = (sys.executable, "-m", "railplan")


def start_railplan(*arguments, cwd, env=(), program=RAILPLAN, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    command = [*program, *map(str, arguments)]
    return subprocess.Popen(command, cwd=cwd, env=os.environ | dict(env), text=True, start_new_session=True, **streams)


def finish(process):
    try:
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def run_railplan(*arguments, cwd, env=()):
    return finish(start_railplan(*arguments, cwd=cwd, env=env))
