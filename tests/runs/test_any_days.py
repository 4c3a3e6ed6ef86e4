"""Any sequence of mornings, gaps, noons, pins, news, drafts and month ends, on a railway that knows the truth."""

import shutil
import tempfile
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, permutations
from pathlib import Path

import polars as pl
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from railplan.desk.history import History
from railplan.desk.outbox import morning_of
from railplan.model.observer import Observer
from railplan.outbox.batches import sending
from railplan.outbox.template import Template
from railplan.record.books import Books, books_of, books_table
from railplan.record.desk.pin_log import PinLog
from railplan.runs.publish import Destination
from railplan.runs.request import RunRequest
from railplan.runs.run import run
from tests.exports import HALT, MINE, PLANT, PORT, number
from tests.operators import HEADER, Operator, at, on

MONTH, WAGONS = 6, 5
DAYS = {"loaded": 3, "empty": 1}
ROUTES = "origin,destination,loaded_days,empty_days,empty_tariff,distance_km\n" + "".join(
    f"{origin},{destination},3,1,1000,500\n" for origin, destination in permutations([MINE, PORT, PLANT], 2)
)
LANES = {"R1": (MINE, PORT), "R2": (MINE, PORT), "R3": (PORT, PLANT), "R4": (PLANT, MINE)}
some_wagons = st.sets(st.integers(0, WAGONS - 1), max_size=3)


@dataclass
class Wagon:
    """`place` is where it is free from the day `free` on."""

    place: str
    free: int = 0
    run: dict | None = None

    def row(self, day, hour):
        if self.free <= day:
            return {"at": self.place, "seen": at(self.free, 5)}
        return {"at": HALT, "to": self.place, "km": 150 * (self.free - day), "seen": at(day, hour)} | self.run


