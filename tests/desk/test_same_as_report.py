"""For one plan, the desk, its report and the analysts' query give the same figures and charts."""

import base64
import json
import re
import zlib
from html import unescape

import pytest

from railplan import plan_case, read_case
from railplan.model.options import Options
from railplan.record.query import query
from railplan.runs.publish import Destination, publish_plan
from tests.desk.month import FILES, HOSTILE, MINE, PLANT, PORT, WAGONS, rows_of


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The small month with costs to share, and room at the mine for only two loadings a day."""
    top = tmp_path_factory.mktemp("same")
    files = FILES | {
        "case.toml": FILES["case.toml"] + "idle_cost_per_day = 10\n",
        "stations.csv": f"station,name,lat,lon,max_loadings_per_day\n"
        f"{MINE},Mine,55,60,2\n{PORT},Port,60,30,\n{PLANT},Plant,54,87,\n",
        "requests.csv": FILES["requests.csv"].replace(f"{PORT},2,", f"{PORT},1,"),
        "fleet.csv": "wagon_number,station,date\n" + "".join(f"{number},{PORT},2027-04-01\n" for number in WAGONS),
    }
    (top / "case").mkdir()
    for name, text in files.items():
        (top / "case" / name).write_text(text, encoding="utf-8")
    publish_plan(plan_case(read_case(top / "case")), Options(), Destination(top / "workspace", reports=False))
    return top / "workspace"


@pytest.fixture
def desk(open_desk, planned):
    return open_desk(workspace=planned)


def report_of(desk, lang):
    """Its HTML, and the data of its sections."""
    page = desk.get(f"/runs/{desk.get('/api/orders').json()['run_id']}/report.html", params={"lang": lang}).text
    packed = re.search(r'id="data">([^<]*)', page)[1]
    return page, json.loads(zlib.decompress(base64.b64decode(packed)))["sections"]


def first_cards(page):
    cards = re.search(r'(?s)<dl class="cards".*?</dl>', page)[0]
    return [unescape(text) for text in re.findall(r"<d[td][^>]*>([^<]+)", cards)]


@pytest.mark.parametrize("lang", ["en", "ru"])
def test_the_month_and_the_map_have_the_reports_figures_and_charts(desk, lang):
    report, sections = report_of(desk, lang)
    month, flows = (desk.get(page, params={"lang": lang}).text for page in ("/month", "/map"))
    assert first_cards(month) == first_cards(report)
    assert re.sub(r"\D", "", first_cards(month)[1]) == str(77_700 + 55_500 - 2 * 1000 - 10 * (10 + 2 * 5))

    drawn = [
        json.loads(chart) for chart in re.findall(r'<script type="application/json">(.*?)</script>', month + flows)
    ]
    assert len(drawn) == 5  # loadings, fleet, clients, bottlenecks and the map
    assert [chart for chart in drawn if chart not in [section["chart"] for section in sections]] == []


def test_profit_by_client_is_the_same_in_the_report_at_the_desk_and_in_sql(desk, planned):
    """Each client has one load of three days, so each bears half of 2,000 for empty runs and 200 for standing."""
    tables = [{column["header"]: column["values"] for column in one["table"] or ()} for one in report_of(desk, "en")[1]]
    (in_report,) = [list(zip(table["Client"], table["Profit"], strict=True)) for table in tables if "Profit" in table]
    at_desk = [(row["Client"], row["Profit"]) for row in rows_of(desk.get("/month?export=clients").content)]
    with query(planned, "SELECT client, profit FROM profit_by_client") as result:
        assert result.fetchall() == at_desk == in_report == [("Северсталь", 76_600), (HOSTILE, 54_400)]
