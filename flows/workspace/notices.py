"""Sending the order sheet, or the failure, to the user's Apprise URLs. These hold passwords, so nothing names them."""

import logging
import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from flows.terms.settings import Settings
from flows.terms.toml_files import read_toml
from flows.text.errors import InputError
from flows.text.phrases import printable
from flows.workspace.folder import ENVIRONMENT, Workspace

if TYPE_CHECKING:
    from apprise import Apprise

MOST_MESSAGES = 5  # for one notice; a chain's order sheet would be hundreds of texts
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
            raise InputError(f"notify: URL {number} is not an Apprise URL. Write it like mailtos://user:password@host.")


def _title(workspace: Workspace, about: str) -> str:
    return " ".join(f"{printable(workspace.root.name)}: {about}".split())


def send_sheet(workspace: Workspace, day: str | None, text: str, workbook: Path) -> str:
    return _send(targets(workspace), _title(workspace, f"order sheet for {day}"), text, attach=workbook)


def send_failure(workspace: Workspace, cause: str) -> str:
    text = f"{cause}\n\nThe last good plan and all sales are intact."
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


def _send(urls: Sequence[str], title: str, body: str, *, failed: bool = False, attach: Path | None = None) -> str:
    """What became of the notice: "" with no URLs, "sent", or what went wrong. It never fails the run."""
    faults = []
    for number, url in enumerate(urls, 1):
        sender = _sender(url)
        if sender is None:
            faults.append(f"URL {number} is not an Apprise URL")
            continue
        file = str(attach) if attach and all(service.attachment_support for service in sender) else None
        kind = "failure" if failed else "info"
        text = _fitted(sender, url, title, printable(body))
        if not sender.notify(text, title, notify_type=kind, body_format="text", attach=file):
            faults.append(f"the service at URL {number} refused it or did not answer")
    if faults:
        return f"The notice was not sent: {'; '.join(faults)}. Check notify in sellby.toml."
    return "sent" if urls else ""
