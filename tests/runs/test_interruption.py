import signal
import subprocess
import sys

import pytest

from railplan.runs.interruption import run_stoppably

# One call that would take hours, and that no signal interrupts.
BUSY = """
import hashlib
from railplan.runs.interruption import run_stoppably
def work():
    print("busy", flush=True)
    hashlib.pbkdf2_hmac("sha512", b"a", b"b", 2_000_000_000, 4096)
run_stoppably(work)
"""


def test_ctrl_c_ends_a_process_that_is_deep_in_compiled_code():
    process = subprocess.Popen([sys.executable, "-c", BUSY], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    try:
        assert process.stdout.readline() == b"busy\n"
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()


def test_an_error_in_the_work_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_stoppably(lambda: 1 / 0)
