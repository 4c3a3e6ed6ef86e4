"""Orders by wagon number after a replan: each wagon stays on its old chain where the new moves allow.

Days are dealt in turn. A move takes first the wagons that had an order for it, then wagons without numbers, and only
then others that stand at its station. Wagons at a station are alike, so no choice can leave a later move short.
"""

from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railplan.model.case import Case
from railplan.model.plan import ORDER
from railplan.model.tables.outputs import ORDERS
from railplan.planning.orders import LEAVES_AS, MOVE, Tied, dealt_orders

Ints = NDArray[np.int64]

_NOWHERE, _NEVER = -1, 2**40


def kept_orders(
    case: Case, moves: pl.DataFrame, old: pl.DataFrame | None, as_of: date, tied: Tied | None = None
) -> pl.DataFrame | None:
    """Like `wagon_orders`, but as near to the `old` orders as it can, and with `changed` filled in."""
    given = ORDERS.conform(old).filter(pl.col("wagon_number").is_not_null(), pl.col("depart_date") >= as_of)
    runs = given.filter(pl.col("kind") != "redirect")
    orders = dealt_orders(case, moves, tied, lambda fleet, left: _Yards(fleet, left, runs).deal())
    return None if orders is None else with_changed(orders, old, as_of)


def with_changed(orders: pl.DataFrame, old: pl.DataFrame | None, as_of: date) -> pl.DataFrame:
    """Marks each wagon whose orders for the month differ from its `old` ones."""
    given = ORDERS.conform(old).filter(pl.col("wagon_number").is_not_null(), pl.col("depart_date") >= as_of)
    before, after = (table.filter(period=0).select("wagon_number", *ORDER) for table in (given, orders))
    differing = pl.concat([before, after]).group_by(pl.all()).len().filter(len=1)["wagon_number"]
    return orders.with_columns(changed=pl.col("wagon_number").is_in(differing.drop_nulls().unique().implode()))


def wagon_changes(old: pl.DataFrame | None, new: pl.DataFrame | None, as_of: date) -> dict[str, object]:
    """For the summary: how many wagons got different orders, and which of them have none left to show it by."""
    if new is None:
        return {"wagons_changed": None, "wagons_released": []}
    of_month = pl.col("wagon_number").is_not_null() & (pl.col("period") == 0) & (pl.col("depart_date") >= as_of)
    had, have = (new if old is None else old).filter(of_month), new.filter(of_month)
    released = had.join(have, "wagon_number", "anti")["wagon_number"].unique().sort()
    changed = have.filter("changed")["wagon_number"].n_unique()
    return {"wagons_changed": changed + len(released), "wagons_released": released.to_list()}


