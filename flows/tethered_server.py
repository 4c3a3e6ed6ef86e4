"""Prefect's own command line, in a process that stops when its standard input closes.

So the server of `railplan serve` cannot outlive it and hold the port, even if that is killed.
"""

import os
import runpy
import signal
import sys
import threading


def _stop_with_the_command() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_the_command, daemon=True).start()
    runpy.run_module("prefect", run_name="__main__")
