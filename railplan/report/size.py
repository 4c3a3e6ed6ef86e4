"""How many wagons to hold, in words, tables and charts: for its own page, for the desk and for a terminal."""

from collections.abc import Iterator, Sequence

from railplan.analysis.size.sizing import Curve, Lease, Sizing, Trial
from railplan.model.messages import Message, first_few, printable, render, say, words, written
from railplan.report.charts import Chart, curve_chart
from railplan.report.headline import Notice
from railplan.report.labels import number, signed_money
from railplan.report.page import Section, render_page
from railplan.report.text_table import text_table

PAGE = "fleet-size.html"


def size_page(sizing: Sizing, lang: str = "en", notices: Sequence[Notice] = ()) -> str:
    verdict = [render(line, lang) for line in findings(sizing)]
    return render_page(
        words("size.title", lang), sections(sizing, lang), lang, dates(sizing, lang), verdict=verdict, notices=notices
    )


def size_text(sizing: Sizing, lang: str = "en") -> str:
    parts = ["\n".join(printable(render(line, lang)) for line in findings(sizing))]
    for section in sections(sizing, lang):
        rows = [*map(printable, (section.title, section.note, *section.lines))]
        if section.grid:
            rows.append(text_table(section.grid[0], section.grid[1:], range(1, len(section.grid[0]))))
        parts.append("\n".join(filter(None, rows)))
    return "\n\n".join(parts)


def dates(sizing: Sizing, lang: str) -> str:
    return words("size.dates", lang, first=sizing.first, last=sizing.last)


def findings(sizing: Sizing) -> Iterator[Message]:
    """What is best, what one more wagon is worth, and what most limits the answer."""
    span, curves = {"first": sizing.first, "last": sizing.last}, sizing.curves
    lacks_rent = None in (*(curve.rent for curve in curves), *(lease.kept.rent for lease in sizing.leases))
    if advice := sizing.advice:
        steps = [_step(curves[place]) for place in advice.sizes]
        if kept := [_lease_name(sizing.leases[place]) for place in advice.leases]:
            steps.append(say("size.keep_leases", count=len(kept), names=first_few(kept)))
        code = "best_before_rent" if any(curves[place].rent is None for place in advice.sizes) else "best"
        code = code if advice.together.verdict == "gain" else "best_unproved"
        yield say(f"size.{code}", steps=steps, gain=advice.together.net, **span)
    elif lacks_rent:
        yield say("size.best_unknown", **span)
    else:
        is_close = any(one.level_with_best for one in curves) or any(one.verdict == "level" for one in sizing.leases)
        yield say("size.best_level" if is_close else "size.best_as_it_is", **span)
    for verdict in ("hand_back", "crowded_out", "level", "end_only", "longer_only"):
        if names := [_lease_name(lease) for lease in sizing.leases if lease.verdict == verdict]:
            yield say(f"size.leases_{verdict}", count=len(names), names=first_few(names))
    for curve in curves:
        yield _of_type(curve, _one_more(curve))
    if advice and lacks_rent:
        yield say("size.some_without_rent")
    if sizing.demand != "forecast":
        yield _demand(sizing)


def sections(sizing: Sizing, lang: str) -> list[Section]:
    leases = [_leases(sizing, lang)] if sizing.leases else []
    assumed = Section(words("size.assumed", lang), lines=[render(line, lang) for line in _assumptions(sizing)])
    return [*(_sizes(sizing, place, lang) for place in range(len(sizing.curves))), *leases, assumed]


def _of_type(curve: Curve, text: Message) -> Message:
    return say("size.of_type", name=curve.wagon_type or say("size.any_type"), text=text)


def _step(curve: Curve) -> Message:
    more = curve.best.wagons
    step = say("size.add" if more > 0 else "size.give_up", count=abs(more), total=curve.wagons + more)
    return say("size.step_of_type", step=step, name=curve.wagon_type) if curve.wagon_type else step


def _lease_name(lease: Lease) -> Message:
    return say("size.lease_of_pool" if lease.pool else "size.lease", name=lease.pool, end=lease.lease_end)


