"""Acts on quotes and break-even rates: does the load raise the best profit at 5% above its price, and not at 5% below?

Each trial adds the load to the case as a request of its own, and finds the best profit exactly. Up to 100 wagons, with
no delays, that is in whole wagons. Otherwise wagons may split, so the load must be taken whole, and its days are cut to
one round trip, lest a share of a wagon make it in several rounds. Where no wagon
is sure to be in time, the price is held against the least rate at which the expected profit rises.
"""

import argparse
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from operator import itemgetter
from typing import Any

import numpy as np
import polars as pl

from benchmarks.exact import best_profit
from benchmarks.markdown import print_table
from railplan import Case, Plan, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.analysis.quotes import Enquiry, quote
from railplan.model.tables.inputs import conform

STEP = 0.05  # of the price
LEAST_STEP, EXACTNESS = 0.002, 0.0005  # of the mean rate: the step for a price near 0, and the error of a best profit
WHOLE_FLEET, FEW_WAGONS = 100, 10
MUST = 20  # times the mean rate: the penalty that makes a minimum hold
FLEETS = {"1 to 10": 10, "11 to 100": 100, "101 to 2,000": 2000}


@dataclass(frozen=True)
class Trial:
    """`request` is a row of `requests` for the load, to be added to `case`. It is priced for `day`."""

    kind: str
    price: float
    request: dict[str, Any]
    case: Case
    day: date | None


