"""Opens an XLS workbook in a process of its own: run as a script, with the workbook on standard input.

The format has no checksum, and a damaged size in it makes the reader ask for more memory than there is, which ends the
process where no `except` can help.
"""

import subprocess
import sys
from contextlib import suppress

_MEMORY_BYTES = 2 * 2**30
_SECONDS = 60


def try_opening(data: bytes) -> None:
    """Raises a `subprocess.SubprocessError` if the workbook is not safe to open."""
    subprocess.run([sys.executable, "-P", __file__], input=data, capture_output=True, timeout=_SECONDS, check=True)


if __name__ == "__main__":
    import fastexcel

    with suppress(ImportError, ValueError, OSError):  # Windows and macOS have no such limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    fastexcel.read_excel(sys.stdin.buffer.read())
