"""Loads the libraries of later stages on a second thread, while a case is still being validated and built."""

from importlib import import_module

from railplan.model.memory import free_memory
from railplan.model.options import Options
from railplan.reading.ingest import Snapshot
from railplan.solver.monitor import beside, threads_for

_FEW_ROUTES = 200  # such a case may do without Numba
_AMPLE_BYTES = 2e9  # with less, nothing is loaded before the case is known to fit


def load_ahead(snapshot: Snapshot, options: Options, reports: bool) -> None:
    """Nothing waits for this. Whatever fails here fails again, and is told, in the stage that needs it."""

    def load() -> None:
        if "routes" in snapshot.sources and snapshot.rows("routes").height > _FEW_ROUTES:
            import_module("railplan.solver.solver")
        if reports:
            from railplan.report.page import page_parts

            page_parts()

    if free_memory() > _AMPLE_BYTES:
        beside(load, threads_for(options))
