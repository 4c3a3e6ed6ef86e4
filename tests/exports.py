"""Location exports of the morning of 10 April, on a small railway whose lanes have norms of their own."""

from datetime import date, datetime, timedelta

from tests.analysis.learn.world import wagon_number
from tests.files import A, B, C, write_case

NOW = datetime(2027, 4, 10, 6)
TODAY = NOW.date()
MINE, PORT, PLANT, HALT = A, B, C, "Разъезд 7"
HEADERS = {
    "at": "Станция операции",
    "seen": "Дата и время операции",
    "to": "Станция назначения",
    "km": "Расстояние оставшееся (км)",
    "weight": "Вес груза, тонны",
    "word": "Состояние вагона",
    "did": "Операция",
    "origin": "Станция отправления",
    "left": "Дата и время отправления",
    "cargo": "Груз",
}
# A loaded run has two days at each end. Wagons cover 200 km a day to the port, and 500 to the plant.
ROUTES = "origin,destination,loaded_days,empty_days,empty_tariff,distance_km\n" + "".join(
    f"{one},{other},{days + 4},{days},1000,{km}\n"
    for a, b, days, km in ((MINE, PORT, 5, 1000), (MINE, PLANT, 4, 2000), (PORT, PLANT, 3, 900))
    for one, other in ((a, b), (b, a))
)
TO_PORT = {"at": HALT, "origin": MINE, "to": PORT, "km": 400, "weight": 68}
AT_PORT = {"at": PORT, "origin": MINE, "to": PORT, "weight": 68}
number = wagon_number


def ago(days, now=NOW):
    return {"seen": now - timedelta(days)}


def export(*wagons, now=NOW, without=()):
    """Each wagon is empty at the mine, and just seen, unless it says otherwise. Any other key is a header."""
    rows = [{"at": MINE, "seen": now, "weight": 0} | wagon for wagon in wagons]
    keys = [key for key in {**HEADERS, **{key: 0 for row in rows for key in row}} if key not in without]

    def cell(value):
        return "" if value is None else f"{value:%d.%m.%Y %H:%M}" if isinstance(value, date) else str(value)

    header = ";".join(["Номер вагона", *(HEADERS.get(key, key) for key in keys)])
    lines = [";".join([number(k), *(cell(row.get(key)) for key in keys)]) for k, row in enumerate(rows)]
    return "\n".join([f"Дислокация на {now:%d.%m.%Y %H:%M}", header, *lines, ""])


def write_month(folder, *wagons, settings="", without=(), **tables):
    """The rest of April, from the morning of the export."""
    folder.mkdir(exist_ok=True)
    write_case(folder, **{"routes": ROUTES, "fleet": export(*wagons, without=without)} | tables)
    (folder / "case.toml").write_text(f"start = {TODAY}\ndays = 21\nlookahead_days = 20\n{settings}", encoding="utf-8")
    return folder
