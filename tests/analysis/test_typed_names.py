"""`explain` and `quote` take the names that a case's files take."""

import pytest

from railplan.analysis.explain import explain_request
from railplan.analysis.quotes import enquiry_for
from railplan.model.problems import InputError
from tests.exports import MINE, PLANT, PORT
from tests.operators import HEADER, Operator, free

REQUESTS = f"""{HEADER},client,volume_ids
R1,{MINE},{PORT} или {PLANT},1,50000,ООО Дуб,№ 0012
R2,{MINE},{PORT},1,40000,ООО Клён,13
R3,{MINE},{PORT},1,40000,АО Клён,13
"""


@pytest.fixture
def plan(tmp_path):
    return Operator(tmp_path).plan(free(), requests=REQUESTS, volumes="volume_id,wagons\n12,4\n13,3\n")


def test_a_request_with_two_ports_is_explained_by_its_lanes(plan):
    rows = [one.row for one in explain_request(plan, "r1") if one.row["period"] == 0]
    assert {row["destination"] for row in rows} == {PORT, PLANT} and sum(row["served"] for row in rows) == 1


def test_a_quote_takes_a_client_and_volumes_as_the_files_spell_them(plan):
    enquiry = enquiry_for(plan, MINE, PORT, client="Дуб", volume_id="№ 0012, 13")
    assert (enquiry.client, enquiry.volume_ids) == ("ООО Дуб", "12|13")
    for typed in ({"client": "Клён"}, {"client": "АО Дуб"}, {"volume_id": "12, 14"}):
        with pytest.raises(InputError):
            enquiry_for(plan, MINE, PORT, **typed)
