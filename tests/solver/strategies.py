"""Small cases for Hypothesis. Amounts come from short lists, so that ties are common."""

from itertools import product

from hypothesis import strategies as st

from tests.cases import ban, day, quota, request, route, service, small_case, wagons

RULES = ("windows", "request_limits", "station_limits", "minimums", "types", "bans", "idle", "forecast")
FIELD_RULES = ("pace", "weekdays", "unloading", "storage", "quotas", "fee", "washing", "repairs")
CONTRACT_RULES = ("pools", "shared_volumes", "leases", "redirection")
SERVICES = (("washing", "wash", "dirty"), ("repairs", "repair", "due"))


def one_of(*choices):
    return st.sampled_from(choices)


@st.composite
def cases(draw, rules=()):
    """Routes may be missing, lead to their own origin, be free, or outlast the horizon. Wagons may come too late."""
    codes = "ABCD"[: draw(one_of(3, 4, 2))]
    days, lookahead = draw(one_of(4, 3, 5, 2, 1)), draw(one_of(3, 0, 4, 1, 5))
    station, duration = one_of(*codes), one_of(1, 2, 1, 3, 1, 2, 30)

    def under(rule, strategy, otherwise=None):
        return draw(strategy) if rule in rules else otherwise

    def ask(name):
        count, first = draw(one_of(2, 1, 3, 5)), draw(st.integers(0, days - 1))
        return request(
            name,
            draw(station),
            draw(station),
            count,
            draw(one_of(10.0, 7.0, 20.0, 3.0, 13.7, 0.0)),
            first_date=under("windows", one_of(day(first), None)),
            last_date=under("windows", one_of(*map(day, range(first, days)), None)),
            max_per_day=under("request_limits", one_of(count, None) if "groups" in rules else one_of(1, 2, None, 0)),
            min_wagons=under("minimums", one_of(count, 1, None)),
            shortfall_penalty=under("minimums", one_of(6.0, 50.0, 0.0, None)),
            wagon_types=under("types", one_of("box", "tank", "box|tank", None)),
            weekdays=under("weekdays", one_of("1|2|3|4|5", "4|6", "7", None)),
            min_group=under("groups", one_of(min(2, count), count, None)),
            needs_clean=under("washing", one_of(True, False, None)),
            leaves_dirty=under("washing", one_of(True, False, None)),
            client=under("pools", one_of("mill", "mine", None)),
            volume_ids=under("shared_volumes", one_of("V", "V|W", "W", None)),
        )

    def some(row, fewest, most):
        return [row(number) for number in range(draw(one_of(*range(most, fewest - 1, -1))))]

    def forbid(_):
        first, place = draw(st.integers(-1, days + lookahead)), one_of(None, "north", *codes)
        return ban(
            draw(one_of("loaded", "empty", "all")), first, first + draw(one_of(1, 0, 4)), draw(place), draw(place)
        )

    def free(number):
        on, kind = draw(one_of(0, 1, 0, -2, 3, 6, 12)), under("types", one_of("box", "tank"))
        condition = draw(one_of("clean", *mended.values())) if mended else None
        row = wagons(draw(station), draw(one_of(1, 2, 4)), on, wagon_type=kind, condition=condition)
        row |= {"pool": under("pools", one_of("P", "Q", "R", None))}
        if under("redirection", one_of(True, True, False)):
            under_way = {"wagon_number": f"W{number}", "wagons": 1, "passing": draw(station), "passing_date": day(0)}
            return row | under_way | {"date": day(draw(one_of(2, 1, 3, 12)))}
        if under("leases", one_of(True, True, False)):
            row |= {"lease_end": day(draw(st.integers(-1, days + lookahead + 2)))}
            row |= {"return_station": draw(one_of(*codes, None))}
            row |= draw(one_of({}, {"wagon_number": f"W{number}", "wagons": 1}))
        return row

    def bind(_):
        named = {"client": one_of(None, "mill"), "origin": one_of(None, *codes), "request_id": one_of(None, "R0", "R1")}
        return {"pool": draw(one_of("P", "Q"))} | {name: draw(choice) for name, choice in named.items()}

    def ration(number):
        lists = ("|".join(codes[:2]), "|".join(["north", *codes[::2]]))
        first, place = draw(st.integers(-1, days)), one_of(None, "north", *codes, *lists)
        return quota(
            f"Q{number}", draw(one_of(1, 2, 0)), first, first + draw(one_of(4, 1, 0)), draw(place), draw(place)
        )

    mended = {kind: state for rule, kind, state in SERVICES if rule in rules}

    tables = {
        "stations": [
            {
                "station": code,
                "railway": draw(one_of("north", "south", None)) if code != "A" else "north",
                "max_loadings_per_day": under("station_limits", one_of(1, 2, None, 0)),
                "max_unloadings_per_day": under("unloading", one_of(1, 2, None, 0)),
                "max_standing": under("storage", one_of(1, 0, 3, None)),
                "idle_cost_per_day": under("storage", one_of(None, 0.0, 2.0)),
            }
            for code in codes
        ],
        "routes": [
            route(a, b, draw(duration), draw(duration), draw(one_of(1.0, 3.0, 0.0, 7.0, 2.3, 25.0)))
            for a, b in product(codes, repeat=2)
            if draw(one_of(True, True, True, False))
        ],
        "requests": some(lambda number: ask(f"R{number}"), 2, 6),
        "fleet": some(free, 1, 4),
    }
    if "types" in rules:
        tables["wagon_types"] = [{"wagon_type": "tank", "tariff_factor": draw(one_of(1.5, 0.5, 1.0))}]
    if "bans" in rules:
        tables["bans"] = some(forbid, 1, 3)
    if "forecast" in rules:
        tables["forecast"] = some(lambda number: ask(f"R{number + 4}"), 0, 3)
    if "quotas" in rules:
        tables["quotas"] = some(ration, 1, 3)
    if "pools" in rules:
        tables["pools"] = some(bind, 1, 3)
    if "shared_volumes" in rules:
        tables["volumes"] = [{"volume_id": name, "wagons": draw(one_of(2, 1, 4, 0))} for name in "VW"]
    if mended:
        terms = one_of(1, 2), one_of(1.0, 0.0, 6.0), one_of(1, None)
        tables["services"] = [service(code, kind, *map(draw, terms)) for kind in mended for code in codes[:2]]
    settings = {
        "idle_cost_per_day": under("idle", one_of(1.0, 0.4, 8.0), 0.0),
        "max_pace": under("pace", one_of(1.0, 1.5)),
        "empty_run_fee": under("fee", one_of(2.0, 0.5), 0.0),
        "overflow_cost_per_day": under("storage", one_of(3.0, 0.5, 30.0), 0.0),
        "redirect_fee": under("redirection", one_of(1.0, 0.0, 4.0)),
    }
    return small_case(days, lookahead, **settings, **tables)
