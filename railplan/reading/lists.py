"""Splits a cell that lists several names."""

import re
from collections.abc import Callable
from itertools import pairwise

MARKS = r"[;,|\n]|(?<!\S)(?:и|или|а также|and|or)(?=\s)"
PLACE_MARKS = rf"{MARKS}|[+&•]|(?<!\bж)/|(?<=\d{{5}})\.(?=\s*\d{{5}})"  # Excel takes 214503,521707 for a fraction
CODE = r"(?<!\d)\d{5,6}(?!\d)"
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_NAMES_AND_CODES = re.compile(rf"(?s)(.+)\(({CODE}(?:[\s,;.|]+{CODE})+)\)")
_MOST_PIECES = 4  # of one name that has marks in it


def members(text: str, is_one: Callable[[str], bool] = lambda _: False, marks: str = MARKS) -> list[str]:
    """The text between the marks that stand outside brackets. Neighbours stay together where they are one name."""
    masked = _BRACKETS.sub(lambda inside: "_" * len(inside[0]), text)
    edges = [0, *(at for mark in re.finditer(marks, masked, re.IGNORECASE) for at in mark.span()), len(text)]
    spans = [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if text[start:end].strip()]
    found, first = [], 0
    while first < len(spans):
        runs = [text[spans[first][0] : end].strip() for _, end in spans[first : first + _MOST_PIECES]]
        more = next((k for k in range(len(runs) - 1, 0, -1) if is_one(runs[k])), 0)
        found.append(runs[more])
        first += more + 1
    return found


def paired(text: str) -> list[str] | None:
    """A column of names beside one of codes gives "A, B (214503, 521707)"."""
    if both := _NAMES_AND_CODES.fullmatch(text):
        names, codes = members(both[1]), re.findall(CODE, both[2])
        if len(names) == len(codes):
            return [f"{name} ({code})" for name, code in zip(names, codes, strict=True)]
    return None


def at_codes(text: str) -> list[str]:
    """Codes with only spaces between them, each with its name or not. A range, 214503 - 521707, is left whole."""
    codes = list(re.finditer(rf"{CODE}[)\]]?", text))
    gaps = [text[before.end() : after.start()] for before, after in pairwise(codes)]
    if not gaps or not all(re.fullmatch(r"\s+|\s+(?!(по|до|to)\s)\w.*", gap) for gap in gaps):
        return [text]
    is_code_first = codes[0].start() == 0
    cuts = [code.start() for code in codes[1:]] if is_code_first else [code.end() for code in codes[:-1]]
    return [text[start:end].strip() for start, end in pairwise([0, *cuts, len(text)])]
