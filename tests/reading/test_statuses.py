"""A request loads, is left out, or is asked about, by what its status means."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan.reading.clean.requests import lets_load
from tests.files import A, B, errors, read

STOP = """Отменена; ОТОЗВАНА; отм.; Отменена заказчиком (нет груза); Отказ: не прошли по цене; отказ, цена не принята
Исполнена; выполнено; Выполнена полностью; Завершена; ЗАКРЫТА 12.04; Отгружена; в архиве; Черновик; Проект; на паузе
Не утверждена; несогласована; пока не подтверждена; не была принята; Неактуальна; не грузить; нет; Отклонена РЖД
На согласовании; ожидает подтверждения; Done; Closed - lost; DRAFT; Refused; Cancelled by department; not yet approved
Unconfirmed; inactive; disapproved; Pending approval; to be confirmed; On hold; No longer valid; Зaкрытa; ❌"""
GO = """Согласована; утверждено; Подтверждена клиентом 12.03; в работе; Выполняется; на исполнении; Новая; действующая
Approved by partner; confirmed; In progress; Open; OK; грузить; да; принята к перевозке; принята в работу; ✓; -"""
UNCLEAR = """жёлтый; 3; x; не отменена; не выполнена; incomplete; Частично выполнена; выполнена на 50%; требует действий
отменена (частично); partly shipped; отмена не подтверждена; запрос на отмену; согласована?; почти выполнена; Оплачена
отменена, затем подтверждена; согласована, не грузить; согласована, не оплачена; будет закрыта; принята к рассмотрению
предварительно согласована; approved subject to credit; pending cancellation; выполнение; согласование; 🔴
отгружено 3 из 10; открыта ошибочно; Перенесена с марта; Released from hold; снята с паузы; Closed won"""


def each(text):
    return [status.strip() for status in text.replace("\n", ";").split(";")]


def sheet(*statuses):
    rows = (f"{A};{B};{k};900;{status}" for k, status in enumerate(statuses, 1))
    return "\n".join(["Откуда;Куда;Вагонов;Ставка;Статус", *rows])


@pytest.mark.parametrize(("statuses", "meaning"), [(STOP, False), (GO, True), (UNCLEAR, None)], ids=range(3))
def test_a_status_is_judged_by_its_meaning(statuses, meaning):
    assert [status for status in each(statuses) if lets_load(status) is not meaning] == []


@settings(derandomize=True, max_examples=200)
@given(st.sampled_from(each(STOP)[:-1]), st.sampled_from(each(GO)), st.permutations([0, 1]))
def test_a_word_of_approval_never_outweighs_a_word_against(against, approval, order):
    assert lets_load(", ".join((against, approval)[k] for k in order)) is not True


def test_requests_that_do_not_load_are_left_out_and_named(tmp_path):
    case = read(tmp_path, requests=sheet("Закрыта", "в работе", "", "Draft"))
    assert case.requests["wagons"].to_list() == [2, 3]
    assert [(warning.code, warning.row) for warning in case.warnings] == [("rows.cancelled", 2), ("rows.cancelled", 5)]


def test_an_unknown_status_is_asked_about_once_and_an_alias_answers(tmp_path):
    table = sheet("Жёлтый", "синий", "желтый", "ЖЕЛТЫЙ.")
    first, second = errors(tmp_path, requests=table)
    assert first.startswith('requests.csv, row 2, column "Статус": the status "Жёлтый", in 3 rows,')
    assert '"синий", in 1 row,' in second
    answers = '[aliases.words]\n"Жёлтый" = "cancelled"\n"синий" = "согласована"'
    assert read(tmp_path, answers, requests=table).requests["wagons"].to_list() == [2]


def test_an_answer_for_a_sign_or_a_doubt_holds_for_no_other_status(tmp_path):
    answers = '[aliases.words]\n"🔴" = "cancelled"\n"🟢" = "confirmed"\n"принята?" = "cancelled"'
    case = read(tmp_path, answers, requests=sheet("🔴", "🟢", "принята?", "принята"))
    assert case.requests["wagons"].to_list() == [2, 4]
