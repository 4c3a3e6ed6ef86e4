"""Pools: the one that each wagon is in, and the requests that each may load.

The rows of `pools` outlast a month's requests and a day's export, which may spell a name anew. So the record keeps them
as they were typed, and they are matched to each case that is planned.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import product
from math import prod

import polars as pl

from railplan.model.case import Case
from railplan.model.lanes import lanes_by_request
from railplan.model.messages import say
from railplan.model.place_lists import SEPARATOR, places_in
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import POOLS
from railplan.reading.names import legal_form, members, name_key
from railplan.reading.table import Table
from railplan.reading.words import did_you_mean, is_wildcard, nearest, pattern, quoted

MATCHING = ("pools.no_wagons", "pools.no_client", "pools.fits_nothing", "pools.loads_nothing")  # its warnings
_NAMED = ("client", "origin", "request_id")


def give_pools(fleet: Table) -> None:
    """A fleet that names no pool at all goes by its owners. A plan lists pools between bars, so no name has one."""
    fleet.change(pl.when(~pl.col(name).str.contains(pattern("nothing"))).then(name) for name in ("pool", "owner"))
    names = pl.col("pool" if fleet.frame["pool"].count() else "owner")
    fleet.change(pool=names.str.replace_all(SEPARATOR, "/", literal=True))


def clean_pools(pools: Table) -> None:
    names_nothing = pl.all_horizontal(pl.lit(pools.is_empty(name)) for name in _NAMED)
    if not pools.errors:
        pools.warn(names_nothing, None, lambda row: say("pools.names_nothing", pool=quoted(row["pool"])))
    for column in ("client", "request_id"):
        anything = [text for text in pools.distinct(column) if is_wildcard(text)]
        pools.change(pl.when(~pl.col(column).is_in(anything)).then(column))
        excepting = [text for text in pools.distinct(column) if re.search(pattern("excepting"), text)]
        pools.error(pl.col(column).is_in(excepting), column, say("pools.with_exception"))


class Names:
    """The case's own spellings of what a cell lists."""

    def __init__(self, known: Iterable[str], key: Callable[[str], str] = name_key) -> None:
        self._key, self._spellings = key, defaultdict[str, list[str]](list)
        for name in sorted(set(known)):
            self._spellings[key(name)].append(name)

    def meant(self, text: str) -> list[str]:
        """«Ромашка» may be «ООО Ромашка», but «АО Ромашка» is another company."""
        alike, form = self._spellings.get(self._key(text), []), legal_form(text)
        return [name for name in alike if not form or legal_form(name) in ("", form)]

    def listed(self, text: str) -> tuple[list[str], list[str]]:
        """All that the cell stands for, and those of them that the case lacks, which stay as they were typed."""
        parts = [text] if self.meant(text) else members(text, lambda run: bool(self.meant(run)))
        parts = parts if any(map(self.meant, parts)) else [text]
        unknown = [part for part in parts if not self.meant(part)]
        return [*(name for part in parts for name in self.meant(part)), *unknown], unknown

    def hint(self, text: str) -> str:
        return did_you_mean([quoted(self._spellings[key][0]) for key in nearest(self._key(text), self._spellings)])


def with_pools_matched(case: Case, table: Table | None = None) -> Case:
    """Gives each row one exact pool, client, station and request. `table` is the file, if it has just been read.

    A row that fits nothing stays, or its pool might be left free to load anything.
    """
    if case.pools.is_empty():
        return case
    asked = pl.concat(rows for rows in (case.requests, case.forecast) if rows is not None)
    pools, clients = Names(case.fleet["pool"].drop_nulls().unique()), Names(asked["client"].drop_nulls().unique())
    lanes = lanes_by_request(asked)
    requests = Names([*asked["request_id"], *lanes])
    railways = dict(case.stations.drop_nulls("railway").group_by("railway").agg(pl.col("station").sort()).iter_rows())
    loads = {fit for load in asked.select(_NAMED).iter_rows() for fit in product(*((name, None) for name in load))}

    exact: list[tuple[str | None, ...]] = []
    warnings: list[Problem] = []
    file, numbers = (table.file, table.frame["row"].to_list()) if table else ("pools", [None] * case.pools.height)
    for row, (pool, client, origin, request) in zip(numbers, case.pools.iter_rows(), strict=True):
        whose, no_wagons = pools.listed(pool)
        named, no_client = clients.listed(client) if client else ([], [])
        stations = [code for place in places_in(origin) for code in railways.get(place, [place])] if origin else []
        ids = [lane for name in requests.listed(request)[0] for lane in lanes.get(name, [name])] if request else []
        cells: list[list[str | None]] = [[*names] or [None] for names in (named, stations, ids)]
        if len(exact) + len(whose) * prod(map(len, cells)) > limits.REQUESTS:
            raise InputError([Problem(say("pools.too_many", limit=limits.REQUESTS), file, row)])
        exact += product(whose, *cells)
        if len(warnings) < limits.ROWS_NAMED:
            causes = [say("pools.no_wagons", pool=quoted(name), hint=pools.hint(name)) for name in no_wagons]
            causes += [say("pools.no_client", client=quoted(name), hint=clients.hint(name)) for name in no_client]
            if not no_client and loads.isdisjoint(product(*cells)):
                causes.append(say("pools.fits_nothing", pool=quoted(pool)))
            warnings += [Problem(cause, file, row) for cause in causes if all(cause != it.cause for it in warnings)]

    working = {pool for pool, *load in exact if tuple(load) in loads}
    idle = case.fleet.filter(pl.col("pool").is_in({pool for pool, *_ in exact} - working))
    for pool, count in idle.group_by("pool").agg(pl.sum("wagons")).sort("pool").head(limits.ROWS_NAMED).iter_rows():
        warnings.append(Problem(say("pools.loads_nothing", pool=quoted(pool), count=count), file))
    rows = pl.DataFrame(list(dict.fromkeys(exact)), POOLS.schema, orient="row")
    return replace(case, pools=rows, warnings=(*case.warnings, *warnings))
