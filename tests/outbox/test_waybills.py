"""Each empty run goes out once, with its purpose and its consignee."""

from datetime import datetime

from tests.exports import AT_PORT, MINE, PLANT, PORT, export, number
from tests.operators import HURRY, at, free, on, returning
from tests.outbox.sender import MONTH_ALONE, requests, table

OAK = requests(("Oak",))


def actions(files):
    return [(text.split()[0], wagons) for text, wagons in table(files["corrections"], "What to do", "Wagon numbers")]


def test_a_waybill_has_codes_as_text_the_next_loads_client_and_no_wagon_that_is_not_free(we):
    we.plan(free(PORT), AT_PORT, free(MINE), requests=requests(("Oak", MINE, PORT, 3)))
    (file,) = we.send().values()
    assert file.name == "waybills_2027-04-10_01.xlsx"
    assert table(file)[1:] == [
        (datetime(2027, 4, 10), number(0), None, PORT, "Углеуральская", "010407", "Шуйская", "Oak", None, "for loading")
    ]


def test_an_order_that_stands_goes_out_once_over_replans_and_days(we, capsys):
    two = requests(("Oak", MINE, PORT, 2))
    we.plan(free(PORT), requests=two, toml=MONTH_ALONE)
    assert table(we.send()["waybills"], "Wagon") == [(number(0),)]
    assert we.send() == {} and "waybills_2027-04-10_01.xlsx" in capsys.readouterr().out.split("No new")[1]
    we.morning(0, free(PORT), free(PORT, hour=11), hour=12)
    second = we.send()["waybills"]
    assert second.name == "waybills_2027-04-10_02.xlsx" and table(second, "Wagon") == [(number(1),)]
    we.morning(1, free(PORT), returning(0, hour=15))
    assert we.issued() == ["overdue", "under_way"] and we.send() == {}
    second.unlink()
    assert we.send() == we.send("--again") == {}
    we.send("--date", on(0), exits=2)


def test_the_same_run_on_the_wagons_next_turn_gets_a_waybill_of_its_own(we):
    we.plan(free(PORT), requests=requests(("Oak", MINE, PORT, 5)))
    we.send()
    we.morning(1, returning(0))
    we.morning(14, free(PORT, 14), flags=["--force"])
    assert table(we.send()["waybills"], "Wagon", "Date") == [(number(0), datetime(2027, 4, 24))]


def test_a_recall_cancels_the_waybill_once_and_a_new_order_gets_a_new_one(we):
    we.plan(free(PORT), requests=OAK)
    we.send()
    we.command("recall", number(0))
    files = we.send()
    assert files.keys() == {"corrections"} and actions(files) == [("Cancel", number(0))] and we.send() == {}
    we.morning(1, free(PORT))
    assert we.send().keys() == {"waybills"}


def test_a_recall_that_the_next_plan_undoes_before_anything_goes_out_changes_nothing(we):
    we.plan(free(PORT), requests=OAK)
    we.send()
    we.command("recall", number(0))
    we.morning(1, free(PORT))
    assert we.send() == {}


def test_a_ban_cancels_one_waybill_and_makes_another(we):
    both = requests(("Oak",), ("Elm", PLANT, MINE, 1, 40_000))
    we.plan(free(PORT), requests=both, toml=MONTH_ALONE, pins=f"action,wagon_number,request_id\nsend,{number(0)},R1\n")
    assert table(we.send()["waybills"], "To code") == [(MINE,)]
    ban = f"kind,destination,first_date,last_date\nempty,{MINE},{on(1)},{on(30)}\n"
    we.morning(1, free(PORT), requests=both, toml=MONTH_ALONE, bans=ban, flags=["--force"])
    files = we.send()
    assert table(files["waybills"], "To code", "Consignee") == [(PLANT, "Elm")]
    assert table(files["corrections"], "To code") == [(MINE,)] and actions(files) == [("Cancel", number(0))]


def test_a_draft_sends_nothing_until_it_is_accepted(we):
    we.plan(free(PORT), requests=OAK, flags=["--draft"])
    assert we.send(exits=2) == {} and not we.outbox.exists()
    we.command("accept", we.last_run())
    we.folder = we.last
    we.morning(0, free(PORT), free(PORT), hour=9, requests=requests(("Elm", MINE, PORT, 2)), flags=["--draft"])
    assert table(we.send()["waybills"], "Wagon", "Consignee") == [(number(0), "Oak")]