class Days(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.we = Operator(Path(tempfile.mkdtemp()))
        self.wagons = [Wagon(place) for place in (MINE, MINE, PORT, PLANT, PORT)]
        self.day, self.hour, self.rates = 0, 6, {"R1": 9000, "R2": 8000, "R3": 5000, "R4": 4000}
        self.rates_in_force, self.truth, self.known = {}, [], {}
        self.waybills = {}  # by wagon, the destination of each that has gone out and has not been used

    def teardown(self):
        shutil.rmtree(self.we.root)

    def case(self, month=None):
        first = MONTH * (self.day // MONTH if month is None else month)
        lines = [f"{name},{LANES[name][0]},{LANES[name][1]},2,{rate}\n" for name, rate in self.rates.items()]
        toml = f"start = {on(first)}\ndays = {MONTH}\nlookahead_days = {MONTH}\n"
        return {"toml": toml, "routes": ROUTES, "requests": f"{HEADER}\n{''.join(lines)}"}

    def rows(self):
        return [wagon.row(self.day, self.hour) for wagon in self.wagons]

    def replan(self, flag="--force"):
        """`--force` overrides only doubts about the revenue, which so few wagons give often."""
        self.hour += 1
        if (present := self.we.workspace.latest(on(self.day))) is None:
            made = self.we.plan(*self.rows(), now=at(self.day, self.hour), flags=[flag], **self.case())
        else:
            made = self.we.morning(
                self.day, *self.rows(), hour=self.hour, base=present.folder, flags=[flag], **self.case()
            )
        assert {warning.code for warning in made.case.warnings if warning.grave} <= {"store.fall"}
        if flag == "--force":
            self.went_in_force(made)
        return made

    def went_in_force(self, plan):
        self.rates_in_force, month = dict(self.rates), plan.case.settings.start
        loaded = Counter(request for *_, request, _, of in self.truth if request and of == month)
        assert (plan.summary.replan or {}).get("loaded", {}) == loaded
        self.told = len(self.truth)

    def carry_out(self, slipping, late):
        """Each free wagon makes its first order that is due, as `issued` has it."""
        orders = self.table("issued").filter(pl.col("status").is_in(["issued", "overdue"]), due_date=on(self.day))
        self.hour += 1
        for order in orders.iter_rows(named=True):
            wagon = self.wagons[index := [number(k) for k in range(WAGONS)].index(order["wagon_number"])]
            if index in slipping or (wagon.run and wagon.run["left"].date() == on(self.day)):
                continue
            assert wagon.free <= self.day and wagon.place == order["origin"], order
            kind, request = order["kind"], order["request_id"]
            self.waybills.pop(order["wagon_number"], None)
            wagon.place, wagon.free = order["destination"], self.day + DAYS[kind] + (index in late)
            wagon.run = {"origin": order["origin"], "left": at(self.day, self.hour), "weight": 68 * (kind == "loaded")}
            amount, month = self.rates_in_force.get(request, -1000), on(self.day - self.day % MONTH)
            self.truth.append((on(self.day), order["wagon_number"], request, amount, month))

    def table(self, name):
        return books_table(self.we.workspace.timeline(), name)

    @initialize()
    def first_plan(self):
        self.replan()

    @rule(slipping=some_wagons, late=some_wagons, days=st.sampled_from([1, 1, 2, 3]))
    def next_export(self, slipping, late, days):
        self.carry_out(slipping, late)
        self.day, self.hour = self.day + days, 5
        self.replan()

    @precondition(lambda self: self.hour < 9)
    @rule(slipping=some_wagons)
    def noon(self, slipping):
        self.carry_out(slipping, ())
        waiting = self.table("issued").filter(pl.col("status").is_in(["issued", "overdue"]))["wagon_number"]
        recalled = self.table("issued").filter(status="recalled").height
        is_quiet = self.rates == self.rates_in_force and not PinLog(self.we.workspace.path).ids()
        self.replan()
        assert not is_quiet or self.table("issued").filter(status="recalled").height == recalled, waiting

    @precondition(lambda self: self.hour < 16)
    @rule(wagon=st.integers(0, WAGONS - 1), days=st.integers(1, 8))
    def pin(self, wagon, days):
        log, month = PinLog(self.we.workspace.path), on(self.day - self.day % MONTH)
        pin = {"action": "hold", "wagon_number": number(wagon), "until": on(self.day + days), "month": month}
        log.place(pin, "olga", set(log.ids()))
        destination = Destination(self.we.workspace.path, reports=False, force=True)
        run(RunRequest(destination=destination, previous=self.we.workspace.latest(on(self.day)).folder), Observer())

    @precondition(lambda self: self.hour < 16)
    @rule(
        name=st.sampled_from(list(LANES)),
        rate=st.sampled_from([None, 3000, 20_000]),
        fate=st.sampled_from(["--force", "accept", "discard"]),
    )
    def news(self, name, rate, fate):
        before = self.rates
        self.rates = {other: value for other, value in (before | {name: rate}).items() if value} or before
        made = self.replan("--force" if fate == "--force" else "--draft")
        if fate != "--force":
            self.we.command(fate, self.we.last_run())
        if fate == "accept":
            self.went_in_force(made)
        if fate == "discard":
            self.rates = before

    @precondition(lambda self: self.day % MONTH > 1 and self.hour < 12)
    @rule()
    def plan_next_month(self):
        self.hour += 2
        self.we.plan(*self.rows(), now=at(self.day, self.hour), flags=["--force"], **self.case(self.day // MONTH + 1))

    @invariant()
    def no_wagon_has_two_orders_at_once(self):
        orders = self.table("issued").filter(pl.col("status").is_in(["planned", "issued", "overdue"]))
        for (name,), own in orders.sort("due_date").group_by("wagon_number"):
            wagon, chain = self.wagons[[number(k) for k in range(WAGONS)].index(name)], own.to_dicts()
            assert chain[0]["origin"] == wagon.place and own.filter(pl.col("status") != "planned").height <= 1
            for order, following in pairwise(chain):
                assert following["origin"] == order["destination"]
                assert (following["due_date"] - order["due_date"]).days >= DAYS[order["kind"]]

    @invariant()
    def each_empty_order_that_stands_has_one_waybill(self):
        workspace = self.we.workspace.path
        with sending(workspace, morning_of(History(workspace), on(self.day)), Template(), None) as batch:
            rows = batch.rows.sort("action")["action", "wagon_number", "destination"].rows() if batch else []
        for action, wagon, destination in rows:
            assert self.waybills.pop(wagon, None) == (None if action == "new" else destination)
            self.waybills |= {} if action == "cancel" else {wagon: destination}
        standing = self.table("issued").filter(pl.col("status").is_in(["issued", "overdue"]), kind="empty")
        assert self.waybills == dict(standing["wagon_number", "destination"].rows())

    @invariant()
    def the_books_are_the_truth(self):
        done = self.table("ledger").filter(pl.col("basis") != "planned", pl.col("kind") != "standing")
        expected = [run[:4] for run in self.truth[: self.told]]
        assert sorted(done["date", "wagon_number", "request_id", "amount"].rows()) == sorted(expected)

    @invariant()
    def the_past_never_changes(self):
        is_past, given = pl.col("date") < on(self.day), self.table("issued").filter(pl.col("status") != "planned")
        past = {
            "days": set(self.table("days").filter(is_past).rows()),
            "orders": set(given["date", "wagon_number", "kind", "destination", "request_id", "run_id"].rows()),
        }
        assert all(rows <= past[name] for name, rows in self.known.items())
        self.known = past

    @invariant()
    def the_books_follow_from_the_record_alone(self):
        timeline = self.we.workspace.timeline()
        afresh = books_of(timeline, Books())
        for name in ("ledger", "issued", "trips"):
            assert afresh[name].sort(pl.all()).equals(books_table(timeline, name).sort(pl.all())), name


TestDays = Days.TestCase
TestDays.settings = settings(max_examples=4, stateful_step_count=12, phases=[Phase.generate])
