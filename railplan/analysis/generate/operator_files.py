"""The files that an invented operator keeps: location exports, a request sheet, bans and tariffs, as spreadsheets."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from railplan.analysis.generate.case import tariff_of
from railplan.model.case import Case
from railplan.model.messages import words
from railplan.model.tables.inputs import BANS, EXPORT, POOLS, REQUESTS, VOLUMES
from railplan.model.tables.inputs.network import TARIFFS
from railplan.model.tables.spec import TableSpec

_BAND_ENDS_KM = np.array([0, 200, 500, 1000, 2000, 4000, 8000])


def write_export(export: pl.DataFrame, day: date, folder: Path, lang: str) -> Path:
    """`export` is that of an `InventedRailway`."""
    path = folder / f"{words('generate.export_file', lang)} {day}.xlsx"
    _write(export.rename({"code": words("generate.station_code", lang)}), EXPORT, path, lang)
    return path


def write_month(case: Case, folder: Path, lang: str) -> None:
    """All but the export. Of the stations and routes of `case`, the files say nothing."""
    names = dict(case.stations.select("station", pl.format("{} ({})", "name", "station")).iter_rows())
    ends = pl.col("^(origin|destination)$").replace(names)
    for spec in (REQUESTS, BANS, POOLS, VOLUMES):
        if (rows := getattr(case, spec.name)).height:
            _write(rows.with_columns(ends), spec, folder / f"{spec.label(lang)}.xlsx", lang)
    _write(_bands(), TARIFFS, folder / f"{TARIFFS.label(lang)}.xlsx", lang)
    keys = ("start", "days", "lookahead_days", "idle_cost_per_day", "empty_run_fee", "redirect_fee")
    text = "".join(f"{key} = {value}\n" for key in keys if (value := getattr(case.settings, key)) is not None)
    (folder / "case.toml").write_text(text, encoding="utf-8")


def _bands() -> pl.DataFrame:
    """Straight lines between points of the invented tariff. The last goes on without end."""
    price = tariff_of(_BAND_ENDS_KM.astype(float))
    per_km = (np.diff(price) / np.diff(_BAND_ENDS_KM)).round(1)
    fixed = (price[:-1] - per_km * _BAND_ENDS_KM[:-1]).round()
    return pl.DataFrame({"to_km": [*_BAND_ENDS_KM[1:-1].tolist(), None], "tariff": fixed, "tariff_per_km": per_km})


def _write(rows: pl.DataFrame, spec: TableSpec, path: Path, lang: str) -> None:
    rows = rows.select(column for column in rows if column.count())
    titles = {column.name: column.label(lang).replace("_", " ").capitalize() for column in spec.columns}
    path.parent.mkdir(parents=True, exist_ok=True)
    formats = {pl.Datetime: "yyyy-mm-dd hh:mm", pl.Float64: "General", pl.Int64: "General"}
    rows.rename(titles, strict=False).write_excel(path, dtype_formats=formats, autofit=True)  # type: ignore[arg-type]
