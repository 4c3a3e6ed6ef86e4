from datetime import date

import pytest

from railplan.analysis.scenarios.comparison import describe
from railplan.analysis.scenarios.reading import scenarios_from
from railplan.analysis.scenarios.variant import vary
from railplan.model.problems import InputError
from tests.files import A, B, C, read

TENTH, LAST = date(2027, 4, 10), date(2027, 4, 30)
FLEET = (
    "station,date,wagons,pool,lease_end,return_station\n"
    f"{A},2027-04-01,4,ООО Банк,{TENTH},{B}\n{A},2027-04-01,2,ООО Банк,,\n{A},2027-04-01,10,Разрез,,\n"
)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return read(
        tmp_path_factory.mktemp("case"),
        "redirect_fee = 500",
        fleet=FLEET,
        requests=f"request_id,origin,destination,wagons,rate,volume_ids\nR7,{A},{B}|{C},10,900,GU\n",
        volumes="volume_id,wagons\nGU,8\n",
        pools=f"pool,origin\nРазрез,{A}\n",
    )


def varied(case, **changes):
    scenario = scenarios_from([{"name": "x", **changes}], case)[-1]
    return vary(case, scenario), list(describe(scenario, case))


@pytest.mark.parametrize(("given", "fee", "told"), [(0, 0, "redirection costs 0"), (False, None, "no redirection")])
def test_the_fee_is_changed_or_lifted(case, given, fee, told):
    variant, changes = varied(case, settings={"redirect_fee": given})
    assert (variant.settings.redirect_fee, changes) == (fee, [told])
    assert varied(case, settings={"max_pace": 2})[0].settings.redirect_fee == 500


def test_a_shared_volume_is_set_and_that_of_lanes_follows_its_request(case):
    variant, _ = varied(
        case, shared_volumes={"volume_id": "gu", "wagons": 30}, volumes={"factor": 2, "request_id": "R7"}
    )
    assert (variant.volumes.rows(), variant.requests["wagons"].to_list()) == ([("GU", 30), ("R7/*", 20)], [20, 20])
    assert (
        varied(case, bans={"kind": "loaded", "request_id": "R7"})[0]
        .bans["request_id"]
        .equals(case.requests["request_id"])
    )


def test_a_freed_pool_fits_every_request(case):
    assert varied(case, free_pools="разрез")[0].pools.rows() == [("Разрез", None, None, None)]


@pytest.mark.parametrize(
    ("change", "leases"),
    [
        ({"extend_leases": {"pool": "Банк", "until": LAST}}, [(LAST, B), (None, None)]),
        ({"extend_leases": {"pool": "Банк"}}, [(None, None), (None, None)]),
        ({"end_leases": {"pool": "Банк", "date": LAST}}, [(TENTH, B), (LAST, None)]),
        ({"end_leases": {"pool": "Банк", "date": TENTH, "return_station": "Шуйская"}}, [(TENTH, A), (TENTH, A)]),
    ],
)
def test_a_lease_is_only_lengthened_or_only_shortened(case, change, leases):
    variant, [told, *more] = varied(case, **change)
    assert ["return after the horizon" in one for one in more] == [True] * (leases[0] == (None, None))
    assert variant.fleet.select("lease_end", "return_station").rows() == [*leases, (None, None)]
    assert told.startswith("the lease of ООО Банк")


@pytest.mark.parametrize(
    ("change", "wagons"),
    [
        ({"fleet": {"factor": 1.5, "pool": "Разрез"}}, 15),
        ({"lease_out": {"wagons": 3, "rent_per_day": 1, "pool": "Разрез"}}, 7),
        ({"hire_in": {"wagons": 3, "rent_per_day": 1, "station": A, "pool": "Разрез"}}, 13),
    ],
)
def test_wagons_come_and_go_in_one_pool(case, change, wagons):
    fleet = varied(case, **change)[0].fleet
    assert dict(fleet["pool", "wagons"].group_by("pool").sum().rows()) == {"Разрез": wagons, "ООО Банк": 6}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"free_pools": ["Банк"]}, "may load anything already"),
        ({"free_pools": ["Разрес"]}, "Did you mean Разрез?"),
        ({"extend_leases": {"pool": "Разрез"}}, "has a lease that ends sooner"),
        ({"end_leases": {"pool": "Разрез", "date": LAST, "return_station": "Окт"}}, "not to a railway"),
        ({"shared_volumes": {"volume_id": "R7/*", "wagons": 1}}, "no shared volume"),
        ({"settings": {"redirect_fee": True}}, "or false for no redirection"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(case, change, cause):
    with pytest.raises(InputError, match=cause):
        varied(case, **change)