class _Yards:
    """Where each wagon stands as the days go by. A yard is a station and a layer."""

    def __init__(self, fleet: pl.DataFrame, moves: pl.DataFrame, given: pl.DataFrame) -> None:
        self.move_numbers, moves = moves["move"], moves.drop("move").with_row_index("move")
        starts = moves.select("wagon_type", "pools", "leaves_as", station="origin")
        ends = moves.select("wagon_type", "pools", leaves_as="arrives_as", station="destination")
        yards = pl.concat([fleet.select(starts.columns), starts, ends]).unique(maintain_order=True)
        yards = yards.with_row_index("yard")

        def yard_of(table: pl.DataFrame) -> Ints:
            return _ints(table.join(yards, starts.columns, "left", nulls_equal=True, maintain_order="left")["yard"])

        numbered = fleet.drop_nulls("wagon_number").sort("wagon_number")
        self.numbers = numbered["wagon_number"]
        self.yard, self.free = yard_of(numbered), _ints(numbered["date"])
        self.changed = np.zeros(numbered.height, bool)
        self.origin, self.destination = yard_of(starts), yard_of(ends)
        self.leaves, self.arrives, self.seats = (_ints(moves[c]) for c in ("depart_date", "arrive_date", "wagons"))

        # Batches of wagons without numbers: one for each move, filled as it leaves, and then those of the fleet.
        unnumbered = fleet.filter(pl.col("wagon_number").is_null())
        self.batch_yard = np.concatenate([self.destination, yard_of(unnumbered)])
        self.batch_free = np.concatenate([self.arrives, _ints(unnumbered["date"])])
        self.batch = np.concatenate([np.zeros_like(self.seats), _ints(unnumbered["wagons"])])
        self.unnumbered = np.zeros(yards.height, np.int64)

        chains = _old_chains(numbered, given, moves)
        self.old_day, self.old_move = _ints(chains["day"]), _ints(chains["move"])
        self.old_origin = np.append(self.origin, _NOWHERE)[self.old_move]
        self.at_risk = chains["at_risk"].to_numpy()
        self.next = np.searchsorted(_ints(chains["wagon"]), np.arange(numbered.height))

    def deal(self) -> pl.DataFrame:
        """Rows of (wagon_number, move)."""
        dealt, yesterday = [np.empty((2, 0), np.int64)], -_NEVER
        for day in np.unique(self.leaves):
            come = (self.batch_free > yesterday) & (self.batch_free <= day)
            np.add.at(self.unnumbered, self.batch_yard[come], self.batch[come])
            while (missed := np.flatnonzero(self.old_day[self.next] < day)).size:
                self.changed[missed] = True
                self.next[missed] += 1
            dealt.append(self._send_as_ordered(day))
            today = np.arange(*np.searchsorted(self.leaves, [day, day + 1]))
            today = today[np.argsort(self.origin[today], kind="stable")]
            self._send_unnumbered(today)
            dealt.append(self._send_others(day, today))
            yesterday = day
        wagon, move = np.hstack(dealt)
        return pl.DataFrame([self.numbers.gather(wagon), self.move_numbers.gather(move)])

    def _can_follow(self, wagons: Ints) -> NDArray[np.bool_]:
        """Whether each one's next old order is still a move, and from where it stands."""
        return np.equal(self.old_origin[self.next[wagons]], self.yard[wagons])

    def _send_as_ordered(self, day: int) -> Ints:
        """Where a move has shrunk, it sheds the wagons whose orders have changed already, or may change later."""
        wagons = np.flatnonzero((self.old_day[self.next] == day) & (self.free <= day))
        wagons = wagons[self._can_follow(wagons)]
        order = self.next[wagons]
        wagons = wagons[np.lexsort((self.at_risk[order], self.changed[wagons], self.old_move[order]))]
        moves = self.old_move[self.next[wagons]]
        fits = _turn(moves) < self.seats[moves]
        self.next[wagons[fits]] += 1
        return self._send(wagons[fits], moves[fits])

    def _send_unnumbered(self, moves: Ints) -> None:
        """`moves` are sorted by yard."""
        yards, seats = self.origin[moves], self.seats[moves]
        before = np.cumsum(seats) - seats
        going = np.clip(self.unnumbered[yards] - (before - before[np.searchsorted(yards, yards)]), 0, seats)
        np.subtract.at(self.unnumbered, yards, going)
        self.seats[moves] -= going
        self.batch[moves] = going

    def _send_others(self, day: int, moves: Ints) -> Ints:
        """First go wagons with no order to wait for, those already changed ahead; then those whose order is latest."""
        seats = np.repeat(moves, np.minimum(self.seats[moves], len(self.yard)))
        yards = self.origin[seats]
        wagons = np.flatnonzero((self.free <= day) & np.isin(self.yard, yards, kind="table"))
        ordered_for = self.old_day[self.next[wagons]]
        waiting = self._can_follow(wagons) & (ordered_for > day)
        untouched = ~self.changed[wagons] & (waiting | (ordered_for == _NEVER))
        wanted_on = np.where(waiting, ordered_for, _NEVER)
        wagons = wagons[np.lexsort((self.free[wagons], untouched, -wanted_on, self.yard[wagons]))]
        seat = np.searchsorted(yards, self.yard[wagons]) + _turn(self.yard[wagons])
        fits = seat < np.searchsorted(yards, self.yard[wagons], "right")
        self.changed[wagons[fits]] = True
        return self._send(wagons[fits], seats[seat[fits]])

    def _send(self, wagons: Ints, moves: Ints) -> Ints:
        self.yard[wagons], self.free[wagons] = self.destination[moves], self.arrives[moves]
        np.subtract.at(self.seats, moves, 1)
        return np.stack([wagons, moves])


def _old_chains(numbered: pl.DataFrame, given: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """Each wagon's old orders as new moves, closed by a row that is never due.

    `at_risk` adds up, over the wagon's later orders of the month, the share of each run's wagons that is withdrawn.
    """
    wagons = numbered.select("wagon_number", "pools").with_row_index("wagon")
    runs = moves.unique(MOVE, keep="first").select(*MOVE, "move", seats="wagons")
    orders = given.drop("pools").with_columns(LEAVES_AS).join(wagons, "wagon_number")
    orders = orders.join(runs, MOVE, "left", nulls_equal=True)
    cut = (1 - pl.col("seats").fill_null(0) / pl.len().over("move")).clip(0) * (pl.col("period") == 0)
    orders = orders.select("wagon", "move", day=pl.col("depart_date").cast(pl.Int64), cut=cut)
    ends = wagons.select("wagon", day=pl.lit(_NEVER, pl.Int64), cut=0.0)
    chains = pl.concat([orders, ends], how="diagonal").sort("wagon", "day")
    later = pl.col("cut").cum_sum(reverse=True).over("wagon") - pl.col("cut")
    return chains.with_columns(pl.col("move").cast(pl.Int64).fill_null(_NOWHERE), at_risk=later.round(6))


def _turn(groups: Ints) -> Ints:
    """Each one's place within its group, from 0. `groups` is sorted."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def _ints(column: pl.Series) -> Ints:
    return column.cast(pl.Int64).to_numpy().copy()
