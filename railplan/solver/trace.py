"""A line for each round of a solve, on the logger `railplan.trace`. RAILPLAN_TRACE=1 sends them to standard error."""

import logging
import os

_log = logging.getLogger("railplan.trace")
if os.environ.get("RAILPLAN_TRACE"):
    _log.addHandler(_handler := logging.StreamHandler())
    _handler.setFormatter(logging.Formatter("%(relativeCreated)6d ms %(message)s"))
    _log.setLevel(logging.DEBUG)
    _log.propagate = False


def trace(step: str, **figures: float | str) -> None:
    """As in `search coldness=64 arcs=91204 missed=35.4`."""
    if _log.isEnabledFor(logging.DEBUG):
        _log.debug(" ".join([step, *(f"{name}={_short(value)}" for name, value in figures.items())]))


def _short(value: float | str) -> str:
    return format(value, ".3g" if abs(value) < 100 else ".0f") if isinstance(value, float) else str(value)
