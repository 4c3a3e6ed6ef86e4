"""What a person at the desk should never have to read."""

import re

from tests.desk.month import MINE, PLANT, PORT

_JARGON = re.compile(
    rf"""
    \b[a-z]+_[a-z_]+\b                                          # max_pace
    | \b(?:files|columns|ignore|aliases)\.\w+ | \baliases\b | \bTOML\b | \w+\.(?:toml|json|log|parquet)\b
    | \b[a-z]+\ =\ \S | `[^`]+`                                 # spread = 0
    | (?<![\w-])--[a-z]+ | \brailplan\ [a-z]+                   # flags and commands
    | \d{{8}}-\d{{6}} | (?<![\w.])(?=\d*[a-f])(?=[a-f]*\d)[0-9a-f]{{10,}}\b   # ids and hashes
    | (?<![\w/])/\w+/\w+ | \b(?:runs|desk|entries)/             # paths
    | \b\d{{6}}-\d{{6}}\b                                       # an id made for a request
    | (?<!\()\b(?:{MINE}|{PORT}|{PLANT})\b(?!\ [А-Я][а-я]+ая)                      # a code, with no name beside it
    """,
    re.VERBOSE,
)


def jargon_in(text):
    return _JARGON.findall(text)
