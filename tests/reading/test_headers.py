"""Headers are matched by meaning, and one that only looks like a column's is not taken for it."""

import pytest

from railplan.model.messages import LANGUAGES
from railplan.model.tables.inputs import FILE_SHAPES
from railplan.model.tables.spec import Spelling
from railplan.reading.headers import best_header, headers_of

MEANT = {
    "requests": {
        "request_id": "№ заявки | Заявка № | Request ID | Request # | RequestNo | Номер заказа",
        "origin": "Ст. отпр. | Отправления станция | СтанцияОтправления | Cтанция отправления | Пункт погрузки | "
        "Origin station | Loading station | Ж/д станция отправления | Станция (отправления) | ст.отправл. | "
        "Станция отпр-я | Пункт отправки",
        "destination": "Ст назн | Назначение | Destination (name) | Ст. назн-я | Dest. | Станция выгрузки, код ЕСР",
        "wagons": "Кол-во, ваг. | К-во вагонов | Вагонов, шт | No. of wagons | Number of railcars | "
        "Объём на апрель, ваг | Количество подвижного состава | Qty | # of cars | Вагонов в месяц | Кол-во ПВ",
        "rate": "Ставка за 1 ваг., руб. | Rate per wagon (RUB) | Ставка предоставления | Цена за вагон | Freight rate",
        "rate_per_tonne": "Ставка, руб/т | Ставка за 1 тонну | Цена, руб./тн | Rate per tonne | Rate, $/t",
        "load_tonnes": "Загрузка, т | Загрузка вагона (тонн) | Тонн в вагоне | Статнагрузка | Tonnes per wagon",
        "tonnes": "Объём, т | Объем перевозки, тонн | Volume (t)",
        "window": "Дата отгрузки | Даты погрузки | Сроки отгрузки | Плановая дата погрузки | Loading date | "
        "Ship date | Окно погрузки | Loading window | Период | Требуемая дата подачи вагонов | День погрузки",
        "first_date": "Погрузка с | Начало отгрузки | Дата нач. погрузки | Date from | Earliest loading | Start",
        "last_date": "Отгрузка по | Погрузка до | Конец периода | Loading end date | Latest date",
        "max_per_day": "Не более в сутки | Суточный лимит | Макс., ваг/сут | Daily limit | Max wagons a day",
        "min_wagons": "Кол-во вагонов (мин.) | Минимальный объём | Не менее, ваг | Minimum volume",
        "weekdays": "Дни отгрузки | Дни недели | Loading days | Days of the week",
        "min_group": "Минимальная партия, ваг | Партия от, ваг. | Min. batch size | Мин. группа | Minimum lot",
        "needs_clean": "Требуется чистый вагон | Только чистые | Requires clean wagon | Чистый",
        "leaves_dirty": "Загрязняющий груз | Dirties the wagon | Промывка после выгрузки",
        "shortfall_penalty": "Штраф за недогруз, руб/ваг | Неустойка | Penalty per wagon",
        "wagon_types": "Род ПС | Вид подвижного состава | Car type | Допустимые типы вагонов",
        "status": "Статус заявки | Состояние заявки | Request status",
        None: "Дата | Дата заявки | Дорога назначения | Срок оплаты | Номер вагона | Сумма, руб | Код груза | "
        "Станция перехода | Ставка прошлого года | № п/п | Вес, т | Цена груза | Грузополучатель",
    },
    "export": {
        "wagon_number": "№ ваг. | Вагон № | Car number | Wagon ID | НомерВагона",
        "station": "Станция текущей дислокации | Ст. опер. | Текущая станция | Дислокация | Current location | "
        "Станция совершения операции | Станция последней операции (код)",
        "seen": "Дата и время последней операции | Дата/время опер. | Время операции (МСК) | Last event time",
        "km_left": "Расстояние осталось (от текущей станции) | Ост. расст., км | Остаток пути, км | Km remaining | "
        "Расстояние до станции назначения | Оставшееся расстояние до ст. назначения, км",
        "due_date": "Срок доставки (нормативный) | ETA | Прогноз прибытия | Плановая дата прибытия | "
        "Расчётная дата прибытия | Estimated arrival",
        "cargo_weight": "Вес груза, тонны | Масса груза (кг) | Вес, тн | Cargo weight, t",
        "load_state": "Груж./Порож. | Порож/груж | Признак гружёности | Loaded or empty",
        "non_working": "НРП (вагон в нерабочем парке) | Нерабочий парк | Признак НРП | В ремонте | Bad order",
        "fault": "Неисправность текущая | Текущие неисправности | Неисправен | Наличие дефектов | Faulty",
        "repair_date": "Дата след. ДР | Дата следующего планового ремонта | Next repair date | Срок деповского ремонта",
        "mileage_km": "Остаточный пробег | Остаток пробега, км | Mileage left",
        "last_cargo": "Ранее выгруженный груз | Предыдущий груз | Last cargo",
        "departed": "Дата и время отправления | Departure time | Дата и время начала рейса",
        "railway": "Дорога операции | Дорога дислокации",
        None: "Простой на станции дислокации | Дата последнего ремонта | "
        "Расстояние пройденное (км) | "
        "Расстояние общее (км) | Тара вагона | Станция приписки | Индекс поезда | Груз, код | Номер поезда | "
        "Вес вагона, т | Станция назначения поезда | Грузоподъемность, тн",
    },
    "stations": {
        "max_unloadings_per_day": "Макс. выгрузка в сутки | Лимит по выгрузке | Unloading limit | Unloading capacity",
        "max_standing": "Мест для отстоя | Вместимость путей, ваг | Storage places | Лимит отстоя",
        "idle_cost_per_day": "Стоимость простоя, руб/сут | Storage cost per day | Цена отстоя",
    },
    "bans": {
        "destination": "Дорога назначения | На станцию | Станция или дорога назначения | Destination railway",
        "first_date": "Действует с | Начало запрета | Valid from | С",
        "window": "Период действия | Срок действия запрета",
        "beyond_km": "Свыше, км | Расстояние более, км | Longer than, km",
        None: "Номер вагона | Станция | Собственник",
    },
    "quotas": {"wagons": "Квота, ваг. | Лимит порожних вагонов | Quota", "quota_id": "№ квоты | Quota ID"},
    "services": {"kind": "Вид услуги | Вид работы | Service type", "max_per_day": "Мощность, ваг/сут | Daily capacity"},
    "pins": {"until": "Держать до | Hold until", "station": "Куда | На станцию", "wagons": "Вагонов | Количество"},
    "waybills": {"date": "Дата отгрузки | Дата отправления | Loading date", "waybill": "Накладная № | Waybill no"},
    "delays": {"actual_days": "Фактический срок, сут | Real days", "share": "Доля рейсов, % | Вероятность"},
}


