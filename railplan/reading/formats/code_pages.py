"""Finds the encoding of a text file."""

import codecs
import re

from railplan.model.messages import say
from railplan.reading.formats.files import refuse

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CYRILLIC = ("cp1251", "cp866", "koi8-r", "mac-cyrillic")
_COMMON_LETTERS = "оеаинтсрвлк"  # about 70% of Russian text, and under 45% of it in a wrong code page
_SAMPLE = 200_000


def decode(data: bytes, file: str) -> tuple[str, str]:
    """The text, with every line end as a newline, and the name of its encoding."""
    encoding = _marked(data) or _wide(data[:_SAMPLE]) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if _marked(data) or encoding != "utf-8" or _has_utf8_words(data):
            row = data.count(b"\n", 0, error.start) + 1
            refuse(file, say("formats.bad_encoding", encoding=encoding), row)
        encoding = _code_page(data[max(0, error.start - 1) :][:_SAMPLE], file)
        text = data.decode(encoding, errors="replace")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), encoding


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def _wide(sample: bytes) -> str | None:
    """UTF-16 with no mark: every digit and separator has a zero byte on one side."""
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) < len(sample) / 20 or min(even, odd) > max(even, odd) / 10:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _has_utf8_words(data: bytes) -> bool:
    return re.search(rb"(?:[\xd0\xd1][\x80-\xbf]){4}", data) is not None


def _code_page(sample: bytes, file: str) -> str:
    """Statistical detectors go wrong on a table with three words in it; knowing the two languages does not."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    accents = re.findall(rb"[A-Za-z][\x80-\xff]{1,2}(?![\x80-\xff])|(?<![\x80-\xff])[\x80-\xff]{1,2}[A-Za-z]", sample)
    if max(map(len, runs)) < 3 and accents:
        return "cp1252"
    letters = b"".join(run for run in runs if len(run) > 1)
    if len(letters) < 6:
        return "cp1251"
    shares = {page: _common_share(letters.decode(page, errors="replace")) for page in _CYRILLIC}
    shares["cp1251"] += 0.1  # by far the most usual, so it wins a near tie
    best = max(shares, key=shares.__getitem__)
    if shares[best] < 0.4:
        refuse(file, say("formats.unknown_encoding"))
    return best


def _common_share(text: str) -> float:
    return sum(map(text.lower().count, _COMMON_LETTERS)) / len(text)
