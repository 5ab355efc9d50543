"""What following the plans is worth: a replay, and then the weeks since."""

from fastapi import APIRouter, Request, Response

from flows.workspace.ledger.database import reading
from flows.workspace.runs.outcomes import OutcomeTotals, by_week, stores_with_outcomes
from flows.workspace.runs.savings import read_savings
from flows.workspace.sales.files import sales_files
from sellby.web.rendering import go, page
from sellby.web.shop import ThisShop

WEEKS_SHOWN = 53
router = APIRouter(prefix="/savings")


@router.get("")
def show(request: Request, shop: ThisShop) -> Response:
    working = shop.savings_job.is_running  # asked first, so that a job that ends meanwhile is not missed
    store, files = request.query_params.get("only") or None, sales_files(shop.workspace)
    with reading(shop.workspace) as ledger:
        weeks = dict(list(by_week(ledger, store).items())[:WEEKS_SHOWN])
        savings, stores = read_savings(ledger), stores_with_outcomes(ledger)
    return page(
        request,
        "savings.html",
        working=working,
        failure=shop.savings_job.failure,
        savings=savings,
        has_sales=any(file.has_sales for file in files),
        is_sample=any(file.sample for file in files),
        weeks=weeks,
        total=sum(weeks.values(), OutcomeTotals()),
        stores=stores,
        store=store,
    )


@router.post("")
def work_out(shop: ThisShop) -> Response:
    shop.savings_job.start()
    return go("/savings")
