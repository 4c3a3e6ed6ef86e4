"""The distances of a network that is built from exports: where each came from, and typing those that lack."""

from typing import Annotated

import polars as pl
from fastapi import APIRouter, Depends, Form
from fastapi.responses import Response

from railplan.desk.forms import Typed
from railplan.desk.grid import DataGrid
from railplan.desk.pages.tables import open_table, sent_rows, table_as_seen, table_context
from railplan.desk.rendering import go_to, refuse_form, show
from railplan.desk.tables.saving import Refused, save_form
from railplan.desk.tables.table import Sent
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.case import Settings
from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.reading.directory import names_and_codes
from railplan.reading.routes.from_exports import BuiltNetwork
from railplan.record.desk.folder import NotFound

router = APIRouter(prefix="/cases/{name}/network", dependencies=[needs("rates")])

_TABLE = "typed_distances"
_ENDS = ("origin", "destination")
_COLUMNS = ("one_station", "other_station", "distance_km", "distance_source", "planned_runs")


@router.get("")
def network_page(viewer: CurrentViewer, name: str) -> Response:
    table, revision = open_table(viewer, name, _TABLE)
    if (network := table.account.network) is None:
        raise NotFound(say("network_page.own_routes"))
    pairs = _pairs(network, _planned_runs(viewer, table.account.settings))
    context = table_context(viewer, table, revision)
    sources = pairs["distance_source"].value_counts(sort=True).rows()
    return show(
        viewer, "network", [DataGrid("distances", pairs, _COLUMNS, ["distance_source"])], sources=sources, **context
    )


@router.post("", dependencies=[needs("plan")])
def type_distances(
    viewer: CurrentViewer,
    name: str,
    revision: Typed,
    sent: Annotated[Sent, Depends(sent_rows)],
    is_on_page: Annotated[bool, Form()] = False,
) -> Response:
    """Those that are left blank are passed over. One that was typed before, either way round, is replaced."""
    table = table_as_seen(viewer, name, _TABLE, revision)
    if not (filled := {key: row for key, row in sent.items() if row.get("km")}):
        raise InputError(say("network_page.type_one"))
    codes = table.speller.directory.candidates
    rows = table.sheet.typed.select("row", *_ENDS).drop_nulls().iter_rows()
    known = {frozenset(codes(one) | codes(other)): str(row) for row, one, other in rows}
    pairs = {key: frozenset(code for end in _ENDS for code in codes(row.get(end, ""))) for key, row in filled.items()}
    names = {known.get(pair, key): key for key, pair in pairs.items()}
    try:
        save_form(table, {row: filled[key] for row, key in names.items()}, viewer.user.name, revision)
    except Refused as refusal:
        places = {field: field.partition(".") for field in refusal.fields}
        fields = {f"{names.get(row, row)}.{key}": refusal.fields[field] for field, (row, _, key) in places.items()}
        return refuse_form(viewer, Refused(fields, refusal.others))
    return go_to(viewer, f"/cases/{name}/network" if is_on_page else f"/cases/{name}", "saved")


def _planned_runs(viewer: Viewer, settings: Settings | None) -> pl.DataFrame | None:
    """Those of the month's plan in force."""
    turn = viewer.desk.history.listing().months.get(settings.start) if settings else None
    return turn.output("moves").filter(period=0) if turn else None


def _pairs(network: BuiltNetwork, moves: pl.DataFrame | None) -> pl.DataFrame:
    """Each pair once, those that the plan leans on first."""
    pairs = network.distances.filter(pl.col("origin") < pl.col("destination"))
    if moves is not None:
        runs = moves.group_by(origin=pl.min_horizontal(_ENDS), destination=pl.max_horizontal(_ENDS))
        pairs = pairs.join(runs.agg(planned_runs=pl.sum("wagons")), _ENDS, "left", maintain_order="left")
        pairs = pairs.sort("planned_runs", descending=True, nulls_last=True, maintain_order=True)
    titles = names_and_codes(network.stations)
    return pairs.with_columns(
        one_station=pl.col("origin").replace(titles), other_station=pl.col("destination").replace(titles)
    )
