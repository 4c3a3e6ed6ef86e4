"""Runs Railplan as its users do: as a command, in a process of its own."""

import os
import socket
import subprocess
import sys
import time

import psutil

RAILPLAN = (sys.executable, "-m", "railplan")
PATIENCE = 600  # seconds; the first solve compiles kernels, and other tests share the machine


def start_railplan(*arguments, cwd, env=(), **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    command = [*RAILPLAN, *map(str, arguments)]
    return subprocess.Popen(command, cwd=cwd, env=os.environ | dict(env), text=True, start_new_session=True, **streams)


def finish(process):
    try:
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def run_railplan(*arguments, cwd, env=()):
    return finish(start_railplan(*arguments, cwd=cwd, env=env))


def wait_for(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.3)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
