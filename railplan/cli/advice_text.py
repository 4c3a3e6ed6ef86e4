"""Explanations and quotes, for a terminal."""

from collections.abc import Iterator, Sequence

from railplan.analysis.explain import Explanation, station_label
from railplan.analysis.quotes import Enquiry, Quote, VolumeQuote, quote_message, volume_message
from railplan.cli.messages import worded
from railplan.model.messages import say
from railplan.model.plan import Plan
from railplan.planning.reasons.messages import has_break_even, price_caveat

_Line = tuple[int, str]  # the depth to indent it by, and a message
_BLANK: _Line = (0, "")


def explanation_text(plan: Plan, explanations: Sequence[Explanation], lang: str) -> str:
    lines: list[_Line] = []
    for one in explanations:
        if (0, one.title) not in lines:  # a forecast may use the id for another lane
            lines.append((0, one.title))
        lines += [_BLANK, (0, one.outcome), *((1, detail) for detail in one.details)]
    if any(has_break_even(one.row) for one in explanations):
        lines += [_BLANK, (0, price_caveat(plan.summary))]
    return _text(lines, lang)


def quote_text(plan: Plan, enquiry: Enquiry, quotes: Sequence[Quote], lang: str) -> str:
    lines = [_title(plan, enquiry)]
    for quote in quotes:
        lines += _under_type(quote.wagon_type, [(0, quote_message(quote)), *_working(quote)])
    if any(quote.rate is not None for quote in quotes):
        lines += [_BLANK, (0, price_caveat(plan.summary))]
    return _text(lines, lang)


def volume_text(plan: Plan, enquiry: Enquiry, quotes: Sequence[VolumeQuote], lang: str) -> str:
    lines = [_title(plan, enquiry)]
    for quote in quotes:
        lines += _under_type(quote.wagon_type, [(0, volume_message(quote))])
    if any(quote.rate is not None for quote in quotes):
        lines += [_BLANK, (0, say("quotes.volume_caveat"))]
    return _text(lines, lang)


def _title(plan: Plan, enquiry: Enquiry) -> _Line:
    first, last = enquiry.first_date, enquiry.last_date
    dates = say("quotes.on", date=first) if first == last else say("quotes.between", first=first, last=last)
    origin, destination = station_label(plan, enquiry.origin), station_label(plan, enquiry.destination)
    about = [dates, *filter(None, [enquiry.cargo, enquiry.client])]
    return 0, say("quotes.title", origin=origin, destination=destination, dates=about)


def _working(quote: Quote) -> Iterator[_Line]:
    if quote.rate is not None:
        yield 0, say("quotes.load_on", date=quote.date)
        yield 1, say("quotes.fetch_cost", amount=quote.fetch_cost)
        if quote.slot_price:
            yield 1, say("quotes.slot_price", amount=quote.slot_price)
        yield 1, say("quotes.worth_after", amount=quote.worth_after)


def _under_type(wagon_type: str | None, lines: list[_Line]) -> list[_Line]:
    if wagon_type is None:
        return [_BLANK, *lines]
    return [_BLANK, (0, say("quotes.wagon_type", name=wagon_type)), *((depth + 1, line) for depth, line in lines)]


def _text(lines: list[_Line], lang: str) -> str:
    return "\n".join("  " * depth + worded(line, lang) for depth, line in lines)
