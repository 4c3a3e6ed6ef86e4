"""No phrase that can reach a page names a key, a flag or a raw id."""

import re
import string
from datetime import date
from fnmatch import fnmatch

import pytest
from fastapi import Request

from railplan.desk.titles import table_title
from railplan.desk.viewer import Viewer
from railplan.desk.wording import DeskWording
from railplan.model.messages import LANGUAGES, TOPICS, Message, phrases, render, say, shown_as, worded_by
from railplan.model.problems import Problem
from railplan.model.tables.inputs import FILE_SHAPES
from railplan.reading.words import listing, quoted
from tests.desk.jargon import jargon_in
from tests.desk.month import HOLD, MINE, PORT, WAGONS

# What only a command, a flow or the API says. Any other phrase, and so any new one, is taken to reach the desk.
ELSEWHERE = """
account.* history.* terminal.* artifacts.* server.* schedule.* desk_terminal.* options.* template.* generate.*
simulate.* score.* diff.* check.* sending.* digest.*
desk_faults.export_unnamed desk_faults.not_json
drafts.stored drafts.held_back
learn.no_terminal_days learn.out_is_a_file learn.no_exports
replan.senseless_terms report.in_workspace report.is_file
routes.settings_hint routes.out_format routes.out_is_input routes.one_network routes.too_many_stations
record.withdrawn trips.compare trips.unmatched_list runs.no_scheduler
scenarios.runs_note scenarios.set
scenario_file.not_toml scenario_file.outside_scenario scenario_file.none scenario_file.no_distances
scenario_file.needs_overflow
settings.all settings.move_up solve.whole_lp_too_large
store.case_for_plan store.holds_workspace store.left_out store.out_not_writable
""".split()  # noqa: SIM905
OPTIONS_WITH_A_FIELD = {key.removeprefix("option_") for key in phrases("desk_names") if key.startswith("option_")}


def fields(text):
    return [(name, spec) for _, name, spec, _ in string.Formatter().parse(text) if name]


def phrase_of(code):
    topic, _, key = code.partition(".")
    return phrases(topic)[key]


def every_code():
    return [f"{topic}.{key}" for topic in sorted(TOPICS) for key in phrases(topic)]


@pytest.fixture
def wording(desk):
    scope = {"type": "http", "app": desk.app, "path": "/pins", "query_string": b"", "headers": []}
    return DeskWording(Viewer(Request(scope)))


@pytest.fixture
def raw_values(desk, workspace):
    """What a value of each name holds in a real message."""
    run = desk.get("/api/orders").json()["run_id"]
    pin = desk.post("/api/pins", json=HOLD).json()["pin_id"]
    return {
        **dict.fromkeys(("run", "run_id", "draft", "base"), run),
        **dict.fromkeys(("pin", "pins", "pin_id"), pin),
        **dict.fromkeys(("entry", "entry_id", "hash"), "3fa85f6457"),
        **dict.fromkeys(("folder", "path", "workspace", "file"), str(workspace / "runs" / run / "moves.parquet")),
        **dict.fromkeys(("origin", "destination", "station", "stations", "at"), MINE),
        **dict.fromkeys(("request", "request_id", "requests", "gone", "added", "ids"), f"{MINE}-{PORT}/2"),
        **dict.fromkeys(("column", "columns"), "loaded_days"),
        **{"table": "wagon_types", "shape": "wagon_types", "key": "max_pace", "job": "20270402-070000-123abcd"},
    }


def test_no_phrase_that_can_reach_the_desk_names_a_key_a_flag_or_an_id(wording, raw_values):
    """To mend one, give it a stand-in in desk_advice.toml. If no page can show it, add it to ELSEWHERE."""
    found = {}
    for code in every_code():
        if code.startswith("desk_advice.") or any(fnmatch(code, pattern) for pattern in ELSEWHERE):
            continue
        values = {name: raw_values.get(name, "x") for name, _ in fields(phrase_of(code)["en"])}
        for name, spec in (field for text in phrase_of(code).values() for field in fields(text) if field[1]):
            values[name] = date(2027, 4, 5) if re.search("%[a-zA-Z]", spec) else 2
        with worded_by(wording):
            jargon = [word for lang in LANGUAGES for word in jargon_in(render(Message(code, values, "-"), lang))]
        names = [name for name, _ in fields(phrase_of(wording.code(code))["en"])]
        jargon += [name for name in names if name.startswith("option.") and name[7:] not in OPTIONS_WITH_A_FIELD]
        found |= {code: jargon} if jargon else {}
    assert found == {}


def test_each_stand_in_is_for_a_phrase_and_uses_only_its_values():
    codes = {code.replace(".", "_"): code for code in every_code()}
    for key, texts in phrases("desk_advice").items():
        own, given = (
            {name for name, _ in fields(text["en"]) if "." not in name} for text in (texts, phrase_of(codes[key]))
        )
        assert own <= given, key


def test_each_exception_is_for_a_phrase():
    assert [pattern for pattern in ELSEWHERE if not any(fnmatch(code, pattern) for code in every_code())] == []


def test_ids_are_shown_as_what_they_stand_for_and_commands_keep_them(wording, raw_values):
    cause = say("pins.no_route", request=raw_values["request"])
    problem = Problem(say("pins.impossible", pin=raw_values["pin"], cause=cause), "pins")
    with worded_by(wording):
        assert problem.text() == (
            f'Pins: pin "hold: wagon {WAGONS[0]}, until 2027-04-05" is impossible, and the plan is made without it: '
            "request Рудничная → Портовая (2) has no route."
        )
        assert "max_pace" in say("reasons.pace", limit=2)  # which is the text that is stored
    assert raw_values["pin"] in problem.text() and raw_values["request"] in problem.text()


def test_a_message_about_codes_keeps_them_and_any_other_names_the_station(wording):
    with worded_by(wording):
        assert render(say("stations.zeros", codes=listing([PORT]))) == f"leading zero restored: {PORT}"
        assert render(say("routes.cut_off", count=1, stations=listing([PORT]))).endswith(": Портовая.")
        assert render(say("reading.lane", origin=quoted(MINE), destination=quoted("?"))) == 'Рудничная to "?"'


def test_every_table_has_a_title():
    assert [name for name in FILE_SHAPES if table_title(name) == name] == []


def test_a_day_of_a_loading_plan_goes_by_its_lane_and_its_day(wording):
    with worded_by(wording):
        assert shown_as("request", f"{MINE}-{PORT}/05.04/2", "ru") == "Рудничная → Портовая за 05.04 (2)"
        assert shown_as("request_on_lane", f"{MINE}-{PORT}/05.04", "en") == "for 05.04"


@pytest.mark.parametrize("own", ["ORE", MINE, "2027-04/2", f"{MINE}-1"])
def test_a_request_keeps_the_number_that_its_owner_gave_it(wording, own):
    with worded_by(wording):
        assert render(say("pins.no_route", request=own)) == f"request {own} has no route."
