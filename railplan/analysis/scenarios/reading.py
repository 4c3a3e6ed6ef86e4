"""Reads scenarios, and checks them against the case they are to change."""

import codecs
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from railplan.analysis.scenarios.model import BASE, Scenario
from railplan.analysis.scenarios.names import hint, shown
from railplan.analysis.scenarios.variant import fleet_of
from railplan.model.case import Case
from railplan.model.messages import Message, say
from railplan.model.problems import InputError, Problem

MAX_BYTES = 1_000_000
MAX_SCENARIOS = 100

_Entry = dict[str, Any]  # a `[[scenario]]`
_Fault = tuple[str | None, Message]  # the setting at fault, if it is one, and the cause


def read_scenarios(path: Path, case: Case) -> list[Scenario]:
    """The base, then the scenarios of a TOML file. Every error is raised at once."""
    content, lines = _read_toml(path)
    faults = [say("scenario_file.outside_scenario", key=shown(key)) for key in sorted(content.keys() - {"scenario"})]
    entries = content.get("scenario")
    if not (entries and isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        entries, faults = [], [*faults, say("scenario_file.none")]
    scenarios, problems = _read(entries, case, partial(_line_of, lines))
    if problems := [*map(Problem, faults), *problems]:
        raise InputError(replace(problem, file=str(path)) for problem in problems)
    return scenarios


def scenarios_from(entries: Sequence[_Entry], case: Case) -> list[Scenario]:
    """The base, then a scenario for each entry, which has the keys of a `[[scenario]]` in the file."""
    scenarios, problems = _read(entries, case, lambda number, key: None)
    if problems:
        raise InputError(problems)
    return scenarios


def _read(
    entries: Sequence[_Entry], case: Case, line: Callable[[int, str | None], int | None]
) -> tuple[list[Scenario], list[Problem]]:
    scenarios, problems = [Scenario(name=BASE)], []
    if len(entries) > MAX_SCENARIOS:
        return scenarios, [Problem(say("scenario_file.too_many", count=len(entries), most=MAX_SCENARIOS))]
    for number, entry in enumerate(entries):
        faults = list(_repeats(entry, entries[:number]))
        try:
            scenarios.append(Scenario.model_validate(entry, context=case))
        except ValidationError as refusal:
            faults += [(str(error["loc"][0]), cause) for error in refusal.errors() for cause in _causes(error)]
        else:
            faults += _clashes(scenarios[-1], case)
        for key, cause in faults:
            placed = say("scenario_file.at_key" if key else "scenario_file.at", number=number + 1, key=key, cause=cause)
            problems.append(Problem(placed, row=line(number, key)))
    return scenarios, problems


def _causes(error: Mapping[str, Any]) -> Sequence[Message]:
    """One of pydantic's errors in our words. Its `loc` is a setting, then any place in a list, then any key."""
    if error["type"] == "value_error":
        return tuple(error["ctx"]["error"].args)
    setting, key = error["loc"][0], error["loc"][-1]
    if setting not in Scenario.model_fields:
        return [say("scenario_file.unknown_setting", hint=hint(setting, Scenario.model_fields))]
    declared: Any = Scenario.model_fields[setting].annotation
    table = next(iter(get_args(declared)), declared)
    if error["type"] == "extra_forbidden":
        return [say("scenario_file.unknown_key", key=shown(key), hint=hint(key, table.model_fields))]
    if error["type"] == "missing":
        return [say("scenario_file.missing", key=key)]
    return [say("scenario_file.not_table", example=table.example)]


def _repeats(entry: _Entry, earlier: Sequence[_Entry]) -> Iterator[_Fault]:
    """A scenario must differ from the base, and its name from all before it."""

    def name_of(one: _Entry) -> str:
        return " ".join(str(one.get("name", "")).split())

    if all(value in ([], {}) for key, value in entry.items() if key != "name"):
        yield None, say("scenario_file.changes_nothing", base=BASE)
    if (name := name_of(entry)).casefold() == BASE:
        yield "name", say("scenario_file.base_name", name=shown(name))
    elif name and name.casefold() in [name_of(one).casefold() for one in earlier]:
        yield "name", say("scenario_file.name_taken", name=shown(name))


def _clashes(scenario: Scenario, case: Case) -> Iterator[_Fault]:
    """Faults that lie between changes, each of which is sound."""
    if asked := sum(lease.wagons for lease in scenario.lease_out):
        found = fleet_of(case, scenario.model_copy(update={"hire_in": ()})).rented["wagons"].sum()
        if found < asked:
            yield "lease_out", say("scenario_file.too_few_to_lease", asked=asked, found=found)
    has_overflow = case.settings.overflow_cost_per_day or scenario.settings.overflow_cost_per_day is not None
    if not has_overflow and any(override.max_standing is not None for override in scenario.station_rules):
        yield "station_rules", say("scenario_file.needs_overflow")


def _read_toml(path: Path) -> tuple[dict[str, Any], list[str]]:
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


def _line_of(lines: list[str], scenario: int, key: str | None) -> int | None:
    """The line on which scenario number `scenario` (from 0) sets `key`, else its first. `tomllib` does not tell."""
    starts = [number for number, line in enumerate(lines) if re.match(r"\s*\[\[\s*scenario\s*\]\]", line)]
    if scenario >= len(starts):
        return None
    first, end = starts[scenario], [*starts, len(lines)][scenario + 1]
    setting = re.compile(rf"\s*(\[+\s*scenario\.)?[\"']?{re.escape(key or '')}[\"']?\s*[=.\]]")
    return 1 + next((number for number in range(first, end) if key and setting.match(lines[number])), first)
