"""A daily loading plan through a month: by the commands, and from the inbox."""

from zoneinfo import ZoneInfo

import pytest

from railplan.model.observer import Observer
from railplan.reading.inbox.selection import Inbox
from railplan.runs.publish import Destination
from railplan.runs.request import FromInbox, RunRequest
from railplan.runs.run import run
from tests.exports import MINE, PORT, ROUTES, export
from tests.files import CLEAN, rows_of, write_xlsx
from tests.inboxes import drop
from tests.operators import Operator, at, codes, free, loaded, loads, on

RATES = f"origin,destination,rate\n{MINE},{PORT},50000\n"


def daily(*rows):
    """Each row is a day, counted from 10 April, its wagons and its client."""
    lines = (f"{on(day):%d.%m.%Y},{MINE},{PORT},{wagons},{client}\n" for day, wagons, client in rows)
    return "Дата,origin,destination,wagons,client\n" + "".join(lines)


def of(day):
    return f"{MINE}-{PORT}/{on(day):%d.%m}"


def test_loads_stay_with_their_days_as_rows_come_and_go(tmp_path):
    operator, wagons = Operator(tmp_path), [free()] * 4
    first = operator.plan(*wagons, requests=daily((-1, 9, "Y"), (0, 1, "Y"), (1, 1, "Y"), (5, 1, "Y")), rates=RATES)
    assert loads(first) == {of(0): 1, of(1): 1, of(5): 1}
    leaving = dict(first.orders.filter(kind="loaded", period=0)["request_id", "wagon_number"].rows())
    numbers = sorted(first.case.fleet["wagon_number"])
    for day in (0, 1):
        wagons[numbers.index(leaving[of(day)])] = loaded(day)

    # The first day's row is gone, a like one has come for a later day, and another client now sorts first on day 5.
    sheet = daily((1, 1, "Y"), (5, 1, "X"), (5, 1, "Y"), (8, 1, "Y"))
    second = operator.morning(2, *wagons, requests=sheet, rates=RATES)
    assert operator.done("request_id, amount") == [(of(0), 50_000), (of(1), 50_000)]
    left = {row[0]: row[1:] for row in second.case.requests["request_id", "client", "wagons"].rows()}
    assert left == {of(0): ("Y", 0), of(1): ("Y", 0), of(5): ("Y", 1), f"{of(5)}/2": ("X", 1), of(8): ("Y", 1)}
    assert not [code for code in codes(second) if code.startswith("replan.id_")]


class Scheduled:
    """An inbox with the reference data, whose month begins on 1 April."""

    def __init__(self, root):
        self.folder, self.workspace, self.last = root / "inbox", root / "workspace", None
        for name, text in {"stations.csv": CLEAN["stations"], "routes.csv": ROUTES}.items():
            drop(self.folder / name, text)

    def run(self, day, month=None):
        drop(self.folder / f"fleet_{on(day)}.csv", export(free(since=day), now=at(day)))
        source = FromInbox(Inbox(self.folder, ZoneInfo("UTC"), 40), on(day), month)
        previous, as_of = (None, None) if month else (self.last.folder, on(day))
        destination = Destination(self.workspace, reports=False, force=True)
        self.last = run(RunRequest(destination=destination, case=source, previous=previous, as_of=as_of), Observer())
        return self.last.plan.case


def rates_of(requests):
    return dict(requests["request_id", "rate"].rows())


@pytest.fixture
def inbox(tmp_path):
    return Scheduled(tmp_path)


def test_the_inboxs_rates_last_until_replaced_and_serve_next_months_plan(inbox):
    drop(inbox.folder / "План погрузки апрель 2027.csv", daily((5, 1, "Y")))
    rates = drop(inbox.folder / "Ставки.csv", RATES)
    assert rates_of(inbox.run(-10, on(-9)).requests) == {of(5): 50_000}

    rates.unlink()
    drop(inbox.folder / "План погрузки май 2027.csv", daily((25, 1, "Y")))
    case = inbox.run(1)
    assert (rates_of(case.requests), rates_of(case.forecast)) == ({of(5): 50_000}, {of(25): 50_000})
    assert rates_of(inbox.run(20, on(21)).requests) == {of(25): 50_000}

    book = inbox.folder / "План погрузки май 2027.xlsx"
    write_xlsx(book, Лист1=rows_of(daily((25, 1, "Y"))), Ставки=rows_of(RATES.replace("50000", "70000")))
    drop(book, book.read_bytes(), 600)
    case = inbox.run(22)
    assert (rates_of(case.requests), case.rates["rate"].to_list()) == ({of(25): 70_000}, [70_000])


