"""Opens a scenario file, and finds the line of a setting, which `tomllib` does not tell."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from railplan.case.problems import InputError, Problem

MAX_BYTES = 1_000_000


def read_toml(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The content and the lines."""

    def refusal(cause: str) -> InputError:
        return InputError([Problem(cause, str(path))])

    if not path.is_file():
        raise refusal("no such file.")
    if path.stat().st_size > MAX_BYTES:
        raise refusal(f"larger than {MAX_BYTES:,} bytes, so not a scenario file.")
    content = path.read_bytes()
    try:
        text = content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
        return tomllib.loads(text), text.split("\n")
    except UnicodeDecodeError:
        raise refusal("not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        hint = 'Put text in "quotes", write numbers as 1.1, and dates as 2027-04-15.'
        raise refusal(f"not valid TOML: {error}. {hint}") from None


def line_of(lines: list[str], scenario: int, key: str | None) -> int | None:
    """The line on which scenario number `scenario` (from 0) sets `key`, else the line on which it starts."""
    starts = [number for number, line in enumerate(lines) if re.match(r"\s*\[\[\s*scenario\s*\]\]", line)]
    if scenario >= len(starts):
        return None
    first, end = starts[scenario], [*starts, len(lines)][scenario + 1]
    setting = re.compile(rf"\s*(\[+\s*scenario\.)?[\"']?{re.escape(key or '')}[\"']?\s*[=.\]]")
    return 1 + next((number for number in range(first, end) if key and setting.match(lines[number])), first)
