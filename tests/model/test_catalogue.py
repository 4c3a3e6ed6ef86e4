import ast
import json
import pickle
import re
import string
from datetime import date
from pathlib import Path

import pytest

from railplan.model.messages import LANGUAGES, TOPICS, phrases, render, say, words, written
from railplan.model.problems import Problem, digest
from railplan.record.summary_file import from_json, to_json

ROOT = Path(__file__).parents[2]


def fields(text):
    return {name for _, name, _, _ in string.Formatter().parse(text) if name}


@pytest.mark.parametrize("topic", sorted(TOPICS))
def test_every_phrase_has_both_languages_with_the_same_values(topic):
    for key, texts in phrases(topic).items():
        assert set(texts) == set(LANGUAGES), key
        assert fields(texts["en"]) == fields(texts["ru"]), key
        options = {name.split(".")[1] for name in fields(texts["en"]) if name.startswith("option.")}
        assert options <= phrases("options").keys(), key


def test_no_two_packages_have_a_topic_of_one_name():
    files = [file for folder in ("railplan", "flows") for file in (ROOT / folder).rglob("phrases/*.toml")]
    assert sorted(file.stem for file in files) == sorted(TOPICS)


def test_every_code_in_the_source_has_its_phrase_and_its_values():
    calls = [
        node
        for folder in ("railplan", "flows")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in ("say", "words") and node.args
        if isinstance(node.args[0], ast.Constant) and re.fullmatch(r"\w+\.\w+", str(node.args[0].value))
    ]
    assert calls
    for call in calls:
        topic, key = call.args[0].value.split(".")
        given = {keyword.arg for keyword in call.keywords}
        needed = {name.split(".")[0] for name in fields(phrases(topic)[key]["en"])} - {"option"}
        assert None in given or needed <= given, (topic, key)


@pytest.mark.parametrize(("count", "form"), [(1, "день"), (21, "день"), (3, "дня"), (12, "дней"), (100, "дней")])
def test_russian_has_three_plurals(count, form):
    assert written(count, "ru", "день|дня|дней") == form


def test_numbers_and_dates_are_written_as_the_language_does():
    assert [written([1234.6, 2.5], lang, "money") for lang in LANGUAGES] == ["1,235, 2.50", "1\u00a0235, 2,50"]
    assert [written(date(2027, 4, 5), lang) for lang in LANGUAGES] == ["2027-04-05", "05.04.2027"]


def test_users_text_is_not_taken_for_a_placeholder():
    assert words("problems.column", "en", header="{row} {option.gap}") == 'column "{row} {option.gap}"'


def test_a_stored_message_can_be_shown_in_another_language():
    message = say("problems.column", header=[say("problems.row", row=3), date(2027, 4, 5)])
    for copy in (from_json(json.loads(json.dumps(to_json(message)))), pickle.loads(pickle.dumps(message))):
        assert copy == 'column "row 3, 2027-04-05"'
        assert render(copy, "ru") == "столбец «строка 3, 05.04.2027»"


def test_a_stored_message_with_a_code_since_dropped_keeps_its_text():
    assert render(from_json({"code": "gone.away", "values": {}, "text": "as it was"}), "ru") == "as it was"


def test_warnings_of_one_cause_make_one_line_and_grave_ones_lead():
    many = [Problem("no such station.", "fleet.csv", row, "Station") for row in range(2, 1873)]
    assert digest([*many, Problem("no requests.", grave=True)]) == [
        "no requests.",
        'fleet.csv, row 2, column "Station": no such station. Likewise 1,870 more rows, first 3, 4, 5, 6, 7.',
    ]
