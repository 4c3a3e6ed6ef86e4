"""Three days at a desk where much goes wrong, and then every page and download that its links lead to."""

import base64
import io
import json
import re
import zlib
from html import unescape
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import openpyxl

from railplan.model.messages import LANGUAGES
from tests.desk.jargon import jargon_in
from tests.desk.month import FILES, MINE, PLANT, PORT, WAGONS, export, finish, text_of
from tests.desk.test_jobs import kill_worker

# No request has a number, and two share a lane.
REQUESTS = (
    "Откуда,Куда,Вагонов,Ставка,Клиент,Дата начала,Дата окончания,Минимум вагонов,Менеджер\n"
    f"{MINE},{PORT},2,77700,Северсталь,03.04.2027,03.04.2027,1,Анна\n"
    f"{MINE},{PORT},9,66600,Евраз,03.04.2027,09.04.2027,,Анна\n"
    f"{PLANT},{MINE},2,55500,Мечел,01.04.2027,01.04.2027,,Олег\n"
)
SOUND = FILES | {
    "case.toml": FILES["case.toml"] + "max_pace = 1\nvat_percent = 22\n",
    "requests.csv": REQUESTS,
    "pins.csv": f"action,wagon_number,request_id\nsend,{WAGONS[2]},{PLANT}-{MINE}\n",
    "forecast.csv": FILES["requests.csv"].splitlines()[0] + f"\nNEXT,{MINE},{PORT},2,700,,,,\n",
}
FAULTY = FILES | {
    "case.toml": FILES["case.toml"] + "max_pace = -1\n",
    "stations.csv": f"station,name,max_standing\n{MINE},Рудничная,5\n{PORT},Портовая,\n{PLANT},Заводская,\n",
    "routes.csv": "origin,destination,empty_days,empty_tariff\n" + "Рудничная,Портовая,два,1\n",
    "requests.csv": "Откуда,Куда,Вагонов,Ставка с НДС,Статус\nРудничная,Портвая,много,100,думают\n",
    "bans.csv": "kind,origin,first_date,last_date,Телеграмма\nникакие,Рудничная,03/04/2027,04/05/2027,12\n",
    "заметки.csv": "а,б\n1,2\n",
}
# The network comes from the export, which does not join the plant to the others. The requests are a daily plan.
EXPORTED = {
    "case.toml": FILES["case.toml"],
    "дислокация.csv": "Номер вагона;Станция операции;Дата операции;Станция назначения;Осталось км;Вес груза\n"
    f"{WAGONS[0]};Рудничная ({MINE});31.03.2027 07:00;Рудничная ({MINE});0;0\n"
    f"{WAGONS[1]};Портовая ({PORT});31.03.2027 07:00;Рудничная ({MINE});600;0\n"
    f"{WAGONS[2]};Заводская ({PLANT});31.03.2027 07:00;Заводская ({PLANT});0;0\n",
    "tariffs.csv": "from_km,to_km,tariff\n0,,1000\n",
    "requests.csv": "Дата погрузки,Откуда,Куда,Вагонов,Ставка\n"
    + "".join(f"0{day}.04.2027,Рудничная,{to},2,50000\n" for day in (3, 4, 5) for to in ("Портовая", "Заводская")),
}
_KEYS_OF_SHEETS = {"Request", "Заявка"}  # a workbook's column of requests can be read back, so it keeps their ids


