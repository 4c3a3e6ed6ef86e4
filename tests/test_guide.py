"""Follows the commands of docs/guide.md word for word, on files shaped like a planner's own."""

import re
import shlex
import subprocess
import sys
import tomllib
from datetime import datetime
from pathlib import Path

import openpyxl

from railplan.desk.months import FIRST_RULES
from railplan.model.messages import phrases

GUIDE = (Path(__file__).parent.parent / "docs" / "guide.md").read_text(encoding="utf-8")
MINE, PORT, PLANT = "Рудничная (768207)", "Портовая (010407)", "Заводская (864207)"
SEEN = "31.03.2027 08:00"
FILES = {
    "april/tariffs.xlsx": [["Расстояние, км", "Тариф, руб"], ["до 500", 10000], ["свыше 500", 20000]],
    "april/Выгрузка с портала.xlsx": [
        ["Дислокация вагонов"],
        [SEEN],
        [],
        [
            "Номер вагона",
            "Станция операции",
            "Дата и время операции",
            "Станция назначения",
            "Расстояние оставшееся (км)",
            "Вес груза (кг)",
        ],
        [52266772, MINE, SEEN, MINE, 0, 0],
        [52266780, MINE, SEEN, PLANT, 300, 69000],
        [52266798, MINE, SEEN, PORT, 2600, 69000],
    ],
    "april/Заявки от продаж.xlsx": [
        ["Заявки на апрель"],
        [
            "№ заявки",
            "Станция отправления",
            "Станция назначения",
            "Груз",
            "Кол-во вагонов",
            "Ставка/вагон, руб (в т.ч. НДС 22%)",
            "Погрузка по",
        ],
        ["R1", "Рудничная", "Портовая", "руда", 2, "61 000,00", datetime(2027, 4, 6)],
        ["R2", None, "Заводская", "щебень", 3, 1220, datetime(2027, 4, 4)],
        ["Итого", None, None, None, 5],
    ],
}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, flags=re.DOTALL)


def test_the_guide_leads_from_two_excel_files_to_orders(tmp_path):
    (tmp_path / "april").mkdir()
    for name, rows in FILES.items():
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / name)
    (tmp_path / "april/case.toml").write_text(blocks("toml")[0], encoding="utf-8")

    said = {}
    for block in blocks("sh"):
        words = shlex.split(block.replace("\\\n", " "))
        if words[1] == "desk":  # tests/desk has the work in a browser
            continue
        done = subprocess.run([sys.executable, "-m", *words], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        said[words[1]] = done.stdout

    assert list(said) == ["validate", "plan", "report", "explain", "quote"]
    assert "Other work pays more" in said["explain"]
    header, *rows = openpyxl.load_workbook(tmp_path / "april-plan/plan.xlsx")["Wagon orders"].values
    orders = [dict(zip(header, row, strict=True)) for row in rows]
    first_runs = [order for order in orders if order["Leaves"] <= datetime(2027, 4, 6)]
    # The loaded wagon reaches the plant on 2 April, is unloaded by the 4th, and comes back for the ore.
    assert [(o["Wagon"], o["To code"], o["Request"], o["Rate or tariff"]) for o in first_runs] == [
        ("52266772", "010407", "R1", 50000),
        ("52266780", "768207", None, -11200),
        ("52266780", "010407", "R1", 50000),
    ]
    assert "Задания вагонам" in openpyxl.load_workbook(tmp_path / "april-ru/plan.xlsx").sheetnames


def test_the_guide_calls_pages_and_buttons_by_their_names():
    at_the_desk = " ".join(GUIDE.partition("## The same in commands")[0].split())
    names = {
        phrase["en"]
        for topic in ("desk", "desk_columns", "desk_tables", "pages", "visit", "outbox", "size")
        for phrase in phrases(topic).values()
    }
    assert set(re.findall(r"\*\*(.+?)\*\*", at_the_desk)) - names == set()


def test_the_guide_and_the_desk_start_with_the_same_rules():
    assert FIRST_RULES.items() <= tomllib.loads(blocks("toml")[0]).items()
