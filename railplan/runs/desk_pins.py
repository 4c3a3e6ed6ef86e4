"""Brings the pins made at the desk into a case, so that every later plan of their month keeps to them."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from railplan.model.case import Case
from railplan.model.tables.inputs import conform
from railplan.record.desk.pin_log import PinLog


def with_desk_pins(case: Case, workspace: Path) -> Case:
    """The case's own pins stay. Those that it inherited from the desk give way to the ones that stand there now."""
    log = PinLog(workspace)
    if not (ours := log.ids()):
        return case
    own = case.pins.filter(~pl.col("pin_id").is_in(ours).fill_null(False))
    return replace(case, pins=pl.concat([own, conform("pins", log.standing(case.settings.start))]))