def _one_more(curve: Curve) -> Message:
    rent = _rent(curve.one_more or 0.0)
    if rent <= 0:
        return say("size.one_more_useless")
    if (lasting := curve.one_more_for_long) is None or _rent(lasting) >= rent:
        return say("size.one_more", rent=rent)
    return say("size.one_more_lasting", rent=rent, lasting=_rent(lasting))


def _sizes(sizing: Sizing, place: int, lang: str) -> Section:
    curve = sizing.curves[place]
    title = words("size.curve_of_type" if curve.wagon_type else "size.curve", lang, name=curve.wagon_type)
    is_left_out = curve.best.wagons != 0 and not (sizing.advice and place in sizing.advice.sizes)
    lines = [*_on_size(curve), *[say("size.size_crowded_out")] * is_left_out, _checked(curve, lang)]
    columns = ["wagons", "change", "profit", "gain", *["rent", "net"] * (curve.rent is not None), "earns", "within"]
    rows = [_size_row(sizing, curve, *pair, lang) for pair in zip([None, *curve.points], curve.points, strict=False)]
    grid = [
        [words(f"size.head_{name}", lang) for name in columns],
        *([row.get(name, "") for name in columns] for row in rows),
    ]
    return Section(title, chart=_chart(sizing, curve, lang), grid=grid, lines=[render(one, lang) for one in lines])


def _on_size(curve: Curve) -> Iterator[Message]:
    best, total = curve.best, curve.wagons + curve.best.wagons
    if curve.rent is None:
        yield say("size.no_rent")
    else:
        rent = say("size.mean_rent" if curve.is_mean_rent else "size.given_rent", rent=curve.rent)
        yield say("size.best_size" if best.wagons else "size.present_size", rent=rent, total=total, gain=best.net)
    if level := curve.level_with_best:
        yield say("size.level_sizes", total=total, others=[curve.wagons + one.wagons for one in level])
    if best.wagons and total and best in (curve.points[0], curve.points[-1]):
        yield say("size.at_the_edge")
    if curve.rent is not None and not best.wagons and (curve.one_more or 0) > curve.rent and not level:
        yield say("size.between")
    if (lasting := curve.best_for_long) and lasting.wagons < best.wagons:
        yield say("size.best_for_long", total=curve.wagons + lasting.wagons)


def _checked(curve: Curve, lang: str) -> Message:
    up = curve.next_up or Trial()
    solved = {"count": up.wagons, "earns": _break_even(up, lang), "priced": _rent(curve.priced or 0.0)}
    if curve.prices_hold and up.a_day(up.uncertainty) > max(abs(curve.priced or 0.0) / 2, 0.01):
        return say("size.prices_unchecked", **solved)
    return say("size.prices_hold" if curve.prices_hold else "size.prices_fail", **solved)


def _size_row(sizing: Sizing, curve: Curve, before: Trial | None, point: Trial, lang: str) -> dict[str, str]:
    """`earns` is for the wagons by which it is larger than the row `before`."""
    row = {"wagons": number(curve.wagons + point.wagons, lang), "change": words("size.now", lang)}
    row["profit"] = written(sizing.profit + point.gain, lang, "money")
    if point.wagons:
        row |= {
            "change": written(point.wagons, lang, "+,"),
            "gain": _clear(point.gain, point, lang),
            "rent": signed_money(-(point.rent or 0.0), lang),
            "net": _clear(point.net, point, lang),
            "within": _rough(point.uncertainty, lang),
        }
    if before:
        days = point.wagon_days - before.wagon_days
        step = Trial(
            wagon_days=days, gain=point.gain - before.gain, uncertainty=max(point.uncertainty, before.uncertainty)
        )
        row["earns"] = _break_even(step, lang)
    return row


def _clear(amount: float, trial: Trial, lang: str) -> str:
    """A difference within the uncertainty gets no figure."""
    if abs(amount) > trial.uncertainty:
        return signed_money(amount, lang)
    return words("size.level", lang) if round(trial.uncertainty, 2) else "0"


