"""What is kept of the files that arrive, and of the wagons that location exports show."""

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
