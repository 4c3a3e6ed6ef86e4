"""How a job's end is put into words, once for each language, since anyone may come to read it."""

from collections.abc import Sequence
from typing import Any

from railplan.model.messages import LANGUAGES
from railplan.model.problems import Problem, digest

_MOST_LINES = 200


def failure(problems: Sequence[Problem]) -> dict[str, Any]:
    """The fields of a failed job's state."""
    return {"status": "failed", "problems": {lang: digest(problems, lang)[:_MOST_LINES] for lang in LANGUAGES}}