def live_three_days(desk, workspace):
    """Gives forms that would now be refused, each with its address."""

    def job_of(answer):
        return answer.raise_for_status().json()["job_id"]

    def replan(day, away):
        content = export(away).replace(b"02.04", day)
        return finish(workspace, job_of(desk.post("/api/replan?name=export.csv", content=content))).run_id

    for case, files in (("sound", SOUND), ("faulty", FAULTY), ("exported", EXPORTED)):
        for name in sorted(files, reverse=True):
            desk.put(f"/api/cases/{case}/files/{name}", content=files[name].encode()).raise_for_status()
    finish(workspace, job_of(desk.post("/api/cases/faulty/plan", json={})))
    assert finish(workspace, job_of(desk.post("/api/cases/exported/plan", json={}))).run_id
    first = finish(workspace, job_of(desk.post("/api/cases/sound/plan", json={}))).run_id
    desk.post(f"/api/runs/{first}/force").raise_for_status()
    send = {"action": "send", "wagon_number": WAGONS[0], "request_id": "Рудничная → Портовая"}
    assert desk.post("/pins", data=send).status_code == 200
    desk.post(f"/api/runs/{replan(b'02.04', WAGONS[0])}/force").raise_for_status()
    desk.post(f"/api/runs/{(discarded := replan(b'03.04', None))}/discard").raise_for_status()
    desk.post(f"/api/runs/{(third := replan(b'03.04', WAGONS[1]))}/force").raise_for_status()
    entries = desk.get("/api/entries").json()["entries"]
    newest = {entry["kind"]: entry["entry_id"] for entry in reversed(entries)}
    desk.post(f"/record/{newest['export']}/withdraw").raise_for_status()
    finish(workspace, job_of(desk.post("/api/cases/sound/plan", json={})))
    kill_worker(workspace, job_of(desk.post("/api/replan")))
    finish(workspace, job_of(desk.post("/api/replan?name=export.csv&as_of=2027-04-04", content=b"a;b\n1;2\n")))
    return [
        (f"/record/{newest['routes']}/withdraw", {}),
        (f"/runs/{discarded}/force", {"expected": third, "anyway": "true"}),
        (f"/runs/{first}/discard", {}),
        (f"/runs/{first}/force", {"expected": first}),
        (f"/runs/{third}/what-if", {"label": "Пусто"}),
        (f"/runs/{third}/what-if", {"label": "Аренда", "wagons": "0", "origin": "Луна", "transit": "-100"}),
        (f"/runs/{third}/what-if", {"label": "Много", "rates": "1e9", "deal": "steal", "rent_per_day": "даром"}),
        ("/pins", {"action": "hold", "wagon_number": WAGONS[1]}),
        ("/pins", {"action": "hold", "wagon_number": WAGONS[1], "station": PLANT, "until": "2027-04-09"}),
        ("/pins", {"action": "send", "wagon_number": WAGONS[1], "request_id": f"{PLANT}-{MINE}"}),
        ("/pins", {"action": "fly", "wagon_number": "9" * 400, "until": "1999-01-01", "max_pace": "2"}),
        ("/quote", {"origin": MINE, "destination": PORT, "wagons": "5", "wagon_type": "ПВ"}),
        ("/cases/sound/plan", {"time_limit": "0", "gap": "2"}),
        ("/cases/sound/remove", {}),
        ("/today", {}),
    ]


def crawl(desk, lang):
    """One page of each kind: those that differ only by a day, a station or an order of rows are alike."""
    waiting, seen = ["/today", "/request?id=none", "/compare", "/runs/none", "/cases/faulty"], set()
    while waiting:
        url = urlsplit(address := waiting.pop(0))
        asked = {key: value if key in ("id", "tab", "export") else "" for key, value in parse_qsl(url.query)}
        kind = url.path, asked.get("export") or frozenset(asked.items() - {("run", ""), ("date", "")})
        if kind in seen or "lang" in asked or ".sort" in url.query or re.match("/static|/cases/.*/files/", address):
            continue
        seen.add(kind)
        yield address, (answer := desk.get(address))
        if "nav" in answer.text[:5000] and url.path != "/sign-in":
            waiting += [unescape(link).partition("#")[0] for link in re.findall(r'href="(/[^"]*)"', answer.text)]


def seen_in(answer):
    """The text, with that of fields, of questions and of a report's packed tables."""
    if "spreadsheet" in answer.headers["content-type"]:
        book = openpyxl.load_workbook(io.BytesIO(answer.content))
        columns = (column for sheet in book for column in sheet.iter_cols(values_only=True))
        cells = (str(cell) for column in columns if column[0] not in _KEYS_OF_SHEETS for cell in column)
        return " ".join(cell for cell in cells if not cell.isdecimal())
    page = re.sub(r"(?s)<style.*?</style>|<small>\d{6}</small>", "", answer.text)
    texts = [text_of(SimpleNamespace(text=page))]
    texts += re.findall(r'(?:<input name="\w+" value|title|aria-label|data-confirm)="([^"]*)"', page)
    for packed in re.findall(r'id="data">([^<]+)', page):
        sections = json.loads(zlib.decompress(base64.b64decode(packed)))["sections"]
        texts += [str(value) for one in sections for column in one["table"] or () for value in column["values"]]
    return unescape(" ".join(texts))


def test_no_page_of_a_desk_in_use_shows_a_key_a_flag_or_a_raw_id(desk, workspace):
    refused = live_three_days(desk, workspace)
    for lang in LANGUAGES:
        read_every_page(desk, refused, lang)


def read_every_page(desk, refused, lang):
    desk.cookies["lang"] = lang
    answers = [(f"{path} {sent}", desk.post(path, data=sent)) for path, sent in refused]
    assert [what for what, answer in answers if not 400 <= answer.status_code < 500] == []
    answers += crawl(desk, lang)
    assert [what for what, answer in answers if answer.status_code >= 500] == []
    texts = {what: seen_in(answer) for what, answer in answers}
    assert {what: found for what, text in texts.items() if (found := jargon_in(text))} == {}
    assert len(texts) > 150 and "Рудничная → Портовая (2)" in " ".join(texts.values())
