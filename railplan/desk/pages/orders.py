"""Every order of the month."""

from fastapi import APIRouter
from fastapi.responses import Response

from railplan.desk.view.grid import DataGrid
from railplan.desk.view.page import show
from railplan.desk.viewer import CurrentViewer
from railplan.report.wagons import month_orders

router = APIRouter()

_ORDERS = (
    *("wagon_number", "depart_date", "kind", "origin", "destination", "arrive_date", "wagons", "wagon_type"),
    *("request_id", "client", "cargo", "firmness", "changed"),
)


@router.get("/orders")
def orders_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    choices = ("depart_date", "kind", "firmness", "wagon_type", "client")
    orders = run.cached(month_orders)
    columns = [name for name in _ORDERS if name != "wagons" or orders["wagon_number"].has_nulls()]
    return show(viewer, "orders", [DataGrid("orders", orders, columns, choices)], run=run)