def read_as(shape, *texts):
    header = best_header([texts], [FILE_SHAPES[shape]], Spelling())
    return {name: [texts[k] for k in header.facets.get(name, {}).values() or at] for name, at in header.places.items()}


@pytest.mark.parametrize("shape", MEANT)
def test_headers_in_other_words(shape):
    meant = {text: name for name, texts in MEANT[shape].items() for text in texts.split(" | ")}
    found = {text: next(iter(read_as(shape, text)), None) for text in meant}
    assert {text: name for text, name in found.items() if name != meant[text]} == {}


@pytest.mark.parametrize("shape", FILE_SHAPES)
@pytest.mark.parametrize("lang", LANGUAGES)
def test_usual_headers_together_name_their_own_columns(shape, lang):
    labels = {column.name: [column.label(lang)] for column in FILE_SHAPES[shape].columns}
    assert read_as(shape, *(texts[0] for texts in labels.values())) == labels


@pytest.mark.parametrize("shape", FILE_SHAPES)
def test_every_declared_header_is_read(shape):
    assert [text for c in FILE_SHAPES[shape].columns for text in headers_of(c) if not read_as(shape, text)] == []


def test_from_and_to_are_dates_where_the_stations_have_other_headers():
    found = read_as("bans", "Kind", "From", "To", "Destination")
    assert (found["first_date"], found["last_date"], found["destination"]) == (["From"], ["To"], ["Destination"])
    found = read_as("bans", "Kind", "From", "To", "Date from", "Date to")
    assert (found["origin"], found["first_date"]) == (["From"], ["Date from"])


def test_a_code_beside_a_name_is_used_with_it():
    found = read_as("requests", "Откуда", "Код ст. отправления", "Станция назначения", "Код")
    assert found == {"origin": ["Код ст. отправления", "Откуда"], "destination": ["Код", "Станция назначения"]}


def test_a_plain_header_beats_one_with_a_remark():
    assert read_as("requests", "Ставка (старая)", "Ставка", "Вагонов (факт)", "Вагонов (план)") == {
        "wagons": ["Вагонов (план)"],
        "rate": ["Ставка"],
    }
