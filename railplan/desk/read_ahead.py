"""Works out the slow parts of the pages as soon as a plan comes into force, so that its first viewer does not wait."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from railplan.analysis.pins import next_jobs
from railplan.desk.history import History
from railplan.desk.quotes import sheet_of
from railplan.model.messages import LANGUAGES
from railplan.model.problems import InputError
from railplan.report.wagons import month_orders

_POLL_SECONDS = 2.0


@contextmanager
def reading_ahead(history: History) -> Iterator[None]:
    stop = threading.Event()
    reader = threading.Thread(target=_watch, args=(history, stop), daemon=True)
    reader.start()
    try:
        yield
    finally:
        stop.set()
        reader.join()  # a process that ends while Polars or DuckDB is at work can crash


def _watch(history: History, stop: threading.Event) -> None:
    read = None
    while not stop.wait(_POLL_SECONDS):
        with suppress(InputError, OSError):  # the page that needs it will say what is wrong
            if (listing := history.listing()) is not read:
                read = listing
                _read(history)


def _read(history: History) -> None:
    run = history.current()
    run.cached(month_orders)
    for name in ("runs", "months", "clients"):
        history.query(name)
    for number in run.plan.case.fleet["wagon_number"].drop_nulls().head(1):
        next_jobs(run.whole_plan(), number)  # the first call builds what the others use
    for lang in LANGUAGES:
        sheet_of(run, lang)
