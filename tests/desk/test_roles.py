"""Each role's work, in Chromium against a real server with real workers."""

import shutil

import httpx
from playwright.sync_api import expect

from tests.desk.month import FILES, HOSTILE, MINE, PASSWORD, PORT, WAGONS, export, rows_of

PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True}


def as_file(name, content):
    return {"name": name, "mimeType": "text/csv", "buffer": content if isinstance(content, bytes) else content.encode()}


def press(page, name, within="body"):
    page.locator(within).get_by_role("button", name=name, exact=True).first.click()


def go(page, name):
    page.locator(".side").get_by_role("link", name=name).click()
    expect(page.locator(f".side [aria-current]:has-text('{name}')")).to_be_in_viewport(ratio=0.9)


def download(page):
    with page.expect_download() as file:
        page.get_by_role("link", name="Download for Excel").first.click()
    return rows_of(file.value.path().read_bytes())


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_planner_goes_from_faulty_files_to_a_plan_in_force(browse, start_server, workspace):
    shutil.rmtree(workspace / "runs")
    page = browse(start_server()[1], "pat")
    requests = FILES["requests.csv"].replace(",rate,", ",Договорились,").replace(f"ORE,{MINE}", "ORE,Рудник")
    files = {name: FILES[name] for name in ("stations.csv", "routes.csv", "fleet.csv")}
    page.get_by_label("Drop the export here").set_input_files(
        [as_file(*file) for file in (files | {"requests.csv": requests}).items()]
    )

    page.get_by_label("First day").fill("2027-04-01")
    page.get_by_label("Last day").fill("2027-04-30")
    press(page, "Save the days")
    expect(page.locator("h1")).to_have_text("April 2027")
    page.get_by_label('What "Договорились" is').select_option("rate")
    expect(page.get_by_role("button", name="Make the plan")).to_be_disabled()
    press(page, "Keep this choice", "#table-requests")
    expect(page.locator("#mappings")).to_contain_text("Договорились")
    expect(page.locator("td.faulty")).to_have_text("Рудник")
    page.get_by_label('What "Рудник" is').fill(f"Рудничная ({MINE})")
    press(page, "Keep this choice", "#unknown-stations")
    expect(page.get_by_text("The files have no errors")).to_be_visible()

    page.get_by_text("Change the days").click()
    page.get_by_label("Last day").fill("2027-03-10")
    press(page, "Save the days")
    expect(page.get_by_role("alert")).to_contain_text("The last day is before the first")
    page.get_by_label("Last day").fill("2027-04-10")
    press(page, "Make the plan")
    expect(page.locator("#plan").get_by_role("alert")).to_contain_text("not saved")
    press(page, "Save the days")
    expect(page.locator("#last-change")).to_contain_text("2027-04-01 to 2027-04-10")

    press(page, "Make the plan")
    press(page, "Cancel")
    press(page, "Run it again")
    expect(page.locator(".stages")).to_be_visible()
    page.reload()
    expect(page.locator(".cards").first).to_contain_text("204,300")  # less three runs back, at 1,000 and the fee
    assert page.request.get("/api/orders").status == 404
    press(page, "Put in force")
    expect(page.locator("h1")).to_contain_text("Orders")
    in_force = page.request.get("/api/orders").json()["run_id"]

    page.goto(f"/runs/{in_force}")
    page.get_by_text("Try a what-if").click()
    page.get_by_label("Name").fill("Dearer")
    page.get_by_label("Rates", exact=True).fill("10")
    press(page, "Make a draft")
    expect(page.locator("#comparison")).to_contain_text("+21,090")
    assert page.request.get("/api/orders").json()["run_id"] == in_force


