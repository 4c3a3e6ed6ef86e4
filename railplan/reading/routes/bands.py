"""Tables by band of distance: the tariff of an empty run, and the kilometres that a wagon makes in a day."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs.network import NORMS
from railplan.reading.routes.distances import Kilometres
from railplan.reading.table import Table

_METRE = 0.001  # by which "under 300" ends before 300
# A band in one cell, once it is in lower case and has no spaces, "km" or "inclusive".
_NOISE = r"\s|километр\w*|км\.?|kms?|включительно|вкл\.?|incl(usive|\.)?|[()]|[.;]$"
_KM = r"(\d+(?:\.\d+)?)"
_ABOVE = r"свыше|св\.?|более|больше|выше|over|above|morethan|>"
_RANGE = rf"^(?:от|с|from|between|{_ABOVE})?{_KM}(?:[-–—−‑…]|\.{{2,3}}|до|по|to|upto|and){_KM}$"
_UP_TO = rf"^(?:до|по|не(?:более|свыше)|upto|to|<=|≤){_KM}$|^{_KM}(?:(?:и|или)(?:менее|меньше|ниже)|orless|andunder)$"
_BELOW = rf"^(?:менее|меньше|under|below|lessthan|<){_KM}$"
_OVER = rf"^(?:{_ABOVE}){_KM}$"
_AND_MORE = r"\+|(?:и|или)(?:более|больше|выше|свыше|далее)|(?:and|or|&)(?:over|above|more|up)"
_ONWARD = rf"^(?:от|с|from|неменее|>=|≥){_KM}(?:{_AND_MORE})?$|^{_KM}(?:{_AND_MORE})$"


# The delivery norms for wagonloads on the Russian railways, for a user who gives none.
USUAL_NORMS = NORMS.conform(
    pl.DataFrame(
        {"from_km": [0, 200, 600, 1000, 2000, 3000, 5000, 7000], "km_per_day": [110, 160, 240, 310, 330, 380, 400, 420]}
    )
)


@dataclass(frozen=True)
class ExtraDays:
    """Whole days added to the running time of every run."""

    loaded: int
    empty: int


@dataclass(frozen=True, eq=False)
class Bands:
    """Rows in order of distance. Each holds from the end of the one before up to its own `end`, included."""

    rows: pl.DataFrame
    file: str | None = None

    @staticmethod
    def of(rows: pl.DataFrame, file: str | None = None) -> "Bands":
        """Where bands have only starts, a distance right on a start belongs to the band that begins there."""
        if rows["to_km"].is_null().all():
            rows = rows.with_columns(pl.col("from_km").fill_null(0)).sort("from_km", maintain_order=True)
            ends = np.nextafter(rows["from_km"].shift(-1).fill_null(math.inf).to_numpy(), 0)
        else:
            rows = rows.sort("to_km", nulls_last=True, maintain_order=True)
            ends = rows["to_km"].fill_null(math.inf).to_numpy()
        return Bands(rows.with_columns(end=ends), file)

    def at(self, km: Kilometres, *columns: str) -> pl.DataFrame:
        return self.rows.select(columns)[np.searchsorted(self.rows["end"].to_numpy(), km)]

    def covers(self, km: Kilometres) -> NDArray[np.bool_]:
        return (np.maximum(km, 1) >= float(self.rows["from_km"][0] or 0)) & (km <= float(self.rows["end"][-1]))

    def uncovered(self, km: Kilometres) -> list[Problem]:
        first, last = self.rows.row(0, named=True), self.rows.row(-1, named=True)
        shortest, longest, problems = float(km.min()), float(km.max()), []
        if (start := first["from_km"] or 0) > max(shortest, 1):
            problems.append(Problem(say("routes.bands_start_late", start=start, km=shortest), self.file, first["row"]))
        if longest > last["end"]:
            problems.append(Problem(say("routes.bands_end_early", end=last["end"], km=longest), self.file, last["row"]))
        return problems


def bands_of(table: Table) -> Bands:
    """A band is given by its start, its end, or both. What is wrong goes to `table.errors`."""
    if table.has("band") and not (table.has("from_km") or table.has("to_km")):
        _split_ranges(table)
    if table.errors:  # an edge that could not be read would pass for an open one
        return Bands(table.frame, table.file)
    if table.frame.is_empty():
        table.errors.append(Problem(say("routes.no_bands"), table.file))
    bands, start, end = Bands.of(table.frame, table.file), pl.col("from_km"), pl.col("to_km")
    table.frame = bands.rows.drop("end")
    if table.frame["to_km"].is_null().all():
        table.error(start == start.shift(), "from_km", say("routes.same_start"))
    else:
        _check_edges(table, start, end.fill_null(math.inf))
    return bands


def days_and_tariffs(km: Kilometres, tariffs: Bands, norms: Bands, extra: ExtraDays) -> pl.DataFrame:
    """days = km / norm, rounded up, + extra days, and at least 1;  tariff = the band's tariff + tariff_per_km × km."""

    def days(norm: pl.Expr, added: int) -> pl.Expr:
        return ((pl.col("distance_km") / norm).round(9).ceil() + added).clip(1, limits.RUN_DAYS)

    rows = norms.at(km, "km_per_day", "empty_km_per_day").hstack(tariffs.at(km, "tariff", "tariff_per_km"))
    return rows.with_columns(distance_km=km).select(
        "distance_km",
        loaded_days=days(pl.col("km_per_day"), extra.loaded),
        empty_days=days(pl.coalesce("empty_km_per_day", "km_per_day"), extra.empty),
        empty_tariff=(pl.col("tariff") + pl.col("tariff_per_km").fill_null(0) * pl.col("distance_km")).round(6),
    )


def _check_edges(table: Table, start: pl.Expr, end: pl.Expr) -> None:
    """A band may start on the end of the one before, or a kilometre later."""
    before = end.shift()
    table.error(start > end, "to_km", say("routes.band_backwards"))
    table.error((start < before) | (end == before), "from_km", say("routes.band_overlaps"))
    table.error(
        (start > before + 1) & (start <= end),
        "from_km",
        lambda row: say("routes.band_gap", km=row["from_km"]),
    )


def _split_ranges(table: Table) -> None:
    text = pl.col("band").str.to_lowercase().str.replace_all(_NOISE, "")
    text = text.str.replace_all(r",(\d{3})", "$1").str.replace_all(",", ".")

    def km(spelling: str, *groups: int) -> pl.Expr:
        return pl.coalesce(text.str.extract(spelling, group) for group in groups).cast(pl.Float64, strict=False)

    table.change(
        from_km=pl.coalesce(km(_RANGE, 1), km(_OVER, 1), km(_ONWARD, 1, 2)),
        to_km=pl.coalesce(km(_RANGE, 2), km(_UP_TO, 1, 2), km(_BELOW, 1) - _METRE),
    )
    table.error(pl.col("from_km").is_null() & pl.col("to_km").is_null(), "band", say("routes.not_a_band"))
