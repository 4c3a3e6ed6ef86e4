"""Cases whose network comes from their exports. The month begins with the export, on 10 April."""

from datetime import timedelta

from tests import exports

MINE, PORT, PLANT = "Углеуральская (768207)", "Шуйская (010407)", "Заводская (864207)"
HALT, NEW = "Чусовская (766502)", "Кизел (768300)"
TARIFFS = "to_km,tariff,tariff_per_km\n500,1000,22\n,2000,20\n"
REQUESTS = f"request_id,origin,destination,wagons,rate\nR1,{MINE},{PORT},6,90000\n"


def code(station):
    return station[-7:-1]


def run(at, to, km, **more):
    """A loaded wagon that has not yet left its origin, unless it says otherwise."""
    return {"at": at, "origin": at, "to": to, "km": km, "weight": 68} | more


def export(*wagons, days=0):
    return exports.export(*({"at": MINE} | wagon for wagon in wagons), now=exports.NOW + timedelta(days))


def write_case(folder, *wagons, toml="", **files):
    for name, text in ({"fleet": export(*wagons), "requests": REQUESTS, "tariffs": TARIFFS} | files).items():
        if text is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    period = "" if "start" in toml else f"start = {exports.TODAY}\ndays = 21\nlookahead_days = 20\n"
    (folder / "case.toml").write_text(f"{period}spread = 0\n{toml}", encoding="utf-8")
    return folder
