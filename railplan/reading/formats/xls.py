"""Opens an XLS workbook in a process of its own: run as a script, with the workbook on standard input.

The format has no checksum, and a damaged size in it makes the reader ask for more memory than there is, which ends the
process where no `except` can help.
"""

import re
import subprocess
import sys
from contextlib import suppress

_MEMORY_BYTES = 2 * 2**30
_SECONDS = 60


def try_opening(data: bytes) -> None:
    """Raises a `subprocess.SubprocessError` if the workbook is not safe to open."""
    subprocess.run([sys.executable, "-P", __file__], input=data, capture_output=True, timeout=_SECONDS, check=True)


def counts_from_1904(data: bytes) -> bool:
    """By the Date1904 record, which stands before any sheet."""
    record = re.search(rb"\x22\x00\x02\x00([\x00\x01])\x00", data)
    return record is not None and record[1] == b"\x01"


if __name__ == "__main__":
    import io

    import fastexcel
    from python_calamine import CalamineWorkbook

    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # macOS has no such limit
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    fastexcel.read_excel(content := sys.stdin.buffer.read())
    CalamineWorkbook.from_filelike(io.BytesIO(content))
