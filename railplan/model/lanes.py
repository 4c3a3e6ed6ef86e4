"""A request that lists several origins or destinations: a lane for each pair, and one volume that they share.

The lanes of request R7 each ask for all its wagons, and name the volume `R7/*`. That volume follows from the lanes, so
the record and a what-if can change requests without it, and it is then made again.
"""

from dataclasses import replace

import polars as pl

from railplan.model.case import Case
from railplan.model.place_lists import places_of
from railplan.model.tables.inputs import conform

_MARK = r"/\*[^/]*$"
_VOLUME = pl.col("volume_id")
IS_OF_LANES = _VOLUME.str.contains(_MARK)


def volume_of(request: pl.Expr) -> pl.Expr:
    return request.str.replace_all("|", "/", literal=True) + "/*"


def with_own_volumes(requests: pl.DataFrame, tag: str) -> pl.DataFrame:
    """For a forecast or another month, in which R7 may ask for another number of wagons."""
    return requests.with_columns(pl.col("volume_ids").str.replace_all(r"/\*(\||$)", f"/*{tag}${{1}}"))


def lanes_in(requests: pl.DataFrame) -> pl.DataFrame:
    """The requests that are lanes, each with its `volume_id` and the id of the `whole` request."""
    named = requests.drop_nulls("volume_ids").with_columns(volume_id=places_of(pl.col("volume_ids")))
    return named.explode("volume_id").filter(IS_OF_LANES).with_columns(whole=_VOLUME.str.replace(_MARK, ""))


def lanes_by_request(requests: pl.DataFrame) -> dict[str, list[str]]:
    """By the id that the user gave. A request that came with none has only those of its lanes."""
    lanes = lanes_in(requests).filter(~pl.col("whole").is_in(requests["request_id"].implode()))
    return dict(lanes.group_by("whole").agg(pl.col("request_id").sort()).iter_rows())


def unmet_once(requests: pl.DataFrame, asked: pl.Expr, met: pl.Expr) -> pl.Series:
    """What each request of one period lacks. What lanes lack together goes to the one with the best rate."""
    volume = pl.col("volume_ids").str.extract(r"([^|]*/\*[^/|]*)$")
    is_best = pl.struct(-pl.col("rate"), "request_id").rank("ordinal").over(volume) == 1
    shared = (asked.max() - met.sum()).over(volume) * is_best
    return requests.select(pl.when(volume.is_null()).then(asked - met).otherwise(shared).clip(0)).to_series()


def _lane_volumes(case: Case) -> pl.DataFrame:
    lanes = lanes_in(pl.concat(rows for rows in (case.requests, case.forecast) if rows is not None))
    return conform("volumes", lanes.group_by(_VOLUME).agg(pl.max("wagons")).sort(_VOLUME))


def with_lane_volumes(case: Case) -> Case:
    """One that the case states, as a saved case does, stays as it is."""
    made = _lane_volumes(case).join(case.volumes, "volume_id", "anti", maintain_order="left")
    return replace(case, volumes=pl.concat([case.volumes, made])) if made.height else case


def without_lane_volumes(case: Case) -> Case:
    """Less those that `with_lane_volumes` would make just so."""
    own = case.volumes.join(_lane_volumes(case), case.volumes.columns, "anti", maintain_order="left")
    return replace(case, volumes=own) if own.height < case.volumes.height else case
