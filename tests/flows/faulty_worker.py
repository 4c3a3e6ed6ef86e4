"""Preloaded by the tests' Dask workers. Like workers on other machines, they reach nothing but their scheduler.

The scenario named "raises" fails on them, and the one named "crashes" kills its worker.
"""

import os
import sys
from pathlib import Path

from railplan.scenarios import parcel


def dask_setup(worker):
    vary, scheduler_port = parcel.vary, int(worker.scheduler.address.rpartition(":")[2])

    def faulty(case, scenario):
        Path(f"{scenario.name}.{os.getpid()}.seen").touch()
        if scenario.name == "raises":
            raise MemoryError("too large")
        if scenario.name == "crashes":
            os._exit(1)
        return vary(case, scenario)

    def firewall(event, arguments):
        if event == "socket.connect" and isinstance(arguments[1], tuple) and arguments[1][1] != scheduler_port:
            raise ConnectionRefusedError("out of reach")

    parcel.vary = faulty
    sys.addaudithook(firewall)
