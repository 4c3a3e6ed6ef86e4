"""Opens a scenario file, and finds the line of a setting, which `tomllib` does not tell."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem

MAX_BYTES = 1_000_000


def read_toml(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The content and the lines."""

    def refusal(cause: str) -> InputError:
        return InputError([Problem(cause, str(path))])

    if not path.is_file():
        raise refusal(say("scenario_file.no_file"))
    if path.stat().st_size > MAX_BYTES:
        raise refusal(say("scenario_file.too_large", most=MAX_BYTES))
    content = path.read_bytes()
    try:
        text = content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
        return tomllib.loads(text), text.split("\n")
    except UnicodeDecodeError:
        raise refusal(say("scenario_file.not_utf8")) from None
    except (ValueError, RecursionError) as error:
        raise refusal(say("scenario_file.not_toml", error=str(error))) from None


def line_of(lines: list[str], scenario: int, key: str | None) -> int | None:
    """The line on which scenario number `scenario` (from 0) sets `key`, else the line on which it starts."""
    starts = [number for number, line in enumerate(lines) if re.match(r"\s*\[\[\s*scenario\s*\]\]", line)]
    if scenario >= len(starts):
        return None
    first, end = starts[scenario], [*starts, len(lines)][scenario + 1]
    setting = re.compile(rf"\s*(\[+\s*scenario\.)?[\"']?{re.escape(key or '')}[\"']?\s*[=.\]]")
    return 1 + next((number for number in range(first, end) if key and setting.match(lines[number])), first)
