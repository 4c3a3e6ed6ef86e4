"""Loads every kernel, or compiles them all on the first run, by solving a miniature case."""

import threading
from collections.abc import Callable
from datetime import date

import polars as pl
from numba.core import event

from railplan.case.model import Case, Settings, case_from_tables
from railplan.network.build import build_network
from railplan.options import Options
from railplan.solve.carry_out import carry_out
from railplan.solve.dive import Care, Dive
from railplan.solve.early_start import leave_early
from railplan.solve.greedy import dispatch
from railplan.solve.monitor import Monitor
from railplan.solve.pricing import Pricer
from railplan.solve.routing import NO_RUNS

_lock, _loaded = threading.Lock(), threading.Event()


class _Announcer(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self.announce = announce

    def on_start(self, _: event.Event) -> None:
        self.announce()

    def on_end(self, _: event.Event) -> None:
        pass


def load_kernels(on_compile: Callable[[], None]) -> None:
    """`on_compile` is called before each compilation, so never once the cache is filled. It may raise to stop."""
    with _lock, event.install_listener("numba:compile", _Announcer(on_compile)):
        if _loaded.is_set():
            return
        network = build_network(_miniature())
        pricer = Pricer(network, threads=1)
        prices = pricer.prove(pricer.limits.most * 0).prices
        dive = Dive(pricer, Monitor(Options()), Care(tau=0.1, tolerance=0.1, batches=1, rounds=1), prices)
        carry_out(pricer, leave_early(pricer, dive.run(NO_RUNS, 0)))
        dispatch(network)
        _loaded.set()


def _miniature() -> Case:
    start, lanes = date(2027, 1, 1), {"origin": ["A", "B"], "destination": ["B", "A"]}
    tables: dict[str, dict[str, object]] = {
        "stations": {"station": ["A", "B"]},
        "routes": {**lanes, "loaded_days": 1, "empty_days": 1, "empty_tariff": 1.0},
        "requests": {**lanes, "request_id": ["1", "2"], "wagons": 2, "rate": 3.0, "max_per_day": 1},
        "fleet": {"station": ["A", "B"], "date": start, "wagons": 2},
    }
    return case_from_tables(Settings(start, 2, 0), {name: pl.DataFrame(table) for name, table in tables.items()})
