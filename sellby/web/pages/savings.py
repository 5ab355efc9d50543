"""What following the plans is worth: a replay, and then the weeks since."""

from fastapi import APIRouter, Request, Response

from flows.workspace.outcomes import Outcome, by_week, read_outcomes
from flows.workspace.sales_index import sales_files
from flows.workspace.savings import read_savings
from sellby.web.rendering import go, page
from sellby.web.shop import ThisShop

WEEKS_SHOWN = 53
router = APIRouter(prefix="/savings")


@router.get("")
def show(request: Request, shop: ThisShop) -> Response:
    working = shop.savings_job.is_running  # asked first, so that a job that ends meanwhile is not missed
    outcomes, files = read_outcomes(shop.workspace), sales_files(shop.workspace)
    store = request.query_params.get("only") or None
    weeks = dict(list(by_week(outcomes, store).items())[:WEEKS_SHOWN])
    return page(
        request,
        "savings.html",
        working=working,
        failure=shop.savings_job.failure,
        savings=read_savings(shop.workspace),
        has_sales=any(file.has_sales for file in files),
        is_sample=any(file.sample for file in files),
        weeks=weeks,
        total=sum(weeks.values(), Outcome()),
        stores=sorted({name for name, _ in outcomes}),
        store=store,
    )


@router.post("")
def work_out(shop: ThisShop) -> Response:
    shop.savings_job.start()
    return go("/savings")
