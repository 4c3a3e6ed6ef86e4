"""Every order of the month."""

from fastapi import APIRouter
from fastapi.responses import Response

from railplan.desk.view.grid import Grid
from railplan.desk.view.page import show
from railplan.desk.visit import Visiting
from railplan.report.wagons import month_orders

router = APIRouter()

_COLUMNS = (
    *("wagon_number", "depart_date", "kind", "origin", "destination", "arrive_date", "wagons", "wagon_type"),
    *("request_id", "client", "cargo", "firmness", "changed"),
)


@router.get("/orders")
def orders_page(visit: Visiting) -> Response:
    run = visit.run()
    choices = ("depart_date", "kind", "firmness", "wagon_type", "client")
    orders = run.kept(month_orders)
    columns = [name for name in _COLUMNS if name != "wagons" or orders["wagon_number"].has_nulls()]
    return show(visit, "orders", [Grid("orders", orders, columns, choices)], run=run)
