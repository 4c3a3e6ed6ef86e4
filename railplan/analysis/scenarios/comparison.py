"""Scenarios side by side: what each changes, in words, and what its plan earns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import polars as pl

from railplan.analysis.scenarios.model import BASE, Restriction, Scenario
from railplan.analysis.scenarios.names import PLACES
from railplan.analysis.scenarios.variant import fleet_of
from railplan.model.case import Case
from railplan.model.earnings import Earnings, earnings_of, profit_change
from railplan.model.messages import Message, render, say
from railplan.model.place_lists import places_in
from railplan.model.plan import Summary

# Figures are for the month itself, but for those named `horizon_`, which the solver maximises and `gap` refers to.
# Profits include the rent, which is above 0 where it is earned. Those named `expected_` allow for delays.
COMPARISON = pl.Schema(
    {
        "scenario": pl.String,
        "status": pl.String,
        "profit": pl.Float64,
        "profit_change": pl.Float64,
        "revenue": pl.Float64,
        "empty_tariffs": pl.Float64,
        "idle_cost": pl.Float64,
        "penalties": pl.Float64,
        "fleet": pl.Int64,
        "wagons_loaded": pl.Int64,
        "served_share": pl.Float64,
        "empty_km_share": pl.Float64,
        "profit_per_wagon_day": pl.Float64,
        "horizon_profit": pl.Float64,
        "horizon_profit_change": pl.Float64,
        "gap": pl.Float64,
        "run_id": pl.String,
        "error": pl.String,
        "service_cost": pl.Float64,
        "rent": pl.Float64,
        "break_even_rent": pl.Float64,
        "expected_profit": pl.Float64,
        "expected_profit_change": pl.Float64,
        "expected_horizon_profit": pl.Float64,
        "expected_horizon_profit_change": pl.Float64,
        "uncertainty": pl.Float64,  # of the change against the base
        "best": pl.Boolean,
        "changes": pl.String,
        "expected_gap": pl.Float64,
        "verdict": pl.String,  # against the base: `gain`, `loss`, or `level` if within the uncertainty
        "uncertainty_estimated": pl.Boolean,  # not proved, as it leaves out what leases and repair dates cost
    }
)
_PROFITS = ("profit", "horizon_profit", "expected_profit", "expected_horizon_profit")


@dataclass(frozen=True)
class ScenarioOutcome:
    """A scenario's published plan, or the `error` that kept it from having one.

    `rented_days` are the horizon's wagon-days leased out, or below 0 hired in, where the scenario changes nothing else.
    `undated` is of a plan with no leases or repair dates, which tells how loose this one is.
    """

    scenario: str
    summary: Summary | None = None
    fleet: int | None = None
    run_id: str | None = None
    error: str | None = None
    changes: tuple[str, ...] = ()
    rent: float = 0.0
    horizon_rent: float = 0.0
    rented_days: int | None = None
    undated: Summary | None = None

    @property
    def earnings(self) -> Earnings | None:
        return earnings_of(self.summary, self.undated).with_rent(self.rent, self.horizon_rent) if self.summary else None


def outcome_of(
    scenario: Scenario, base: Case, summary: Summary | None, run_id: str | None = None, error: str | None = None
) -> ScenarioOutcome:
    fleet = fleet_of(base, scenario)
    (rent, _), (horizon_rent, days) = (fleet.rent(base, span) for span in (base.settings.days, base.settings.horizon))
    changed = scenario.model_dump(exclude={"name"}, exclude_defaults=True).keys()
    changes, wagons = tuple(describe(scenario, base)), int(fleet.wagons["wagons"].sum())
    rented_days = days if days and changed in ({"hire_in"}, {"lease_out"}) else None
    return ScenarioOutcome(scenario.name, summary, wagons, run_id, error, changes, rent, horizon_rent, rented_days)


def compare(outcomes: Sequence[ScenarioOutcome], lang: str = "en") -> pl.DataFrame:
    """A row an outcome, in the same order. Changes are against the base, and null if the base failed.

    The best earns most with the look-ahead: under delays, most that can be expected. Only a clear gain beats the base.
    """
    base = next((outcome.earnings for outcome in outcomes if outcome.scenario == BASE), None)
    table = pl.DataFrame([_row(outcome, base, lang) for outcome in outcomes], schema=COMPARISON)
    profits = pl.col(_PROFITS)
    table = table.with_columns((profits - profits.filter(pl.col("scenario") == BASE).first()).name.suffix("_change"))
    rent, days = (
        pl.Series([getattr(one, name) for one in outcomes], dtype=pl.Float64)
        for name in ("horizon_rent", "rented_days")
    )
    is_rival = pl.col("verdict").fill_null("gain") == "gain"
    measure = pl.when(is_rival).then(pl.coalesce("expected_horizon_profit", "horizon_profit"))
    change = pl.coalesce("expected_horizon_profit_change", "horizon_profit_change")
    is_estimated = pl.lit(pl.Series([one.undated is not None for one in outcomes], dtype=pl.Boolean))
    return table.with_columns(
        uncertainty_estimated=is_estimated | (is_estimated & (pl.col("scenario") == BASE)).any(),
        break_even_rent=(pl.lit(rent) - change) / pl.lit(days),
        best=(pl.int_range(pl.len()) == measure.arg_max()).fill_null(False),
    )


def best(table: pl.DataFrame) -> str | None:
    """The name of the best scenario, or None if all failed."""
    return next(iter(table.filter("best")["scenario"]), None)


def _row(outcome: ScenarioOutcome, base: Earnings | None, lang: str) -> dict[str, Any]:
    row = vars(outcome) | {
        "status": "failed",
        "error": outcome.error and render(outcome.error, lang),
        "changes": "; ".join(render(change, lang) for change in outcome.changes) or None,
    }
    if summary := outcome.summary:
        row |= asdict(summary.month) | {
            "status": summary.status,
            "gap": summary.gap,
            "profit": summary.month.profit + outcome.rent,
            "horizon_profit": summary.profit + outcome.horizon_rent,
        }
    if earnings := outcome.earnings:
        row["uncertainty"] = earnings.slack
        if earnings.basis != "certain":
            row |= {"expected_profit": earnings.month, "expected_horizon_profit": earnings.horizon}
            row["expected_gap"] = earnings.gap
        if base and outcome.scenario != BASE and (change := profit_change(base, earnings)):
            row |= {"uncertainty": change.uncertainty, "verdict": change.verdict}
    return {name: row.get(name) for name in COMPARISON}


def describe(scenario: Scenario, case: Case) -> Iterator[Message]:
    """A message for each change."""
    for hire in scenario.hire_in:
        hired = say("scenarios.hire", wagons=hire.wagons, rent=hire.rent_per_day, date=hire.date)
        yield _narrowed(hired, hire.given("station", "wagon_type", "pool"), case)
    for lease in scenario.lease_out:
        leased = say("scenarios.lease", wagons=lease.wagons, rent=lease.rent_per_day)
        yield _narrowed(leased, lease.given("station", "wagon_type", "pool"), case)
    for setting, scaling in scenario.scalings():
        scaled = say("scenarios.scaled", what=say(f"scenarios.{setting}"), percent=100 * (scaling.factor - 1))
        yield _narrowed(scaled, scaling.where, case)
    if scenario.lost_clients:
        yield say("scenarios.lost_clients", clients=scenario.lost_clients)
    yield from _of_contracts(scenario, case)
    for ban in scenario.bans:
        where = ban.given("origin", "destination", "wagon_type", "cargo", "client", "request_id", "beyond_km")
        yield _narrowed(say(f"scenarios.ban_{ban.kind}", **_dates(ban)), where, case)
    for quota in scenario.new_quotas:
        where = quota.given("origin", "destination")
        yield _narrowed(say("scenarios.quota", wagons=quota.wagons, **_dates(quota)), where, case)
    overrides = [(one.given(*one.columns), one.where) for one in (*scenario.request_rules, *scenario.station_rules)]
    settings = scenario.settings.model_dump(exclude={"redirect_fee"}, exclude_none=True)
    for values, where in [*overrides, (settings, {})]:
        for name, value in values.items():
            yield _narrowed(say("scenarios.set", name=name, value=_as_typed(value)), where, case)


def _of_contracts(scenario: Scenario, case: Case) -> Iterator[Message]:
    for volume in scenario.shared_volumes:
        yield say("scenarios.shared_volume", volume=volume.volume_id, wagons=volume.wagons)
    yield from (say("scenarios.free_pool", pool=pool) for pool in scenario.free_pools)
    for longer in scenario.extend_leases:
        yield say("scenarios.longer_lease" if longer.until else "scenarios.endless_lease", **dict(longer))
        is_after = not longer.until or (longer.until - case.settings.start).days >= case.settings.horizon
        if is_after and case.fleet.filter(pool=longer.pool)["return_station"].count():
            yield say("scenarios.return_put_off")
    for shorter in scenario.end_leases:
        ended = say("scenarios.shorter_lease", pool=shorter.pool, date=shorter.date)
        yield _narrowed(ended, {"station": shorter.return_station} if shorter.return_station else {}, case)
    if "redirect_fee" in scenario.settings.changes:
        fee = scenario.settings.redirect_fee
        yield say("scenarios.no_redirection") if fee is None else say("scenarios.redirect_fee", fee=fee)


def _as_typed(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value).lower()


def _dates(rule: Restriction) -> dict[str, Any]:
    return {"first": rule.first_date, "last": rule.last_date}


def _narrowed(change: Message, where: Mapping[str, Any], case: Case) -> Message:
    def named(column: str, value: Any) -> Any:
        if column not in PLACES:
            return value
        return [next(filter(None, case.stations.filter(station=place)["name"]), place) for place in places_in(value)]

    parts = [say(f"scenarios.by_{key}", name=named(key, value)) for key, value in where.items()]
    return say("scenarios.narrowed", change=change, where=parts) if parts else change
