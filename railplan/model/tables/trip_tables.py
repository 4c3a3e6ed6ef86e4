"""The tables of the record: the files that arrive, the wagons that exports show, and what was ordered and done."""

import polars as pl

from railplan.model.tables.spec import Column, Kind, TableSpec


def _optional(name: str, kind: Kind = "code") -> Column:
    return Column(name, kind, required=False)


# One wagon in one export. `reported` is the export's own time, and `seen` that of the wagon's last operation.
SIGHTINGS = TableSpec(
    "sightings",
    (
        Column("reported", "moment"),
        Column("wagon_number", "code"),
        _optional("wagon_type"),
        _optional("seen", "moment"),
        _optional("station"),
        _optional("arrived", "moment"),  # at that station
        _optional("loaded", "flag"),
        _optional("origin"),
        _optional("departed", "moment"),
        _optional("destination"),
        _optional("km_left", "number"),
        _optional("due_date", "date"),
        _optional("waybill"),
        _optional("cargo", "text"),
        _optional("client", "text"),
        _optional("state"),
    ),
)

# A run of a month, made or still planned, or a day's standing. docs/analyst.md gives the meanings.
LEDGER = TableSpec(
    "ledger",
    (
        Column("date", "date"),
        Column("kind"),
        _optional("origin"),
        _optional("destination"),
        _optional("request_id"),
        Column("wagons", "whole"),
        _optional("wagon_number"),
        _optional("amount", "money"),
        Column("basis"),
        _optional("month", "date"),
        _optional("client", "text"),
        _optional("wagon_type"),
        _optional("days", "whole"),  # by the norm
        _optional("distance_km", "number"),
        _optional("leaves_dirty", "flag"),
        _optional("run_id"),  # the plan that was in force
        _optional("reported", "moment"),  # by the export that first showed it
    ),
)

# One order to one wagon, and what has become of it.
ISSUED = TableSpec(
    "issued",
    (
        Column("date", "date"),  # as first given
        Column("wagon_number", "code"),
        Column("kind"),
        Column("origin", "code"),
        Column("destination", "code"),
        _optional("request_id"),
        _optional("wagon_type"),
        Column("status"),
        Column("due_date", "date"),  # as last given
        _optional("done_date", "date"),
        _optional("recalled_by", "text"),
        Column("run_id", "code"),  # the plan that first gave it
        Column("last_run_id", "code"),
    ),
)

# The record of one kept file. `rows` holds a table's cells as they were read, each row as a JSON object.
RECORD = pl.Schema(
    {
        "arrived_at": pl.Datetime("us"),
        "table_name": pl.String(),
        "file": pl.String(),
        "bytes": pl.Int64(),
        "kept_as": pl.String(),
        "rows": pl.List(pl.Struct({"row": pl.Int64(), "cells": pl.String})),
    }
)
