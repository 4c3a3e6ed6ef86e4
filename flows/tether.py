"""A small process that ends the children of its parent when the parent is gone: python tether.py PARENT_ID

So a command that is killed leaves no server holding its port, and no run that nobody watches. It polls with psutil,
which works alike on every system and needs no pipe.
"""

import os
import sys
import time
from contextlib import suppress

import psutil

_POLL_SECONDS = 0.5


def watch(parent: psutil.Process) -> None:
    children: set[psutil.Process] = set()
    with suppress(psutil.NoSuchProcess):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            children = {child for child in children if child.is_running()} | set(parent.children())
            time.sleep(_POLL_SECONDS)
    for child in children:
        if child.pid not in (os.getpid(), os.getppid()):
            with suppress(psutil.Error):
                child.kill()  # not asked to stop: a run then stays Running, which is how the next start knows it


if __name__ == "__main__":
    with suppress(psutil.NoSuchProcess):
        watch(psutil.Process(int(sys.argv[1])))