def test_an_order_from_before_the_first_file_is_left_to_a_person(we):
    we.plan(free(PORT), requests=OAK)
    we.morning(1, free(PORT))
    files = we.send()
    assert files.keys() == {"corrections"} and actions(files) == [("Ordered", number(0))] and we.send() == {}


def test_a_day_with_no_export_cancels_nothing_and_sends_nothing_twice(we, capsys):
    we.plan(free(PORT), requests=OAK)
    we.send()
    assert we.send("--date", on(1)) == we.send() == {}
    assert "No export shows where the wagons are on 2027-04-11" in capsys.readouterr().err


def test_an_overdue_order_that_goes_out_late_is_not_cancelled_when_its_wagon_leaves(we):
    we.plan(free(PORT), requests=OAK)
    we.command("actuals", we.file(export(free(PORT), now=at(1))))
    assert we.send().keys() == {"corrections"}
    we.command("actuals", we.file(export(returning(1), now=at(2))))
    assert we.issued() == ["under_way"] and we.send() == {}


def test_nothing_goes_out_from_an_export_that_has_been_withdrawn(we):
    we.plan(AT_PORT, requests=OAK)
    we.morning(1, free(PORT, 1), flags=["--change-cost", 0])
    we.command("withdraw", we.workspace.timeline().latest_positions.entry_id)
    assert we.send("--date", on(1), exits=2) == {} and not we.outbox.exists()


def test_waybills_that_could_not_be_written_have_not_gone_out(we):
    we.plan(free(PORT), requests=OAK)
    we.outbox.mkdir()
    (we.outbox / "waybills").touch()
    assert we.send(exits=1) == {} and len(we.files("notices")) == 1
    (we.outbox / "waybills").unlink()
    assert we.send()["waybills"].name == "waybills_2027-04-10_01.xlsx"


def test_with_a_damaged_list_of_what_went_out_no_waybill_goes(we, capsys):
    we.plan(free(PORT), requests=OAK)
    we.send()
    next(we.workspace.path.glob("desk/outbox/sent/*")).write_bytes(b"junk")
    assert we.send(exits=1) == {} and "2027-04-10_01.parquet" in capsys.readouterr().err


def test_wagons_with_no_numbers_go_out_by_count_and_a_new_plan_sends_only_the_difference(we):
    def plan(count):
        fleet = f"station,date,wagons\n{PORT},{on(0)},{count}\n"
        we.plan(fleet=fleet, requests=requests(("Oak", MINE, PORT, 9)), flags=["--force"])

    plan(3)
    assert table(we.send()["waybills"], "Wagon", "Consignee") == [(None, "Oak")] * 3
    we.set_template(Sheet=[["To", "Count"], ["{To code}", "{Wagon count}"]])
    plan(5)
    assert table(we.send()["waybills"])[1:] == [(MINE, 2)]
    plan(4)
    assert table(we.send()["corrections"], "Wagon count") == [(1,)]
    assert we.send("--date", on(1)) == {}


def test_a_depot_and_a_wash_get_their_own_consignees_and_a_late_one_is_an_amendment(we, capsys):
    fleet = f"wagon_number,station,date,condition\n{number(0)},{PORT},{on(0)},due\n{number(1)},{PORT},{on(0)},dirty\n"
    services = f"station,kind,days\n{PLANT},repair,1\n{PLANT},wash,1\n"
    wanted = f"request_id,origin,destination,wagons,rate,client,needs_clean\nR1,{PLANT},{MINE},9,90000,Oak,true\n"
    we.plan(fleet=fleet, services=services, requests=wanted, settings=HURRY)
    we.set_template(Sheet=[["Purpose", "Station", "Consignee"], ["repair", "Новокузнецк-Северный", "Depot 7"]])
    assert table(we.send()["waybills"], "Wagon", "Purpose", "Consignee") == [
        (number(0), "for repair", "Depot 7"),
        (number(1), "for washing", None),
    ]
    assert "No consignee is known for 1 wagon, bound for Новокузнецк-Северный" in capsys.readouterr().err
    we.set_template(Sheet=[["Purpose", "Consignee"], ["в ремонт", "Depot 7"], ["for washing", "Wash"]])
    assert actions(we.send()) == [("Amend", number(1))] and we.send() == {}
