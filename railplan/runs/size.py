"""How many wagons to hold: plans of one case with other fleets, made by the scenario runner and not kept.

Each size and each lease is first tried alone. The changes that gain are then tried together, since they compete for
the same loads.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import Any

import polars as pl

from railplan.analysis.scenarios.model import BASE
from railplan.analysis.size.changes import LEASE, Change, HeldFleet, changed
from railplan.analysis.size.prices import Worths
from railplan.analysis.size.sizing import Advice, Curve, Demand, Lease, Sizing, Trial
from railplan.model.case import Case, has_dates, without_dates
from railplan.model.earnings import Earnings, earnings_of, profit_change
from railplan.model.messages import first_few, say
from railplan.model.options import Options
from railplan.model.plan import Plan, Summary
from railplan.model.problems import InputError
from railplan.network.rules.windows import day_number
from railplan.runs.parallel import Failure, MapWork, in_turn
from railplan.runs.scenarios import NO_DATES, Variant, plan_variants
from railplan.runs.size_study import SizeStudy

# How many leases, and how many sets of changes, get a plan of their own. A small case is planned in a second or two.
_FEW_STATIONS, _PLANS_OF_SMALL, _PLANS_OF_LARGE = 100, 40, 5
_SOURCES_NAMED = 3
_PRICE_ERROR = 0.1  # of a lease's price, which does not know how its wagons' last runs fit its date


def find_size(study: SizeStudy, options: Options, map_work: MapWork = in_turn) -> Sizing:
    fleet, plans = study.fleet, _Plans(study.fleet, options, map_work)
    most = _PLANS_OF_SMALL if fleet.case.stations.height <= _FEW_STATIONS else _PLANS_OF_LARGE
    sizes, leases = {kind: list(fleet.sizes(kind, study.step)) for kind in fleet.types}, tuple(fleet.leases())
    plans.make([(), *((one,) for each in sizes.values() for one in each), leases])

    worths = Worths(plans.present, fleet.first, fleet.last)
    curves = [_curve(fleet, kind, each, plans, worths) for kind, each in sizes.items()]
    prices = {
        lease: worths.of_lease(lease.gone, fleet.case) - worths.of_lease(lease.come, fleet.case) for lease in leases
    }
    kept, planned = _kept(prices, plans, most)
    answers = [_lease(fleet, lease, kept[lease], lease in planned, curves, worths) for lease in leases]

    best = [next((one for one in sizes[c.wagon_type] if one.wagons == c.best.wagons), None) for c in curves]
    gaining = {change: curve.best for change, curve in zip(best, curves, strict=True) if change}
    gaining |= {lease: one.kept for lease, one in zip(leases, answers, strict=True) if one.verdict == "keep"}
    chosen = _best_together(gaining, plans, most)
    places = ([place for place, one in enumerate(each) if one in chosen] for each in (best, leases))
    present, case = plans.earnings(()), fleet.case
    return Sizing(
        first=fleet.first,
        last=fleet.last,
        profit=present.horizon + sum(lease.unpaid for lease in leases),
        is_expected=present.basis != "certain",
        demand=_demand(study),
        forecast_end=_forecast_end(case),
        is_month_whole=study.is_month_whole,
        standing_cost=case.settings.idle_cost_per_day,
        has_dates=has_dates(case.fleet),
        curves=curves,
        leases=[
            replace(one, is_crowded_out=lease in gaining and lease not in chosen)
            for lease, one in zip(leases, answers, strict=True)
        ],
        later_leases=fleet.later_leases(),
        advice=Advice(next(places), next(places), plans.trial(chosen)) if chosen else None,
    )


Changes = tuple[Change, ...]


class _Plans:
    """What the case earns with each set of changes. Only the plan of the `present` fleet is held whole."""

    present: Plan

    def __init__(self, fleet: HeldFleet, options: Options, map_work: MapWork) -> None:
        self._case, self._options, self._map_work = fleet.case, options, map_work
        self._summaries: dict[frozenset[Change], Summary] = {}
        self._undated: Summary | None = None

    def make(self, sets: Sequence[Changes]) -> None:
        """Advice that passed over a plan could be wrong, so one that fails ends the study."""
        new = {frozenset(one): one for one in sets if frozenset(one) not in self._summaries}.values()
        named = {f"{number}. {_label(one)}": one for number, one in enumerate(new, start=len(self._summaries) + 1)}
        failures = []

        def keep(name: str, result: Plan | Failure) -> dict[str, Any]:
            """Gives the row that a flow shows of it."""
            row: dict[str, Any] = {"plan": name, "wagon_days": sum(one.wagon_days for one in named.get(name, ()))}
            if isinstance(result, Failure):
                failures.append(result.cause)
                return row | {"profit": None}
            if name == NO_DATES:
                self._undated = result.summary
            else:
                self._summaries[frozenset(named[name])] = result.summary
            if named.get(name) == ():
                self.present = result
            return row | {"profit": round(earnings_of(result.summary).horizon, 2)}

        variants: dict[str, Variant] = {name: partial(changed, changes=one) for name, one in named.items()}
        if self._undated is None and has_dates(self._case.fleet):
            variants[NO_DATES] = without_dates
        if variants:
            plan_variants(self._case, variants, self._options, self._map_work, keep)
        if failures:
            raise InputError(say("size.failed", cause=failures[0]))

    def earnings(self, changes: Changes) -> Earnings:
        return earnings_of(self._summaries[frozenset(changes)], self._undated)

    def trial(self, changes: Changes) -> Trial:
        """Its rent is that of the changes that have one."""
        change = profit_change(self.earnings(()), self.earnings(changes))
        assert change is not None  # no change to a fleet brings delays or takes them away
        rents = [one.rent for one in changes if one.rent is not None]
        # The present plan also fits longer leases, so a plan for them that earns less is only a poorer one.
        gain = change.horizon if any(one.wagons for one in changes) else max(change.horizon, 0.0)
        return Trial(
            sum(one.wagons for one in changes),
            sum(one.wagon_days for one in changes),
            sum(rents) if rents else None,
            gain - sum(one.unpaid for one in changes),
            change.uncertainty,
        )


def _label(changes: Changes) -> str:
    return ", ".join(first_few([one.name for one in changes], 2)) or BASE


def _curve(fleet: HeldFleet, kind: str | None, sizes: list[Change], plans: _Plans, worths: Worths) -> Curve:
    """Where one more wagon has a plan, the price is that of the very same wagon."""
    sources, rent = fleet.sources(kind), fleet.rent(kind)
    one = next((size.come for size in sizes if size.wagons == 1), sources)
    worth = worths.total(one)
    stations = sources.group_by("station").agg(pl.sum("wagons")).sort(-pl.col("wagons"), "station")["station"]
    return Curve(
        wagon_type=kind,
        wagons=int(sources["wagons"].sum()),
        rent=rent,
        is_mean_rent=rent is not None and fleet.given_rent(kind) is None,
        points=sorted([Trial(), *(plans.trial((size,)) for size in sizes)], key=lambda point: point.wagons),
        priced=None if worth is None else worth / fleet.days(one),
        lasting=worths.lasting(sources, fleet.first),
        sources=[_station_name(fleet.case, code) for code in stations.head(_SOURCES_NAMED)],
    )


def _kept(prices: Mapping[Change, float], plans: _Plans, most: int) -> tuple[dict[Change, Trial], list[Change]]:
    """What keeping each lease gains, and the leases that have a plan of their own.

    What all gain together, less their prices, is shared among them as doubt. A lease whose doubt is lost in the gap of
    a plan gets none. Of the others, the `most` that are most in doubt do.
    """
    whole, slack = plans.trial(tuple(prices)), plans.earnings(()).slack
    missed = whole.gain - sum(prices.values())

    def priced(lease: Change) -> Trial:
        price, share = prices[lease], lease.wagon_days / whole.wagon_days
        doubt = share * whole.uncertainty + _PRICE_ERROR * abs(price)
        return Trial(0, lease.wagon_days, lease.rent, price, doubt).or_more_by(share * missed)

    trials = {lease: priced(lease) for lease in prices}
    doubtful = [lease for lease, trial in trials.items() if trial.uncertainty > slack or len(prices) == 1]
    planned = sorted(doubtful, key=lambda one: (trials[one].verdict != "level", -trials[one].uncertainty))[:most]
    plans.make([(lease,) for lease in planned])
    return trials | {lease: plans.trial((lease,)) for lease in planned}, planned


def _lease(
    fleet: HeldFleet, lease: Change, kept: Trial, is_planned: bool, curves: list[Curve], worths: Worths
) -> Lease:
    """The prices count leased wagons as staying. Where the plans show wagons to be scarcer, that is added."""
    pool, end, station = lease.gone.select(LEASE).row(0)
    station, wagons = station and _station_name(fleet.case, station), int(lease.come["wagons"].sum())
    if (lasting := worths.lasting(lease.come, end)) is not None:
        scarcer = {
            one.wagon_type: max(0.0, (one.one_more or 0) - (one.priced or 0))
            for one in curves
            if one.priced is not None
        }
        lasting += sum(scarcer.get(kind, 0) * n for kind, n in lease.come["wagon_type", "wagons"].rows()) / wagons
    return Lease(pool, end, station, wagons, kept, is_planned, lasting)


def _best_together(gaining: Mapping[Change, Trial], plans: _Plans, most: int) -> Changes:
    """Changes are taken in the order of what they gain a wagon and day, and are left out only at a clear gain.

    At most `most` lengths of that list are planned, and so is the largest gain alone.
    """
    if not gaining:
        return ()
    ranked = tuple(sorted(gaining, key=lambda one: -gaining[one].net / abs(one.wagon_days)))
    lengths = sorted({-(-len(ranked) * k // most) for k in range(1, most + 1)}, reverse=True)
    sets = [*(ranked[:length] for length in lengths), (max(gaining, key=lambda one: gaining[one].net),), ()]
    plans.make(sets)
    top = max(plans.trial(one).net for one in sets)
    return next(one for one in sets if plans.trial(one).net + plans.trial(one).uncertainty >= top)


def _demand(study: SizeStudy) -> Demand:
    case = study.fleet.case
    if not case.settings.lookahead_days:
        return "month"
    if case.forecast is None or not study.has_forecast:
        return "repeated"
    return "forecast" if case.forecast.height else "none"


def _forecast_end(case: Case) -> date | None:
    """The last day of the last month that has rows of its own. A row with no date is of the second."""
    if case.forecast is None:
        return None
    settings = case.settings
    dated = pl.coalesce(day_number("first_date", settings), day_number("last_date", settings), 0)
    period = max(1, (case.forecast.select(dated.max()).item() or 0) // settings.days)
    return settings.start + timedelta((period + 1) * settings.days - 1)


def _station_name(case: Case, code: str) -> str:
    return next(filter(None, case.stations.filter(station=code)["name"]), code)
