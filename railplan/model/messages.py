"""Messages as a code and values, and the one catalogue that puts them into words.

The code `TOPIC.no_route` is the entry `no_route` of `phrases/TOPIC.toml`, in whichever package has that file. An
entry has a text for each language:

    [no_route]
    en = "{count} {count:request has|requests have} no route. Check {option.as_of}."
    ru = "{count} {count:заявка|заявки|заявок} без маршрута. Проверьте {option.as_of}."

A value is written as its language writes numbers and dates. A list is joined with commas, and a message inside a
message follows its language. After the colon may stand plural forms, `money`, `gap`, or any of Python's number formats.
`{option.as_of}` is what the face calls that option: a flag on the command line, and plain words elsewhere.

A face whose readers never see keys, flags or ids has a `Wording`. It holds for all that is put into words within
`worded_by`, however deep the call, and never for a message's own English text, which is what gets stored.
"""

import math
import string
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Any

LANGUAGES = ("en", "ru")

_PACKAGE = Path(__file__).parents[1]
_FOLDERS = (*_PACKAGE.glob("*/phrases"), _PACKAGE.parent / "flows" / "phrases")  # in a checkout, `flows/` is outside
TOPICS = {file.stem: file for folder in _FOLDERS for file in folder.glob("*.toml")}

OptionNames = Callable[[str], str]

_RUSSIAN_DIGITS = str.maketrans({",": "\u00a0", ".": ","})


class Wording:
    """This one leaves the catalogue as it is, for commands and programs."""

    def code(self, code: str) -> str:
        """That of the phrase to use. It may use any of the same values."""
        return code

    def value(self, name: str, values: Mapping[str, Any], lang: str) -> Any:
        """What to show for one of a message's values."""
        return values[name]

    def term(self, kind: str, name: str, lang: str) -> str:
        """What stands for `{kind.name}`."""
        return _phrase(f"{kind}s.{name}", lang)


AS_WRITTEN = Wording()
_WORDING = ContextVar("wording", default=AS_WRITTEN)


@contextmanager
def worded_by(wording: Wording) -> Iterator[None]:
    token = _WORDING.set(wording)
    try:
        yield
    finally:
        _WORDING.reset(token)


class Message(str):
    """A code with its values. As a string it is the English text, so a program can print or search it."""

    code: str
    values: Mapping[str, Any]

    def __new__(cls, code: str, values: Mapping[str, Any], english: str | None = None) -> "Message":
        message = super().__new__(cls, english or _Writer("en", None, AS_WRITTEN).text(code, values))
        message.code, message.values = code, values
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.code, self.values, str(self))


def say(code: str, /, **values: Any) -> Message:
    return Message(code, values)


def first_few(names: Sequence[str], most: int = 5) -> list[str]:
    """A list for a message, which ends in an ellipsis where it was cut short."""
    return [*names[:most], "…"] if len(names) > most else list(names)


def render(text: str, lang: str = "en", options: OptionNames | None = None) -> str:
    """A message in a language. Any other text, such as a library's own error, stays as it is."""
    return _Writer(lang, options).text(text.code, text.values) if isinstance(text, Message) else text


def words(code: str, lang: str, /, **values: Any) -> str:
    """The text of a code, for a face that knows its language."""
    return _Writer(lang, None).text(code, values)


def shown_as(name: str, value: str, lang: str) -> str:
    """A value that stands alone, such as a `file` or a `request`, as a message would show it."""
    return render(_WORDING.get().value(name, {name: value}, lang), lang)


def written(value: Any, lang: str, spec: str = "") -> str:
    """A number, date or list as the language writes it."""
    return _Writer(lang, None).format_field(value, spec)


def printable(text: object) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() or letter in "\n\u00a0" else " " for letter in str(text))


@cache
def phrases(topic: str) -> dict[str, dict[str, str]]:
    return tomllib.loads(TOPICS[topic].read_text(encoding="utf-8"))


def _phrase(code: str, lang: str) -> str:
    topic, _, key = code.partition(".")
    return phrases(topic)[key][lang]


class _Writer(string.Formatter):
    def __init__(self, lang: str, options: OptionNames | None, wording: Wording | None = None) -> None:
        self.lang, self.options, self.wording = lang, options, wording or _WORDING.get()

    def text(self, code: str, values: Mapping[str, Any]) -> str:
        return self.vformat(_phrase(self.wording.code(code), self.lang), (), values)

    def get_field(self, field_name: str, args: Any, kwargs: Any) -> Any:
        kind, _, name = field_name.partition(".")
        if not name:
            return self.wording.value(kind, kwargs, self.lang), kind
        return self.options(name) if self.options else self.wording.term(kind, name, self.lang), kind

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            return _plural(value, format_spec.split("|"))
        if isinstance(value, str):
            return self.text(value.code, value.values) if isinstance(value, Message) else value
        if isinstance(value, list | tuple):
            return ", ".join(self.format_field(item, format_spec) for item in value)
        if isinstance(value, date):
            day = "%d.%m.%Y" if self.lang == "ru" else "%Y-%m-%d"
            return value.strftime(format_spec or (f"{day} %H:%M" if isinstance(value, datetime) else day))
        if isinstance(value, int | float):
            if format_spec == "gap" and value > 1:  # as against a bound near 0, where the figure means nothing
                return self.text("progress.over_whole", {})
            styles = {"money": _money, "gap": _gap}
            digits = styles[format_spec](value) if format_spec in styles else format(value, format_spec)
            return digits.translate(_RUSSIAN_DIGITS) if self.lang == "ru" else digits
        return format(value, format_spec)


def _plural(count: float, forms: list[str]) -> str:
    """English has two forms. Russian has three: for 1 and 21, for 2 and 23, and for 5 and 11."""
    if len(forms) == 2:
        return forms[count != 1]
    last, teens = abs(count) % 10, 11 <= abs(count) % 100 <= 14
    return forms[2 if teens or last == 0 or last >= 5 else 0 if last == 1 else 1]


def _money(value: float) -> str:
    """Whole units from 1,000 up, hundredths below that, and three significant digits below 1."""
    size = abs(value)
    if not math.isfinite(size):
        return str(value)
    if size < 1e-9:
        return "0"
    places = 0 if size >= 1000 else 2 if size >= 1 else 2 - math.floor(math.log10(size))
    text = f"{value:,.{places}f}"
    if places:
        whole, fraction = text.split(".")
        fraction = fraction.rstrip("0")
        text = f"{whole}.{fraction:0<2}" if fraction else whole
    return text


def _gap(gap: float) -> str:
    """Two significant digits however small, since gaps are compared with 0.01%."""
    percent = 100 * gap
    if not math.isfinite(percent):
        return str(gap)
    if percent < 1e-7:
        return "0%"
    places = max(2, 1 - math.floor(math.log10(percent)))
    return f"{percent:,.{places}f}".rstrip("0").rstrip(".") + "%"