def random_case(seed: int) -> Case:
    """The network grows with the fleet. Every other case has rules, and every other pair of cases has delays."""
    random = np.random.default_rng(seed)
    wagons = round(2000 ** random.random())
    stations = int(random.integers(4, 9) + wagons**0.45)
    requests, days, lookahead = (
        int(stations * random.uniform(1, 2)),
        int(random.choice([15, 20])),
        int(random.choice([0, 10])),
    )

    def generated(fleet: float) -> Case:
        return generate_case(
            stations, requests, days, lookahead, fleet, bool(seed % 2), seed, delays=0.3 * (seed // 2 % 2)
        )

    needed = generated(1.0).fleet["wagons"].sum()
    case = generated((wagons - 0.5) / needed)
    # Volumes are scaled so that the fleet could carry from a fifth of them to all.
    scale = wagons / needed / random.uniform(0.2, 1)
    volumes = (pl.col("wagons", "min_wagons", "max_per_day") * scale).ceil().cast(pl.Int64)
    return replace(case, requests=case.requests.with_columns(volumes))


class Acting:
    def __init__(self, plan: Plan, seed: int) -> None:
        self.plan, self.random = plan, np.random.default_rng(seed)
        self.case = replace(plan.case, forecast=plan.case.requests)  # the look-ahead keeps the old list
        self.mean_rate = float(np.average(self.case.requests["rate"], weights=self.case.requests["wagons"]))
        self.whole = self.case.delays.is_empty() and self.case.fleet["wagons"].sum() <= WHOLE_FLEET
        self.last_day = self.case.settings.start + timedelta(self.case.settings.days - 1)

    def trials(self) -> Iterator[Trial]:
        """A quote on a request's lane for the month, one on any lane for a few days, and a break-even rate."""
        start, random = self.case.settings.start, self.random
        origin, destination = self.case.requests["origin", "destination"].row(
            int(random.integers(self.case.requests.height))
        )
        first = start + timedelta(int(random.integers(self.case.settings.days - 4)))
        one, other = map(str, random.choice(self.case.stations["station"], 2, replace=False))
        for enquiry in (
            Enquiry(origin, destination, start, self.last_day),
            Enquiry(one, other, first, first + timedelta(4)),
        ):
            if (found := quote(self.plan, enquiry).any_type).rate is not None:
                yield Trial("quote", found.rate, vars(enquiry) | {"wagons": 1}, self.case, found.date)
        yield from self._break_even()

    def _break_even(self) -> Iterator[Trial]:
        """Of a request that has no daily limit or minimum, which the load could not share as a request of its own."""
        rows = self.plan.requests.drop_nulls("break_even_rate").filter(
            pl.col("max_per_day").is_null(), pl.col("min_wagons").fill_null(0) == 0, period=0
        )
        rows = rows if self.case.delays.is_empty() else rows.filter(served=0)
        for row in rows.sample(min(rows.height, 1), seed=0).iter_rows(named=True):
            is_own, loads = pl.col("request_id") == row["request_id"], row["break_even_loads"]
            kept = self.case.requests.with_columns(
                min_wagons=pl.when(is_own).then(row["served"]).otherwise("min_wagons"),
                wagons=pl.when(is_own).then(row["served"]).otherwise("wagons"),
                shortfall_penalty=pl.when(is_own).then(MUST * self.mean_rate).otherwise("shortfall_penalty"),
            )
            load = self.case.requests.filter(is_own).row(0, named=True)
            load |= {"wagons": row["wagons"] - row["served"] if self.whole else loads}
            load |= {"first_date": row["first_date"], "last_date": row["last_date"]}
            case, day = replace(self.case, requests=kept), row["best_date"] if loads == 1 else None
            yield Trial("break-even rate", row["break_even_rate"], load, case, day)

    def _in_one_round(self, trial: Trial) -> list[Trial]:
        """With its days cut to a round trip about its `day`. For a few wagons it matters which, so each is tried."""
        if (day := trial.day) is None:
            return [trial]
        request = trial.request
        there, back = (
            self.case.routes.filter(origin=request[one], destination=request[other])
            for one, other in (("origin", "destination"), ("destination", "origin"))
        )
        span = timedelta(there["loaded_days"].item() + back["empty_days"].item() - 1)
        before = range(span.days + 1) if self.case.fleet["wagons"].sum() <= FEW_WAGONS else [span.days // 2]
        firsts = {max(request["first_date"], min(day - timedelta(n), request["last_date"] - span)) for n in before}
        windows = ({"first_date": first, "last_date": min(request["last_date"], first + span)} for first in firsts)
        return [replace(trial, request=request | window) for window in windows]

    def act(self, trial: Trial) -> tuple[bool, float]:
        """Whether both sides hold, and how far the price is off, in mean rates."""
        step = max(STEP * abs(trial.price), LEAST_STEP * self.mean_rate)
        without = self._best(trial.case)
        wagons = trial.request["wagons"]
        if not self.whole:
            best, cut = max(
                ((self._best_with(one, 0.0, min_wagons=wagons), one) for one in self._in_one_round(trial)),
                key=itemgetter(0),
            )
            cost = (without - best) / wagons
            if abs(cost - trial.price) >= step and not self._is_sure(cut):
                cost = self._least_gainful_rate(trial, without)
            return abs(cost - trial.price) < step, (trial.price - cost) / self.mean_rate
        noise = EXACTNESS * self.mean_rate
        if (gain := self._best_with(trial, trial.price - step) - without) > noise:
            return False, (step + gain) / self.mean_rate
        if (gain := self._best_with(trial, trial.price + step) - without) > noise:
            return True, max(min(gain - step, step) if wagons == 1 else 0.0, -step) / self.mean_rate
        return False, (trial.price - without + self._best_with(trial, 0.0, min_wagons=1)) / self.mean_rate

    def _is_sure(self, trial: Trial) -> bool:
        """Whether the whole load is made, however late its wagons run, at a rate that outbids all other work."""
        low, high = (self._best_with(trial, times * self.mean_rate) for times in (MUST, MUST + 1))
        return high - low > (trial.request["wagons"] - EXACTNESS) * self.mean_rate

    def _least_gainful_rate(self, trial: Trial, without: float) -> float:
        def gains(rate: float) -> bool:
            return self._best_with(trial, rate) > without + EXACTNESS * self.mean_rate

        rates = np.arange(-MUST, 5 * MUST, LEAST_STEP / 2) * self.mean_rate
        return float(rates[bisect(rates, False, hi=len(rates) - 1, key=gains)])

    def _best_with(self, trial: Trial, rate: float, **more: int) -> float:
        terms = {"request_id": "new", "rate": rate, "shortfall_penalty": MUST * self.mean_rate, **more}
        request = conform("requests", pl.DataFrame([trial.request | terms]))
        return self._best(replace(trial.case, requests=pl.concat([trial.case.requests, request])))

    def _best(self, case: Case) -> float:
        return best_profit(case, self.whole, EXACTNESS * self.mean_rate)


def measure(seed: int) -> list[tuple[str, bool, bool, bool, float]]:
    """For each trial: the fleet's class, rules, delays, whether the price held, and its error."""
    acting = Acting(plan_case(random_case(seed)), seed)
    wagons = acting.case.fleet["wagons"].sum()
    shape = (
        next(name for name, most in FLEETS.items() if wagons <= most),
        bool(seed % 2),
        bool(acting.case.delays.height),
    )
    outcomes = [(trial.kind, trial.price / acting.mean_rate, *acting.act(trial)) for trial in acting.trials()]
    told = (
        f"{kind} of {price:.2f} {'holds' if holds else 'FAILS'} ({error:+.3f})"
        for kind, price, holds, error in outcomes
    )
    print(f"seed {seed}: {wagons} wagons, {acting.case.stations.height} stations:", ", ".join(told), flush=True)
    return [(*shape, holds, error) for _, _, holds, error in outcomes]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.prices", description=__doc__)
    parser.add_argument("--cases", type=int, default=200, help="default: %(default)s")
    parser.add_argument("--first-seed", type=int, default=1, help="default: %(default)s")
    args = parser.parse_args()
    rows = [row for seed in range(args.first_seed, args.first_seed + args.cases) for row in measure(seed)]
    trials = pl.DataFrame(rows, ["fleet", "rules", "delays", "holds", "error"], orient="row")
    parts = {f"{name} wagons": trials.filter(fleet=name) for name in FLEETS}
    parts |= {f"with {name}": trials.filter(name) for name in ("rules", "delays")} | {"all": trials}
    print()
    print_table(
        ["cases", "trials", "price holds", "largest error, in mean rates"],
        [
            [name, part.height, f"{part['holds'].to_numpy().mean():.1%}", f"{np.abs(part['error']).max():.2f}"]
            for name, part in parts.items()
            if part.height
        ],
    )


if __name__ == "__main__":
    main()
