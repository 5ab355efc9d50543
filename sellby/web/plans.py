"""The first page, running with progress, the past runs and their files."""

import re

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse

from flows.terms.cron import next_slot
from flows.workspace import runs
from flows.workspace.folder import now, trading_day
from flows.workspace.inbox import waiting
from flows.workspace.runs import Run
from flows.workspace.sales_index import SET_ASIDE, sales_files
from flows.workspace.scoring import score_words
from sellby.web.pages import go, page, paged
from sellby.web.shop import Shop, ThisShop

PER_PAGE = 30
# The report's own script may run, but as a page of no site: it can reach neither the app nor the network.
REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline';"
    " img-src data:; frame-ancestors 'none'"
)
STEPS = {
    "inbox": "Taking in the inbox",
    "ingest": "Reading the sales",
    "terms": "Reading the costs and the calendar",
    "earlier plans": "Comparing the sales with earlier plans",
    "score": "Scoring the previous plan",
    "history": "Working out each item's history",
    "fit": "Fitting demand and planning",
    "additivity": "Testing how the periods add up",
    "plan": "Planning",
    "days ahead": "Looking ahead for goods that keep",
    "top-ups": "Choosing the top-ups",
    "later days": "Planning the later days",
    "schedule": "Making the schedule",
    "limits": "Sharing out the budget and the space",
    "report": "Writing the order sheet",
}
USUAL_STEPS = 11
router = APIRouter()


def _schedule(shop: Shop) -> dict[str, object]:
    return {
        "next_run": next_slot(shop.serving.cron, now(shop.serving)),
        "zone": shop.serving.timezone,
        "schedule_problem": shop.schedule_problem(),
        "busy": shop.busy,
    }


def _changed_since(shop: Shop, plan: Run) -> bool:
    workspace = shop.workspace
    made = (workspace.runs / plan.name / "run.json").stat().st_mtime
    return any(
        path.exists() and path.stat().st_mtime > made for path in (workspace.index, workspace.items, workspace.config)
    )


@router.get("/")
def home(request: Request, shop: ThisShop) -> Response:
    workspace, settings = shop.workspace, shop.workspace.settings()
    files, plan = sales_files(workspace), next(runs.plans(workspace), None)
    used = [file for file in files if file.has_sales]
    return page(
        request,
        "home.html",
        plan=plan,
        changed=plan and _changed_since(shop, plan),
        today=trading_day(now(settings), settings).isoformat(),
        score=score_words(plan.score) if plan and plan.score else "",
        last_run=next(runs.past_runs(workspace), None),
        used=used,
        set_aside=sum(file.state == SET_ASIDE for file in files),
        waiting=len(waiting(workspace)),
        costing=shop.costing() if used and not plan else None,
        **_schedule(shop),
    )


@router.post("/run")
def start(shop: ThisShop) -> Response:
    shop.start_run()
    return go("/run")


def _in_words(step: str) -> str:
    names, _, count = step.partition(": ")
    words = STEPS.get(names.partition(",")[0], names.capitalize())
    return f"{words} ({count})" if count else words


@router.get("/run")
def progress(request: Request, shop: ThisShop) -> Response:
    if shop.busy:
        run = runs.read_run(runs.working_folder(shop.workspace)) if runs.is_running(shop.workspace) else None
        steps = list({step.partition(":")[0]: _in_words(step) for step in run.steps}.values()) if run else []
        return page(request, "progress.html", steps=steps, most=max(USUAL_STEPS, len(steps) + 1))
    if failure := shop.unrecorded_failure():
        return page(request, "problem.html", title="The run did not finish", message=failure)
    names = runs.run_names(shop.workspace)
    return go(f"/runs/{names[0]}" if names else "/")


@router.get("/runs")
def past(request: Request, shop: ThisShop) -> Response:
    names = runs.run_names(shop.workspace)
    shown, number, pages = paged(len(names), PER_PAGE, request.query_params.get("page"))
    found = [run for name in names[shown] if (run := runs.read_run(shop.workspace.runs / name))]
    return page(request, "runs.html", runs=found, number=number, pages=pages, **_schedule(shop))


def _find(shop: Shop, name: str) -> Run:
    if name == "latest":
        run = next(runs.plans(shop.workspace), None)
    else:
        run = runs.read_run(shop.workspace.runs / name) if runs.NAME.fullmatch(name) else None
    if run is None:
        raise HTTPException(404)
    return run


def _files(shop: Shop, run: Run) -> list[str]:
    names = (path.name for path in (shop.workspace.runs / run.name).iterdir())
    return sorted(name for name in names if re.fullmatch(r"\w+\.\w+", name))


@router.get("/runs/{name}")
def show(request: Request, shop: ThisShop, name: str) -> Response:
    run = _find(shop, name)
    return page(request, "run.html", run=run, files=_files(shop, run), score=run.score and score_words(run.score))


@router.get("/runs/{name}/{file}")
def download(request: Request, shop: ThisShop, name: str, file: str) -> Response:
    run = _find(shop, name)
    if file not in _files(shop, run):
        raise HTTPException(404)
    stem, _, ending = file.partition(".")
    read_here = file == "report.html" and "download" not in request.query_params
    return FileResponse(
        shop.workspace.runs / run.name / file,
        headers={"Content-Security-Policy": REPORT_POLICY},
        filename=None if read_here else f"{stem}-{run.titled[0] or run.name}.{ending}",
    )
