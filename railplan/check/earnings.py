"""The most that a wagon can earn from each station and day: one backward pass that accounts for every arc.

Money is counted against standing still: S[t, i] = V[t, i] + idle cost × (H − t), also for t past the horizon H, where
V is 0. Standing is then free, a run of d days gains d idle costs, and S never rises with t.

That allows exact pruning. On days a to b − 1, the run from i to j gives at most gain + S[a + d, j], while a wagon at i
has S[b, i] by standing. A run that cannot beat that is skipped on all those days.
"""

import numpy as np
import polars as pl

from railplan.check.rulebook import Array, Rulebook

DAYS_AT_ONCE = 4  # more days mean fewer scans of all pairs, but more runs left after each
CELLS_AT_ONCE = 2**15  # pairs in a block that stays in the processor's cache


def best_earnings(book: Rulebook, tariff_factor: float, loads: pl.DataFrame) -> Array:
    """V (H, N) for one wagon type. `loads` has day, i, j, days and margin, and is sorted by day."""
    horizon, n, idle = book.horizon, book.size, book.settings.idle_cost_per_day
    days = np.minimum(book.empty_days, horizon)  # any longer run ends past the horizon just the same
    gain = np.where(days > 0, idle * days - tariff_factor * book.tariff, -np.inf)
    landing = days.astype(np.intp) * n + np.arange(n)  # offset of (day + d, j) from (day, 0) in S
    standing = idle * (horizon - np.arange(2 * horizon + 1.0))[:, None]
    s = standing.repeat(n, axis=1)
    load_day, load_i, load_j, load_days, margin = (loads[c].to_numpy() for c in ("day", "i", "j", "days", "margin"))
    load_days = np.minimum(load_days, horizon)
    for end in range(horizon, 0, -DAYS_AT_ONCE):
        begin = max(0, end - DAYS_AT_ONCE)
        s[begin:end] = np.finfo(float).max  # not known yet, so runs that end on these days are all kept
        pairs = _contenders(s[begin:].ravel(), s[end], landing, gain)
        i, j = np.divmod(pairs, n)
        kept_landing, kept_gain = landing.ravel()[pairs], gain.ravel()[pairs]
        starts = np.flatnonzero(np.diff(i, prepend=-1))
        for day in reversed(range(begin, end)):
            s[day] = s[day + 1]
            empties = s[day:].ravel().take(kept_landing) + kept_gain
            empties[book.banned("empty", day, i, j)] = -np.inf
            np.maximum.at(s[day], i[starts], np.maximum.reduceat(empties, starts))
            today = slice(*np.searchsorted(load_day, [day, day + 1]))
            loaded = margin[today] + idle * load_days[today] + s[day + load_days[today], load_j[today]]
            np.maximum.at(s[day], load_i[today], loaded)
    return (s - standing)[:horizon]


def _contenders(ahead: Array, to_beat: Array, landing: Array, gain: Array) -> Array:
    """The pairs, as rising i × N + j, for which gain + ahead[landing] beats to_beat[i]."""
    n = len(to_beat)
    rows = max(1, CELLS_AT_ONCE // n)
    wins = np.empty((n, n), bool)
    for top in range(0, n, rows):
        block = slice(top, top + rows)
        best = ahead.take(landing[block], mode="clip")
        best += gain[block]
        np.greater(best, to_beat[block, None], out=wins[block])
    return np.flatnonzero(wins)