def test_a_dispatcher_takes_in_the_morning_and_overrules_it(browse, start_server):
    url = start_server()[1]
    page = browse(url, "dana")
    page.get_by_label("Drop the morning's export").set_input_files(as_file("Дислокация.csv", export(away=WAGONS[0])))
    press(page, "Replan")
    change = page.locator("#grid-changes tbody tr", has_text=WAGONS[0])
    expect(change).to_contain_text("loaded, Рудничная →")
    expect(change).to_contain_text("late")
    expect(page.get_by_role("alert")).to_contain_text("grave warning")  # a quarter of the revenue is lost
    expect(page.locator("#decide")).to_contain_text("A planner decides")
    httpx.post(f"{url}/api/runs/{page.url.split('/')[-1]}/force", auth=("pat", PASSWORD)).raise_for_status()

    go(page, "Today")
    page.get_by_label("The day after").click()
    expect(page.locator("#grid-by_station tbody tr:not(.aside)")).to_have_count(1)
    (order,) = download(page)
    assert (order["Wagons"], order["To, code"], order["Wagon numbers"]) == (2, PORT, " ".join(WAGONS[1:]))

    go(page, "Wagons")
    page.wait_for_load_state()
    page.keyboard.type(f"/{WAGONS[1][-4:]}\n")
    expect(page.locator("#grid-chain")).to_contain_text("ORE")
    page.locator("#grid-next_jobs tr", has_text="SAND").get_by_role("button", name="Send").click()
    expect(page.locator("#grid-pins")).to_contain_text("awaits a replan")
    press(page, "Replan and see the cost")
    expect(page.locator(".cards div", has_text="The pins cost")).to_contain_text("a fair amount")  # ore less sand
    press(page, "Put in force")
    expect(page.locator("h1")).to_contain_text("in force")
    assert page.request.get(f"/api/orders?wagon_number={WAGONS[1]}").json()["orders"][0]["request_id"] == "SAND"


def test_sales_find_why_not_more_and_quote_from_a_phone(browse, start_server):
    page = browse(start_server()[1], "sam", **PHONE)
    page.get_by_label("Client", exact=True).select_option(HOSTILE)
    expect(page.locator("td.request_id")).to_have_text(["SAND"])
    expect(page.locator("#totals .figure")).to_have_text(["2", "0", "1"])  # ordered, loaded and planned
    page.reload()
    expect(page.locator("td.standing")).to_contain_text("in part")
    expect(page.locator(".aside")).to_contain_text("at least")
    assert fits_the_screen(page)

    page.get_by_role("link", name="SAND").click()
    page.get_by_role("link", name="Quote this lane").click()
    page.get_by_label("Day of loading").fill("2027-04-03")
    press(page, "Get a quote")
    expect(page.locator("#quotes .figure")).to_contain_text("55,")
    page.get_by_label("Wagons").fill("2")
    press(page, "Price this volume")
    expect(page.locator("#volume .figure")).to_have_text("66,600")  # they take the place of one sand and one ore
    expect(page.locator("#volume .figure")).to_be_in_viewport(ratio=1, timeout=5000)
    assert fits_the_screen(page)

    go(page, "Price sheet")
    assert {(row["From"], row["To"]) for row in download(page)} == {
        ("Рудничная", "Портовая"),
        ("Рудничная", "Заводская"),
    }


def test_the_director_sees_the_month_and_clicks_a_station_in_russian(browse, start_server):
    page = browse(start_server()[1], "dora", locale="ru-RU", **PHONE)
    expect(page.locator(".cards div", has_text="Прибыль за месяц")).to_contain_text("210 900")
    expect(page.locator("#grid-clients tbody tr").first).to_contain_text("155 400")
    expect(page.locator("#chart-loadings .legendtext")).to_have_text("В плане")
    assert fits_the_screen(page)
    page.locator("#grid-clients").get_by_role("link", name="Клиент").focus()
    page.keyboard.press("Enter")
    expect(page.locator("#grid-clients tbody tr").first).to_contain_text(HOSTILE)

    go(page, "Карта")
    page.locator(".map .trace:has(+ .trace .textpoint) .point").last.click(force=True)
    expect(page.locator("#balance h2")).to_contain_text("Рудничная")
    expect(page.locator("#balance .legendtext").last).to_have_text("Остаток на конец дня")
    assert f"station={MINE}" in page.url and fits_the_screen(page)

    go(page, "Прошлые месяцы")
    expect(page.locator("tbody tr")).to_contain_text("210 900")
    press(page, "Выйти")
    expect(page.get_by_label("Пароль")).to_be_visible()
