"""Messages as JSON, so that one stored today can be shown later in any language."""

from datetime import date, datetime
from typing import Any

from railplan.model.messages import LANGUAGES, Message, render


def to_json(value: Any) -> Any:
    """A message, or any value of one."""
    if isinstance(value, Message):
        values = {name: to_json(item) for name, item in value.values.items()}
        return {"code": value.code, "values": values, "text": str(value)}
    if isinstance(value, date):
        return {"moment" if isinstance(value, datetime) else "date": value.isoformat()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return value if isinstance(value, str | int | float | None) else str(value)


def from_json(stored: Any) -> Any:
    """A message whose code or values this release no longer knows comes back as its English text."""
    if isinstance(stored, list):
        return [from_json(item) for item in stored]
    if not isinstance(stored, dict):
        return stored
    if "code" not in stored:
        return datetime.fromisoformat(stored["moment"]) if "moment" in stored else date.fromisoformat(stored["date"])
    values = {name: from_json(item) for name, item in stored["values"].items()}
    message = Message(stored["code"], values, stored["text"])
    try:
        for lang in LANGUAGES:
            render(message, lang)
    except (OSError, KeyError, TypeError, ValueError):
        return stored["text"]
    return message
