"""A first visit in Chromium: from an export, a request sheet and two typed tariffs to orders."""

import shutil

import pytest
from playwright.sync_api import expect

from tests.desk.month import HOSTILE, WAGONS
from tests.desk.test_case_files import workbook

MINE, PORT, PLANT = "РУДНИЧНАЯ (768207)", "ПОРТОВАЯ (010407)", "ЗАВОДСКАЯ (864207)"
ORE = "Рудничная;Портовая;руда;1;77 700;подтверждена;14.04.2027"
SAND = "Рудничная;Заводская;песок;1;55 500;подтверждена"


def excel(name, *lines):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": workbook(Лист1="\n".join(lines))}


def export_of(day, name="report (3).xlsx"):
    """One wagon is free at the mine. The others are on their way from it, and so show the distances."""
    header = "Номер вагона;Станция отправления;Станция операции;Дата и время операции;Станция назначения"
    runs = zip(WAGONS, (PORT, MINE, MINE), (MINE, PORT, PLANT), (0, 600, 300), (0, 69000, 69000), strict=True)
    rows = [f"{number};{origin};{MINE};{day} 07:00;{goal};{km};{load}" for number, origin, goal, km, load in runs]
    return excel(name, "Дислокация", f"{day} 08:00", "", f"{header};Расстояние оставшееся (км);Вес груза (кг)", *rows)


def sheet(name, *rows):
    return excel(name, "Станция отправления;Станция назначения;Груз;Кол-во вагонов;Ставка;Статус;Погрузка по", *rows)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def drop(page, step, *files):
    page.locator(f"#step-{step} [type=file]").set_input_files(files)


def type_tariffs(page):
    page.get_by_label("Up to, km, band 1").fill("500")
    page.get_by_label("Tariff a wagon, band 1").fill("1 000")
    page.get_by_label("Tariff a wagon, band 2").fill("2000")


@pytest.fixture
def arrive(browse, start_server, workspace):
    """At a desk that has users and nothing else."""
    for path in workspace.iterdir():
        if path.is_dir() and path.name != "desk":
            shutil.rmtree(path)
    return lambda **context: browse(start_server()[1], "pat", **context)


def test_a_first_visit_in_the_middle_of_a_month_ends_in_that_days_orders(arrive):
    page = arrive()
    expect(page.locator("h1")).to_have_text("Your first plan")
    expect(page.locator(".way > li h2 .tag")).to_have_text(["to do"] * 4)

    drop(page, "export", export_of("14.04.2027"))
    expect(page.locator("#step-export .facts li")).to_have_text(["3 wagons", "3 stations"])
    expect(page.locator("main > header")).to_contain_text("2027-04-14 to 2027-04-30")
    expect(page.locator("[aria-current=step]")).to_have_id("step-requests")
    expect(page.get_by_role("alert")).to_have_count(0)

    type_tariffs(page)
    drop(page, "requests", sheet("Книга1.xlsx", ORE, SAND))
    expect(page.locator("#step-requests .facts li")).to_have_text(["2 requests", "2 wagons to load"])
    expect(page.get_by_label("Tariff a wagon, band 1")).to_have_value("1 000")  # typed before the drop
    expect(page.locator("#plan")).to_contain_text("First, step 3")
    expect(page.get_by_role("alert")).to_have_count(0)
    press(page, "Save the tariffs")
    expect(page.locator(".way > li h2 .tag")).to_have_text(["done", "done", "done", "to do"])

    press(page, "Make the plan")
    press(page, "Put in force")
    expect(page.locator("h1")).to_contain_text("2027-04-14")
    first = page.request.get("/api/orders").json()["orders"][0]
    assert (first["wagon_number"], first["depart_date"], first["status"]) == (WAGONS[0], "2027-04-14", "issued")
    page.goto("/cases/2027-04")
    expect(page.locator(".way > li h2 .tag")).to_have_text(["done"] * 4)


def test_newer_files_replace_the_last_and_a_month_is_deleted_on_a_phone(arrive):
    page = arrive(viewport={"width": 390, "height": 800})
    drop(page, "export", export_of("14.04.2027"), sheet("Заявки.xlsx", ORE, SAND))
    facts, told = page.locator("#step-requests .facts li").first, page.locator("#last-change")
    expect(facts).to_have_text("2 requests")

    name = f"Заявки испр {'очень_' * 8}{HOSTILE[:4]}.xlsx"
    drop(page, "requests", sheet(name, ORE, SAND.replace("подтверждена", "отменена")))
    expect(told).to_contain_text(f"{name} replaced Заявки.xlsx")
    expect(facts).to_have_text("1 request")
    expect(page.locator("#unread-files")).to_have_count(0)
    for button in page.locator("#files .files button").all():
        box = button.bounding_box()
        assert box["x"] >= 0 and box["x"] + box["width"] <= 390
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    press(page, "Undo")
    expect(facts).to_have_text("2 requests")

    drop(page, "requests", export_of("15.04.2027"))  # its header outweighs the place where it was dropped
    expect(told).to_contain_text("of 2027-04-15 08:00, replaced report (3).xlsx")
    expect(page.locator("main > header")).to_contain_text("2027-04-15 to 2027-04-30")
    type_tariffs(page)
    page.get_by_text("Earlier exports").click()
    page.locator("#earlier").get_by_role("button").click()
    expect(page.locator("#earlier")).to_have_count(0)
    expect(page.get_by_label("Up to, km, band 1")).to_have_value("500")

    drop(page, "requests", sheet("Заявки.xlsx", ORE.replace("Портовая", "Порт")))
    page.locator("#unknown-stations [name=other]").fill("Партовая")
    press(page, "Keep this choice")
    expect(page.locator("#unknown-stations").get_by_role("alert")).to_contain_text("Did you mean ПОРТОВАЯ")

    page.goto("/cases")
    page.get_by_label("First day").fill("2027-04-01")
    press(page, "Start the month")
    expect(page.get_by_text("That month has been started already")).to_be_visible()
    press(page, "Delete the month's files")
    expect(page.locator("h1")).to_have_text("Your first plan")
