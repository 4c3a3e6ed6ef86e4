from tests.files import CLEAN, A, B, C, errors, read, warnings_of

DELAYS = "kind,days,actual_days,share\nloaded,9,10,1\nloaded,77,80,1\n"


def test_only_the_request_with_no_route_is_named(tmp_path):
    case = read(tmp_path, requests=CLEAN["requests"] + f"R2,{A},{C},1,1\nR3,{B},{C},1,1\n")
    assert warnings_of(case) == [f"requests.csv, row 3: no route from {A} to {C}: the request stays unserved."]


def test_an_unknown_request_is_named_once_in_each_table(tmp_path):
    actuals = "request_id,date,wagons\nR1,2027-04-01,1\nR9,2027-04-01,1\nR9,2027-04-02,1\n"
    waybills = f"wagon_number,origin,destination,date,request_id\n52266772,{A},{B},2027-04-01,R8\n"
    assert warnings_of(read(tmp_path, actuals=actuals, waybills=waybills)) == [
        'actuals.csv, row 3, column "request_id": no request "R9" in requests.csv.',
        'waybills.csv, row 2, column "request_id": no request "R8" in requests.csv.',
    ]


def test_delays_are_named_only_if_all_of_a_kind_fit_no_route(tmp_path):
    assert warnings_of(read(tmp_path, delays=DELAYS)) == []
    (warning,) = warnings_of(read(tmp_path, delays=DELAYS + "empty,9,10,1\n"))
    assert warning.startswith('delays.csv, row 4, column "days": the delays of empty runs change nothing')


def test_a_faulty_table_is_not_echoed_by_those_that_refer_to_it(tmp_path):
    assert len(errors(tmp_path, routes=CLEAN["routes"].replace(A, "nowhere"))) == 1
