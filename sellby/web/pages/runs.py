"""Running with progress, the past runs and their files."""

import re

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse

from flows.reports.report import STORE_REPORTS
from flows.workspace.runs import folders
from flows.workspace.runs.folders import Run
from flows.workspace.runs.scoring import score_words
from sellby.web.forms import Posted, asked_date, texts
from sellby.web.rendering import go, page, paged
from sellby.web.shop import Shop, ThisShop

PER_PAGE = 30
# The report's own script may run, but as a page of no site: it can reach neither the app nor the network.
REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline';"
    " img-src data:; frame-ancestors 'none'"
)
STEPS = {
    "feed": "Fetching the sales",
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
    "short items": "Sharing out the short items",
    "suppliers": "Choosing each supplier's deliveries",
    "later days": "Planning the later days",
    "schedule": "Making the schedule",
    "limits": "Sharing out the budget and the space",
    "report": "Writing the order sheet",
}
USUAL_STEPS = 12
router = APIRouter()


def schedule_facts(shop: Shop) -> dict[str, object]:
    """What `parts.schedule` shows."""
    return {
        "next_run": shop.schedule.next_run(),
        "zone": shop.schedule.current()[1],
        "schedule_problem": shop.supervisor.problem,
        "busy": shop.busy,
    }


def flow_run_link(shop: Shop, run: Run) -> str:
    """A run from the command line may have been on another server."""
    dashboard = shop.supervisor.dashboard if run.flow_run and run.trigger != "command" else ""
    return dashboard and f"{dashboard}/runs/flow-run/{run.flow_run}"


@router.post("/run")
def start(shop: ThisShop, form: Posted) -> Response:
    shop.start_run(asked_date(texts(form).get("for")))
    return go("/run")


def _in_words(step: str) -> str:
    names, _, count = step.partition(": ")
    words = STEPS.get(names.partition(",")[0], names.capitalize())
    return f"{words} ({count})" if count else words


@router.get("/run")
def progress(request: Request, shop: ThisShop) -> Response:
    if shop.busy:
        run = folders.read_run(folders.working_folder(shop.workspace)) if folders.is_running(shop.workspace) else None
        steps = list({step.partition(":")[0]: _in_words(step) for step in run.steps}.values()) if run else []
        return page(
            request,
            "progress.html",
            steps=steps,
            run=run,
            flow_run=run and flow_run_link(shop, run),
            most=max(USUAL_STEPS, len(steps) + 1),
        )
    if failure := shop.unrecorded_failure():
        return page(request, "problem.html", title="The run did not finish", message=failure)
    run = folders.last_run(shop.workspace)
    if run and run.state != folders.DONE:
        return go(f"/runs/{run.name}")
    return go("/", **{"from": run and run.is_preview and run.look_at})


@router.get("/runs")
def past(request: Request, shop: ThisShop) -> Response:
    facts, names = schedule_facts(shop), folders.run_names(shop.workspace)
    shown, number, pages = paged(len(names), PER_PAGE, request.query_params.get("page"))
    found = folders.past_runs(shop.workspace, PER_PAGE, shown.start)
    return page(request, "runs.html", runs=found, number=number, pages=pages, **facts)


def _find(shop: Shop, name: str) -> Run:
    run = folders.latest_plan(shop.workspace) if name == "latest" else folders.find_run(shop.workspace, name)
    if run is None:
        raise HTTPException(404)
    return run


def _files(shop: Shop, run: Run) -> list[str]:
    names = (path.name for path in (shop.workspace.runs / run.name).glob("*"))
    return sorted(name for name in names if re.fullmatch(r"\w+\.\w+", name))


@router.get("/runs/{name}")
def show(request: Request, shop: ThisShop, name: str) -> Response:
    run = _find(shop, name)
    score = run.score and score_words(run.score, shop.settings().currency)
    return page(request, "run.html", run=run, files=_files(shop, run), score=score, flow_run=flow_run_link(shop, run))


@router.get(f"/runs/{{name}}/{STORE_REPORTS}/{{file}}")
def store_report(shop: ThisShop, name: str, file: str) -> Response:
    path = shop.workspace.runs / _find(shop, name).name / STORE_REPORTS / file
    if not (re.fullmatch(r"[a-z0-9-]+\.html", file) and path.is_file()):
        raise HTTPException(404)
    return FileResponse(path, headers={"Content-Security-Policy": REPORT_POLICY})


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
