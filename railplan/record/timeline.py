"""Which plan was in force when, and which entries count: one consistent reading of a workspace.

One plan is in force at a time. Putting another in force cuts it short, but never before the latest evidence of where
the wagons are, so no choice changes the past.
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path

import polars as pl

from railplan.model.locations import day_spoken_for
from railplan.model.problems import InputError
from railplan.model.tables.inputs import SHAPES
from railplan.model.tables.outputs import OUTPUTS
from railplan.record.entries import POSITIONS, Entry, Withdrawals
from railplan.record.files import read_table
from railplan.record.run_folder import Run


@dataclass(frozen=True, eq=False)
class Choice:
    """A run is put in force. One that is still being made has its `tables` in memory."""

    run: Run
    chosen_at: datetime
    tables: Mapping[str, pl.DataFrame] | None = None


@dataclass(frozen=True, eq=False)
class Turn:
    """A run's time in force, from `moment` on `day` to `last`. One replaced on its first day has no days."""

    choice: Choice
    day: date
    last: date
    moment: datetime
    was_misled: bool = False  # its export has been withdrawn

    @property
    def run(self) -> Run:
        return self.choice.run

    @property
    def month(self) -> date:
        return self.run.settings.start

    @property
    def is_fresh(self) -> bool:
        """Whether its wagons were seen where it starts them, and not just expected there."""
        return self.run.seen is not None and day_spoken_for(self.run.seen) >= self.day

    def input(self, name: str) -> pl.DataFrame:
        return SHAPES[name][0].conform(self._table(name, self.run.input_files().get(name)))

    def output(self, name: str) -> pl.DataFrame:
        return OUTPUTS[name].conform(self._table(name, self.run.folder / f"{name}.parquet"))

    def _table(self, name: str, path: Path | None) -> pl.DataFrame | None:
        """A table that is absent or damaged is empty. Each new plan names the damaged runs."""
        if self.choice.tables is not None:
            return self.choice.tables.get(name)
        with suppress(InputError):
            return read_table(path) if path else None
        return None


@dataclass(frozen=True, eq=False)
class Timeline:
    """`choices` are in the order in which they were made. `added` are the entries that came with no run."""

    workspace: Path
    choices: Sequence[Choice] = ()
    added: Sequence[Entry] = field(default_factory=tuple)

    def with_choice(self, *choices: Choice) -> "Timeline":
        return replace(self, choices=(*self.choices, *choices))

    @cached_property
    def withdrawals(self) -> Withdrawals:
        return Withdrawals(self.added)

    @cached_property
    def every_entry(self) -> list[Entry]:
        """Oldest first, with those that are withdrawn. Later runs of a month repeat the tables of earlier ones."""
        every = (*self.added, *(entry for choice in self.choices for entry in choice.run.entries))
        distinct = {(entry.entered_at, entry.kind, entry.kept_as, entry.target): entry for entry in every}
        return sorted(distinct.values(), key=lambda entry: entry.entered_at)

    def entries(self, *kinds: str) -> list[Entry]:
        """Those that count, oldest first. One that was entered twice has its later place."""
        newest_first: dict[str, Entry] = {}
        for entry in self.withdrawals.counting(entry for entry in reversed(self.every_entry) if entry.kind in kinds):
            newest_first.setdefault(entry.entry_id, entry)
        return list(newest_first.values())[::-1]

    @cached_property
    def latest_positions(self) -> Entry | None:
        return max(reversed(self.entries(*POSITIONS)), key=_moment, default=None)

    @property
    def clock(self) -> datetime:
        """The time up to which it is known where the wagons have been."""
        return _moment(self.latest_positions) if self.latest_positions else datetime.min

    @cached_property
    def turns(self) -> list[Turn]:
        """In the order of their days."""
        turns: list[Turn] = []
        alone = self.withdrawals.counting(entry for entry in self.added if entry.kind in POSITIONS)
        clock = datetime.min
        for choice in self.choices:
            told = [entry for entry in choice.run.entries if entry.kind in POSITIONS]
            own = self.withdrawals.counting(told)
            earlier = (entry for entry in alone if entry.entered_at <= choice.chosen_at)
            clock = max([clock, *map(_moment, own), *map(_moment, earlier)])
            # Turns do not overlap, so only the last to begin before the run's first day can reach into it.
            reach = max(0, bisect_left(turns, choice.run.first_day, key=lambda turn: turn.day) - 1)
            turns[reach:] = _with_turn(turns[reach:], choice, clock, was_misled=bool(told and not own))
        return turns

    def turn_on(self, day: date) -> Turn | None:
        return next((turn for turn in reversed(self.turns) if turn.day <= day <= turn.last), None)

    def months(self) -> dict[date, Turn]:
        """The last turn of each month that has any days, oldest first."""
        alive = {turn.month for turn in self.turns if turn.day <= turn.last}
        return dict(sorted({turn.month: turn for turn in self.turns if turn.month in alive}.items()))

    def of_month(self, day: date) -> list[Run]:
        """The runs that have had a turn in the month that holds this day, the one in force first."""
        turn = self.turn_on(day) or next((one for one in self.months().values() if one.month <= day <= one.last), None)
        return [one.run for one in reversed(self.turns) if turn and one.month == turn.month]

    def discarded(self) -> set[str | None]:
        return {entry.target for entry in self.entries("discard")}

    def would_govern(self, run: Run) -> bool:
        """A plan whose days have all gone by under other plans cannot be put in force."""
        return _first_day(self.turns, run, self.clock) <= run.last_date


def _moment(entry: Entry) -> datetime:
    return entry.moment or datetime.min


def _first_day(turns: Sequence[Turn], run: Run, clock: datetime) -> date:
    is_taken = any(turn.day <= run.last_date and run.first_day <= turn.last for turn in turns)
    return max(run.first_day, clock.date()) if is_taken else run.first_day


def _with_turn(turns: list[Turn], choice: Choice, clock: datetime, was_misled: bool) -> list[Turn]:
    """Every month that the new turn overlaps ends where it begins."""
    run = choice.run
    if (day := _first_day(turns, run, clock)) > run.last_date:
        return turns
    ousted = {run.settings.start, *(turn.month for turn in turns if day <= turn.last and turn.day <= run.last_date)}
    kept = [
        replace(turn, last=day - timedelta(1)) if turn.last >= day and turn.month in ousted else turn
        for turn in turns
        if turn.day <= day or turn.month not in ousted
    ]
    turn = Turn(choice, day, run.last_date, datetime.combine(day, time()), was_misled)
    if clock.date() == day or turn.is_fresh:
        turn = replace(turn, moment=clock if clock.date() == day else run.seen or turn.moment)
    return sorted([*kept, turn], key=lambda turn: turn.day)
