"""Reads scenarios, and checks them against the case they are to change."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from railplan.analysis.scenarios import changes, values
from railplan.analysis.scenarios.model import BASE, SCALABLE, SETTABLE, Scenario
from railplan.analysis.scenarios.toml_file import line_of, read_toml
from railplan.analysis.scenarios.values import Fault, Table
from railplan.analysis.scenarios.variant import fleet_of
from railplan.model.case import Case
from railplan.model.messages import Message, say
from railplan.model.problems import InputError, Problem

MAX_SCENARIOS = 100
MAX_NAME = 60

_KEYS = ("name", *SCALABLE, *SETTABLE, "settings", "lost_clients", "bans", "new_quotas", "hire_in", "lease_out")

_KeyFault = Callable[[str | None, Message], None]


def read_scenarios(path: Path, case: Case) -> list[Scenario]:
    """The base, then the scenarios of a TOML file. Every error is raised at once."""
    content, lines = read_toml(path)
    faults = [
        say("scenario_file.outside_scenario", key=values.shown(key)) for key in sorted(content.keys() - {"scenario"})
    ]
    entries = content.get("scenario")
    if not (entries and isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        entries, faults = [], [*faults, say("scenario_file.none")]
    scenarios, problems = _read(entries, case, partial(line_of, lines))
    if problems := [*map(Problem, faults), *problems]:
        raise InputError(replace(problem, file=str(path)) for problem in problems)
    return scenarios


def scenarios_from(entries: Sequence[Table], case: Case) -> list[Scenario]:
    """The base, then a scenario for each entry, which has the keys of a `[[scenario]]` in the file."""
    scenarios, problems = _read(entries, case, lambda number, key: None)
    if problems:
        raise InputError(problems)
    return scenarios


def _read(
    entries: Sequence[Table], case: Case, line: Callable[[int, str | None], int | None]
) -> tuple[list[Scenario], list[Problem]]:
    scenarios, problems = [Scenario(BASE)], []
    if len(entries) > MAX_SCENARIOS:
        return scenarios, [Problem(say("scenario_file.too_many", count=len(entries), most=MAX_SCENARIOS))]

    def fault(number: int, key: str | None, cause: Message) -> None:
        placed = say("scenario_file.at_key" if key else "scenario_file.at", number=number + 1, key=key, cause=cause)
        problems.append(Problem(placed, row=line(number, key)))

    for number, entry in enumerate(entries):
        before = len(problems)
        scenarios.append(_scenario(entry, case, [earlier.name for earlier in scenarios], partial(fault, number)))
        if len(problems) == before:
            _check_whole(scenarios[-1], case, partial(fault, number))
    return scenarios, problems


def _scenario(entry: Table, case: Case, taken: list[str], fault: _KeyFault) -> Scenario:
    for key in entry:
        if key not in _KEYS:
            fault(key, say("scenario_file.unknown_setting", hint=values.hint(key, _KEYS)))
    if all(value in ([], {}) for key, value in entry.items() if key != "name"):
        fault(None, say("scenario_file.changes_nothing", base=BASE))

    def each(key: str, read: Callable[[Any, Case, Fault], Any]) -> tuple[Any, ...]:
        given = entry.get(key, [])
        return tuple(read(one, case, partial(fault, key)) for one in (given if isinstance(given, list) else [given]))

    return Scenario(
        name=_name(entry.get("name"), taken, partial(fault, "name")),
        scalings=tuple(one for what in SCALABLE for one in each(what, partial(changes.scaling, what))),
        lost_clients=each("lost_clients", partial(values.known_name, "client")),
        bans=each("bans", changes.ban),
        quotas=each("new_quotas", changes.quota),
        overrides=tuple(one for what in SETTABLE for one in each(what, partial(changes.override, what))),
        settings=changes.settings(entry.get("settings", {}), partial(fault, "settings")),
        hires=each("hire_in", changes.hire),
        leases=each("lease_out", changes.lease),
    )


def _name(given: Any, taken: list[str], fault: Fault) -> str:
    name = " ".join(given.split()) if isinstance(given, str) else ""
    if not name:
        fault(say("scenario_file.no_name"))
    elif len(name) > MAX_NAME or not name.isprintable():
        fault(say("scenario_file.bad_name", most=MAX_NAME))
    elif name.casefold() in map(str.casefold, taken):
        fault(
            say("scenario_file.base_name" if name.casefold() == BASE else "scenario_file.name_taken", name=repr(name))
        )
    return name


def _check_whole(scenario: Scenario, case: Case, fault: _KeyFault) -> None:
    """Faults that lie between changes, each of which is sound."""
    if asked := sum(lease.wagons for lease in scenario.leases):
        found = fleet_of(case, replace(scenario, hires=())).rented["wagons"].sum()
        if found < asked:
            fault("lease_out", say("scenario_file.too_few_to_lease", asked=asked, found=found))
    has_overflow = case.settings.overflow_cost_per_day or "overflow_cost_per_day" in scenario.settings
    if not has_overflow and any("max_standing" in override.values for override in scenario.overrides):
        fault("station_rules", say("scenario_file.needs_overflow"))