def test_a_plan_that_is_kept_up_late_in_the_month_is_still_that_months(inbox):
    drop(inbox.folder / "Ставки.csv", RATES)
    drop(inbox.folder / f"План погрузки {on(-12)}.csv", daily((5, 1, "Y"), (18, 1, "Y")))
    inbox.run(-10, on(-9))
    drop(inbox.folder / f"План погрузки {on(15)}.csv", daily((16, 2, "Y"), (18, 3, "Y"), (20, 1, "Y"), (22, 1, "Y")))
    case = inbox.run(15)
    assert dict(case.requests["request_id", "wagons"].rows()) == {of(16): 2, of(18): 3, of(20): 1}
    assert "record.requests_ahead" not in {warning.code for warning in case.warnings}


def test_new_rates_with_no_list_to_apply_them_to_are_not_passed_over_in_silence(inbox):
    plan = drop(inbox.folder / "План погрузки апрель 2027.csv", daily((5, 1, "Y")))
    drop(inbox.folder / "Ставки.csv", RATES)
    inbox.run(-10, on(-9))
    plan.unlink()
    drop(inbox.folder / "Ставки.csv", RATES.replace("50000", "70000"))
    assert "rates.not_applied" in {warning.code for warning in inbox.run(1).warnings}


@pytest.fixture
def begun(tmp_path):
    """A wagon is asked for on each of three days, and on the month's last. Gives the four wagons' places by day."""
    operator = Operator(tmp_path)
    first = operator.plan(*[free()] * 4, requests=daily(*((day, 1, "Y") for day in (0, 1, 2, 20))), rates=RATES)
    leaving = dict(first.orders.filter(kind="loaded", period=0)["request_id", "wagon_number"].rows())
    return operator, {day: sorted(first.case.fleet["wagon_number"]).index(leaving[of(day)]) for day in (0, 2)}


def test_a_stand_in_that_leaves_in_the_night_does_not_use_up_the_next_day(begun):
    operator, _ = begun
    assert loads(operator.morning(1, *[free()] * 4, loaded(1, 3))) == {of(1): 1, of(2): 1, of(20): 1}
    operator.morning(2, *[free()] * 4, loaded(1, 3))
    assert operator.done("request_id") == [(of(0),)]


def test_a_wagon_that_loads_before_its_own_day_leaves_that_day_whole(begun):
    (operator, places), wagons = begun, [free()] * 4
    wagons[places[2]] = loaded(0, 20)
    second = operator.morning(1, *wagons)
    assert (loads(second), operator.done("request_id")) == ({of(1): 1, of(2): 1, of(20): 1}, [(of(0),)])
    assert "replan.days_missed" not in codes(second)


def test_a_day_that_went_short_is_told_of_and_a_late_wagon_still_counts_for_it(begun):
    (operator, places), wagons = begun, [free()] * 4
    [missed] = [one for one in operator.morning(1, *wagons).case.warnings if one.code == "replan.days_missed"]
    assert f"1 wagon more planned than are seen loaded: {of(0)}." in str(missed)
    wagons[places[0]] = loaded(1, 20)
    operator.morning(2, *wagons)
    assert operator.done("request_id") == [(of(0),)]


def test_past_days_that_are_deleted_stay_in_the_look_ahead(begun):
    (operator, _), wagons = begun, [free()] * 4
    operator.morning(3, *wagons, requests=daily((20, 2, "Y")), rates=RATES)
    ahead = operator.morning(4, *wagons).case.forecast
    assert dict(ahead["request_id", "wagons"].rows()) == {of(0): 1, of(1): 1, of(2): 1, of(20): 2}
