"""Sending the order sheet, or the failure, to the user's Apprise URLs. These hold passwords, so nothing names them."""

import logging
import os
import re
import tempfile
import tomllib
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from flows.planning.results import PlanResult
from flows.reports.order_sheet import ceiling_words, closing_words, summary
from flows.terms.settings import Settings
from flows.terms.toml_files import read_toml
from flows.text.errors import InputError
from flows.text.messages import Message, joined, say
from flows.text.phrases import printable
from flows.text.wording import PAGES
from flows.workspace.folder import ENVIRONMENT, Workspace
from flows.workspace.runs.folders import SENT, Run
from flows.workspace.runs.scoring import score_words
from flows.workspace.week.day_sheet import as_text
from flows.workspace.week.orders import viewing
from flows.workspace.week.tables import week_workbook
from flows.workspace.week.week import Week, read_week

if TYPE_CHECKING:
    from apprise import Apprise

MOST_MESSAGES = 5  # for one notice; a chain's order sheet would be hundreds of texts
WARNINGS_IN_A_NOTICE = 3
ITEMS_IN_A_NOTICE = 200  # the attached workbook has all
THE_REST = "\n... The rest is on sellby's pages."


def targets(workspace: Workspace) -> tuple[str, ...]:
    """The `notify` setting, even from a sellby.toml with a fault elsewhere, since that fault needs reporting."""
    try:
        try:
            written = read_toml(workspace.config).get("notify")
        except InputError:
            text = workspace.config.read_text("utf-8-sig", "replace")
            line = re.search(r"(?m)^notify\s*=\s*(\[[^\]]*\]|.*)", text)
            written = tomllib.loads(line[0])["notify"] if line else None
        return Settings().changed({"notify": os.environ.get(ENVIRONMENT["notify"]) or written}).notify
    except (ValueError, OSError):
        return ()  # the run fails on the same fault, and says so wherever else it can


def _sender(url: str) -> "Apprise | None":
    import apprise

    logging.getLogger("apprise").disabled = True  # its lines can quote the URL
    # By default, messages link to Apprise's logo, which readers would fetch from its host.
    sender = apprise.Apprise(
        asset=apprise.AppriseAsset(app_id="sellby", app_desc="sellby", image_url_mask="", image_url_logo="")
    )
    return sender if sender.add(url) else None


def check_targets(urls: Sequence[str]) -> None:
    for number, url in enumerate(urls, 1):
        if _sender(url) is None:
            raise InputError(
                "notify: URL {number} is not an Apprise URL. Write it like mailtos://user:password@host.", number=number
            )


def _title(workspace: Workspace, about: str) -> str:
    return " ".join(f"{printable(workspace.root.name)}: {about}".split())


def _text(run: Run, plan: PlanResult, week: Week, first_day: date) -> str:
    settings = plan.settings
    parts = [f"Warning: {PAGES.worded(warning)}" for warning in run.warnings[:WARNINGS_IN_A_NOTICE]]
    if run.look_at:
        parts.append(summary(plan, PAGES, ITEMS_IN_A_NOTICE))
    else:
        parts += [ceiling_words(len(plan.capped))] if plan.capped else []
        parts += [as_text(week, first_day, settings.day_starts_minute, ITEMS_IN_A_NOTICE), closing_words(plan, PAGES)]
    return "\n\n".join(filter(None, [*parts, run.score and score_words(run.score, settings.currency)]))


def _is_as_planned(week: Week, plan: PlanResult) -> bool:
    """Whether the run's own workbook gives the week's quantities. An order that was placed already may differ."""
    shown = {(*line.name, line.day): line.quantity for line in week.lines()}
    return all(shown.get((*each[:2], each.arrival_date)) == each.quantity for each in plan.arrivals)


def send_sheet(workspace: Workspace, run: Run, plan: PlanResult, first_day: date) -> Message | None:
    """The week as it stands after a run; or for a look at other days, that plan."""
    if not (urls := targets(workspace)):
        return None
    with viewing(workspace) as ledger:
        week = read_week(ledger)
    assert week is not None
    with tempfile.TemporaryDirectory() as scratch:
        workbook = workspace.runs / run.name / "orders.xlsx"
        if not run.look_at and not _is_as_planned(week, plan):
            (workbook := Path(scratch, workbook.name)).write_bytes(week_workbook(week))
        return _send(
            urls,
            _title(workspace, f"order sheet for {run.titled[0]}"),
            _text(run, plan, week, first_day),
            attach=workbook,
        )


def send_failure(workspace: Workspace, cause: Message) -> Message | None:
    text = f"{PAGES.worded(cause)}\n\nThe last good plan and all sales are intact."
    return _send(targets(workspace), _title(workspace, "no new order sheet"), text, failed=True)


def _fitted(sender: "Apprise", url: str, title: str, body: str) -> str:
    """Has the text split by the service's own limit, and cuts it at a line if that would take too many messages."""
    from apprise import OverflowMode

    if "overflow=" in url:  # the user has chosen
        return body
    for service in sender:
        service.overflow_mode = OverflowMode.SPLIT
    room = MOST_MESSAGES * min(service.body_maxlen for service in sender) - len(title)
    if len(body) <= room:
        return body
    cut = body[: max(room - len(THE_REST), 0)]
    return (cut.rpartition("\n")[0] or cut) + THE_REST


def _send(
    urls: Sequence[str], title: str, body: str, *, failed: bool = False, attach: Path | None = None
) -> Message | None:
    """What became of the notice: None with no URLs, SENT, or what went wrong. It never fails the run."""
    faults = []
    for number, url in enumerate(urls, 1):
        sender = _sender(url)
        if sender is None:
            faults.append(say("URL {number} is not an Apprise URL", number=number))
            continue
        file = str(attach) if attach and all(service.attachment_support for service in sender) else None
        kind = "failure" if failed else "info"
        text = _fitted(sender, url, title, printable(body))
        if not sender.notify(text, title, notify_type=kind, body_format="text", attach=file):
            faults.append(say("the service at URL {number} refused it or did not answer", number=number))
    if faults:
        return say("The notice was not sent: {faults}. Check notify in sellby.toml.", faults=joined(faults, "; "))
    return SENT if urls else None
