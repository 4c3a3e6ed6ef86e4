"""One small month whose every figure can be worked out on paper, as files and as a desk.

Three wagons stand at the mine. On 3 April two load ore at 77,700 and one loads sand at 55,500, so the profit is
210,900. The second wagon of sand is declined. An empty run takes two days and costs 1,000.
"""

import io
import re
import sys
from html import unescape
from itertools import permutations

import openpyxl

from railplan.desk.worker import do_job
from railplan.record.desk.folder import put_bytes
from railplan.record.desk.jobs import Jobs

MINE, PORT, PLANT = "768207", "010407", "864207"
WAGONS = ("52266772", "52266780", "52266798")
HOSTILE = "=1+1</script><img src=x onerror=alert(1)>{{7*7}}'; DROP TABLE runs; --"
HOLD = {"action": "hold", "wagon_number": WAGONS[0], "until": "2027-04-05"}
PASSWORD = "correct horse battery"
USERS = {"pat": "planner", "dana": "dispatcher", "sam": "sales", "dora": "director"}
IDLE_WORKER = (sys.executable, "-I", "-S", "-c", "import time; time.sleep(600)")

FILES = {
    "case.toml": "# April\nstart = 2027-04-01\ndays = 10\nlookahead_days = 0\n",
    "stations.csv": f"station,name,lat,lon\n{MINE},Рудничная,55,60\n{PORT},Портовая,60,30\n{PLANT},Заводская,54,87\n",
    "routes.csv": "origin,destination,loaded_days,empty_days,empty_tariff,distance_km\n"
    + "".join(f"{origin},{destination},3,2,1000,600\n" for origin, destination in permutations((MINE, PORT, PLANT), 2)),
    "requests.csv": "request_id,origin,destination,wagons,rate,client,cargo,first_date,last_date\n"
    f"ORE,{MINE},{PORT},2,77700,Северсталь,руда,2027-04-03,2027-04-03\n"
    f'SAND,{MINE},{PLANT},2,55500,"{HOSTILE}",песок,2027-04-03,2027-04-03\n',
    "fleet.csv": "wagon_number,station,date\n" + "".join(f"{number},{MINE},2027-04-01\n" for number in WAGONS),
}


def export(away):
    """The morning of 2 April. The wagon `away` is still two days from the mine, so it misses its load."""
    header = (
        "Номер вагона;Станция операции;Дата и время операции;"
        "Станция назначения;Расстояние оставшееся (км);Вес груза (кг)"
    )
    rows = [f"{n};{PORT if n == away else MINE};02.04.2027 07:00;{MINE};{600 * (n == away)};0" for n in WAGONS]
    return "\n".join([header, *rows]).encode()


def store(case, files):
    """Texts or bytes, under their own names whatever they hold, as in a folder that was put together by hand."""
    case.folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        put_bytes(case.folder / name, content.encode() if isinstance(content, str) else content)


def finish(workspace, job_id):
    """Does a job here and now, in place of the idle worker that the desk started for it."""
    job = Jobs(workspace).get(job_id)
    do_job(job)
    return job.state()


def text_of(response):
    return " ".join(unescape(re.sub(r"<script.*?</script>|<[^>]*>", " ", response.text, flags=re.DOTALL)).split())


def rows_of(workbook: bytes):
    header, *rows = openpyxl.load_workbook(io.BytesIO(workbook)).active.values
    return [dict(zip(header, row, strict=True)) for row in rows]