def _rent(amount: float) -> float:
    """To the places that a forecast can bear."""
    return round(amount, 0 if abs(amount) >= 100 else 2)


def _rough(amount: float, lang: str) -> str:
    return written(round(float(f"{amount:.2g}"), 2), lang, "money")


def _break_even(trial: Trial, lang: str) -> str:
    """With its uncertainty, where that is above a hundredth of it."""
    rent, doubt = _rent(trial.a_day(trial.gain)), abs(trial.a_day(trial.uncertainty))
    doubt = round(doubt, 0 if abs(rent) >= 100 else 2)
    return written(rent, lang, "money") + (f" ± {_rough(doubt, lang)}" if doubt > abs(rent) / 100 else "")


def _chart(sizing: Sizing, curve: Curve, lang: str) -> Chart:
    lines = {"line_before": [sizing.profit + point.gain for point in curve.points]}
    if curve.rent is not None:
        lines = {"line_after": [sizing.profit + point.net for point in curve.points]} | lines
    return curve_chart(
        [curve.wagons + point.wagons for point in curve.points],
        {words(f"size.{name}", lang): [round(value, 2) for value in values] for name, values in lines.items()},
        (words("size.mark_best" if curve.best.wagons else "size.mark_now", lang), curve.wagons + curve.best.wagons),
        words("size.axis", lang, now=curve.wagons),
        words("size.head_profit_only", lang),
    )


def _leases(sizing: Sizing, lang: str) -> Section:
    def money(amount: float | None) -> str:
        return "" if amount is None else written(round(amount, 2), lang, "money")

    def row(lease: Lease) -> dict[str, str]:
        kept = lease.kept
        return {
            "pool": lease.pool or words("size.no_pool", lang),
            "advice": words(f"size.advice_{lease.verdict}", lang),
            "wagons": number(lease.wagons, lang),
            "ends": written(lease.lease_end, lang),
            "returns": lease.return_station or "",
            "asked": money(None if kept.rent is None else kept.a_day(kept.rent)),
            "break_even": "≈ " * (not lease.is_planned) + _break_even(kept, lang),
            "lasting": money(lease.lasting and _rent(lease.lasting)),
            "kept": "" if kept.rent is None else _clear(kept.net, kept, lang),
        }

    rows = [row(lease) for lease in sizing.leases]
    columns = [name for name in rows[0] if any(one[name] for one in rows)]
    grid = [[words(f"size.head_{name}", lang) for name in columns], *([one[name] for name in columns] for one in rows)]
    lines = [say("size.leases_note", last=sizing.last)]
    lines += [say("size.leases_lasting")] * ("lasting" in columns)
    lines += [say("size.leases_priced")] * any(not lease.is_planned for lease in sizing.leases)
    return Section(words("size.leases", lang), grid=grid, lines=[render(line, lang) for line in lines])


def _demand(sizing: Sizing) -> Message:
    is_short = sizing.demand == "forecast" and (sizing.forecast_end or sizing.last) < sizing.last
    return say("size.demand_short" if is_short else f"size.demand_{sizing.demand}", end=sizing.forecast_end)


def _assumptions(sizing: Sizing) -> Iterator[Message]:
    yield say("size.profit", profit=sizing.profit, first=sizing.first, last=sizing.last)
    if sizing.is_expected:
        yield say("size.expected")
    yield say("size.rent")
    yield say("size.standing" if sizing.standing_cost else "size.no_standing", cost=sizing.standing_cost)
    yield _demand(sizing)
    if sizing.is_month_whole:
        yield say("size.month_whole", first=sizing.first)
    yield say("size.added", places=[*dict.fromkeys(name for curve in sizing.curves for name in curve.sources)][:5])
    yield say("size.given_up")
    yield say("size.end", last=sizing.last)
    yield say("size.end_unknown" if all(curve.lasting is None for curve in sizing.curves) else "size.end_lasting")
    if sizing.later_leases or not sizing.leases:
        yield say("size.later_leases" if sizing.later_leases else "size.no_leases", count=sizing.later_leases)
    yield say("size.gap")
    if sizing.has_dates:
        yield say("size.gap_with_dates")
